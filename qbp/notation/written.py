"""A MIDI file, a score or a tune of a book as a song."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from qbp.errors import AudioError
from qbp.notation.midi import is_midi, whole_midi
from qbp.notation.notes import Note, Score
from qbp.notation.score import is_score, whole_score

# A score's last note dies away for so long.
_RELEASE_S = 0.25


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
