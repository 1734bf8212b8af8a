"""A MIDI file, a score or a tune of a book as a song, which is played on the built-in piano."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from qbp.audio.midi import is_midi, whole_midi
from qbp.audio.notes import Note, Score
from qbp.audio.score import is_score, whole_score
from qbp.audio.synth import render
from qbp.errors import AudioError

# A score's last note dies away for so long.
_RELEASE_S = 0.25
# A note that is held for longer has died away.
_LONGEST_NOTE_S = 8.0
_NOTES_AT_A_TIME = 200


def is_written(path: Path) -> bool:
    return is_midi(path) or is_score(path)


def read_written(path: Path) -> Score:
    score = whole_midi(path) if is_midi(path) else whole_score(path)
    if not score.notes:
        raise AudioError(f"{path}: has no pitched notes. Drums are ignored.")
    return score


def length_of(notes: Sequence[Note]) -> float:
    return max(note.end for note in notes) + _RELEASE_S


def content_hash(score: Score) -> bytes:
    """As a recording's, it is the same under any title."""
    rows = (np.array(each, "<f8").round(4).tobytes() for each in (score.notes, score.bars))
    return hashlib.sha256(b"score" + b"".join(rows)).digest()


def played(
    notes: Sequence[Note], rate: int, start: float = 0, end: float | None = None
) -> np.ndarray:
    """Mono samples of the notes that are struck between those times, at a comfortable level."""
    end = length_of(notes) if end is None else end
    struck = [note for note in notes if start <= note.start < end]
    samples = np.zeros(round((end - start) * rate), np.float32)
    for first in range(0, len(struck), _NOTES_AT_A_TIME):
        origin, some = struck[first].start, struck[first : first + _NOTES_AT_A_TIME]
        moved = [
            Note(on - origin, min(off, on + _LONGEST_NOTE_S) - origin, pitch, velocity)
            for on, off, pitch, velocity in some
        ]
        sound, room = (
            render(moved, "piano", sample_rate=rate),
            samples[round((origin - start) * rate) :],
        )
        room[: len(sound)] += sound[: len(room)]
    samples *= 0.7 / max(np.abs(samples).max(initial=0), 1e-6)
    return samples
