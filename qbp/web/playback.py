"""Copies of any audio or notes that a browser can play, and seek in to the sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import soundfile

from qbp.audio.decode import AudioFile
from qbp.audio.playing import played
from qbp.errors import AudioError, PhraseError
from qbp.features.settings import SAMPLE_RATE
from qbp.notation.notes import Note
from qbp.notation.written import read_written

_RATE = 44100
_LOWEST_RATE = 1000
# An upload that is longer is kept for listening in mono, at a low rate.
_LONG_UPLOAD_S = 600
_PEAKS_PER_S, _MOST_PEAKS = 50, 100_000
# Synthesis costs time and memory for each second of each note.
_MOST_NOTE_S, _RELEASE_S = 4000, 0.1


def transcode(
    source: Path, target: Path, check_wanted: Callable[[], None], longest_s: float = math.inf
) -> None:
    """Write it in the format of `target`'s suffix. Decoding stops at `longest_s`."""
    with AudioFile(source) as audio:
        own_rate, length_s = audio.original_blocks()[1], audio.rough_length
    if own_rate < _LOWEST_RATE:  # One block of it would swell to gigabytes.
        raise AudioError(f"{source}: has a sample rate of {own_rate} Hz. Export it again.")
    rate, n_channels = own_rate if 8000 <= own_rate <= 48000 else _RATE, 2
    if length_s > _LONG_UPLOAD_S and longest_s < math.inf:
        rate, n_channels = min(rate, SAMPLE_RATE), 1
    with (
        AudioFile(source) as audio,
        soundfile.SoundFile(target, "w", rate, n_channels, "PCM_16") as file,
    ):
        for block in audio.original_blocks(rate=rate, n_channels=n_channels)[0]:
            check_wanted()
            _check_length(source, (file.frames + block.shape[1]) / rate, longest_s)
            file.write(block.T.clip(-1, 1))


def synthesize(notes: Sequence[Note], source: Path, target: Path, longest_s: float) -> None:
    """Play the notes of `source` on the piano, keeping their times."""
    if not notes:
        raise PhraseError(f"{source}: has no pitched notes. Choose a part with a melody.")
    length_s = max(note.end for note in notes)
    _check_length(source, length_s, longest_s)
    if sum(note.end - note.start + _RELEASE_S for note in notes) > _MOST_NOTE_S:
        raise PhraseError(f"{source}: has too many notes. Export just the part to search for.")
    soundfile.write(target, played(notes, SAMPLE_RATE), SAMPLE_RATE, "PCM_16")


def play_score(source: Path, target: Path) -> None:
    soundfile.write(target, played(read_written(source).notes, SAMPLE_RATE), SAMPLE_RATE, "PCM_16")


def waveform(path: Path) -> list[int]:
    """The peak of each of many equal stretches, from 0 to 100 of the loudest."""
    with soundfile.SoundFile(path) as file:
        step = max(file.samplerate // _PEAKS_PER_S, file.frames // _MOST_PEAKS)
        peaks = [
            np.maximum.reduceat(
                np.abs(block).ravel(), np.arange(0, block.size, step * file.channels)
            )
            for block in file.blocks(100 * step, dtype="float32")
        ]
    joined = np.concatenate([*peaks, np.zeros(int(not peaks))])
    return np.rint(100 * joined / max(joined.max(), 1e-6)).astype(int).tolist()


def _check_length(source: Path, length_s: float, longest_s: float) -> None:
    if length_s > longest_s:
        raise PhraseError(
            f"{source}: is longer than the {longest_s / 60:g} minutes that an upload can be. "
            "Cut it, or index it and choose the stretch from the library."
        )
