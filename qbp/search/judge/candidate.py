"""A place where the phrase may sound, once the ranker has judged it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qbp.search.align.alignment import Alignment
from qbp.search.judge.peaks import pick_peaks
from qbp.search.phrase.transcription import Transcription


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidate(Alignment):
    """`odds` are the log odds that the `reading` sounds here, judged by this place alone.

    `harmony` is a unit vector of all that the song plays here, by which its copies are known.
    """

    reading: Transcription
    odds: float
    harmony: np.ndarray


def best_places(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Best first, without those that a better one overlaps."""
    return pick_peaks(candidates, key=lambda candidate: candidate.odds)
