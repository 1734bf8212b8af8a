"""Chopin's Ballade No. 4 from the ASAP data set: its renderings, and the truth about each note."""

import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
from scipy.optimize import linear_sum_assignment

from qbp.notation.midi import read_midi
from qbp.notation.notes import Note

SCORE = "midi_score"
RATE = 16000
# A played note stands for a written one of its pitch within this of where the beats put it.
_MATCH_S = 0.5


@dataclass(frozen=True)
class Take:
    """Part of the score, and the note that was played for each of its notes, if any."""

    score: list[Note]
    played: list[Note | None]
    start_s: float
    end_s: float | None


def performers(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.mid") if path.stem != SCORE)


def take(folder: Path, performer: str, seconds: float | None = None) -> Take:
    """The whole performance, or its first `seconds` of playing, cut just before the next note."""
    score, performance = (read_midi(folder / f"{name}.mid") for name in (SCORE, performer))
    written, beats = (
        np.loadtxt(folder / f"{name}_annotations.txt", usecols=0) for name in (SCORE, performer)
    )
    expected = np.interp([note.start for note in score], written, beats)
    played = _match(score, expected, performance)
    if seconds is None:
        return Take(list(score), played, 0.0, None)
    first = performance[0].start
    onsets = np.array(
        [note.start if note else at for note, at in zip(played, expected, strict=True)]
    )
    last = max(note.start for note, at in zip(score, onsets, strict=True) if at < first + seconds)
    count = sum(note.start <= last for note in score)
    return Take(list(score[:count]), played[:count], max(first - 0.5, 0), onsets[count:].min())


def rows_of(take: Take, reread: Sequence[Note]) -> list[int]:
    """Where each note that was played lies in the score as it was read back from a file."""
    starts, _, pitches, _ = np.array(reread).T
    return [
        int(np.argmin(np.abs(starts - note.start) + np.abs(pitches - note.pitch)))
        for note, played in zip(take.score, take.played, strict=True)
        if played
    ]


def render(midi: Path, font: Path, target: Path, end_s: float | None) -> None:
    """Play a performance, pedals included, through fluidsynth with its default reverberation."""
    track, now_s, ticks = mido.MidiTrack(), 0.0, 0
    for message in mido.MidiFile(midi):
        now_s += message.time
        if end_s is not None and now_s > end_s + 1:
            break
        if not message.is_meta:
            track.append(message.copy(time=round(now_s * 2000) - ticks))
            ticks += track[-1].time
    # fluidsynth plays on until every voice has ended.
    track.extend(mido.Message("control_change", control=number) for number in (121, 123))
    cut = target.with_suffix(".mid")
    mido.MidiFile(ticks_per_beat=1000, tracks=[track]).save(cut)
    options = ["-niq", "-r", str(RATE), "-o", "synth.dynamic-sample-loading=1", "-F", str(target)]
    subprocess.run(["fluidsynth", *options, str(font), str(cut)], check=True, capture_output=True)


def _match(
    score: tuple[Note, ...], expected: np.ndarray, performance: tuple[Note, ...]
) -> list[Note | None]:
    played: list[Note | None] = [None] * len(score)
    for pitch in {note.pitch for note in score}:
        written = [index for index, note in enumerate(score) if note.pitch == pitch]
        struck = [note for note in performance if note.pitch == pitch]
        gaps = np.abs(expected[written, None] - np.array([note.start for note in struck]))
        for row, column in zip(*linear_sum_assignment(gaps.clip(0, _MATCH_S) ** 2), strict=True):
            if gaps[row, column] < _MATCH_S:
                played[written[row]] = struck[column]
    return played
