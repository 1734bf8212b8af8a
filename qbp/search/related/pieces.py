"""Cut a song into overlapping pieces, and link each to the places where it sounds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from qbp.features.settings import FRAME_RATE
from qbp.search.judge.calibration import Verdict
from qbp.search.judge.candidate import Candidate
from qbp.search.judge.chains import Leeway, Link
from qbp.search.judge.extent import note_evidence
from qbp.types import Limits, SongArrays

# In frames. Any passage of a piece's length holds three quarters of some piece.
LENGTH = round(8 * FRAME_RATE)
HOP = LENGTH // 2
# Two versions of a song differ less in speed than a song and somebody's memory of it.
LIMITS = Limits(tempo=(0.7, 1.43))
LEEWAY = Leeway(key=0.75, early=1.0, late=1.0, gap=5.0)
# Notes are tried so many frames out of place, to learn what a song bears out by chance.
_DECOY_DELAYS = -19, -8, 8, 19


@dataclass(frozen=True, eq=False)
class Shared(Link):
    place: Candidate

    @classmethod
    def at(cls, place: Candidate, evidence: float) -> Shared:
        own = (place.reading.first_frame + np.array([1, place.reading.n_frames])) / FRAME_RATE
        return cls(own[0], own[1], place.start, place.end, place.key, evidence, place)


def first_frames(n_frames: int) -> range:
    return range(0, max(n_frames - LENGTH, 0) + HOP, HOP)


def links_of(judged: Iterable[Verdict], chance: float) -> Iterator[Shared]:
    """One piece's places that are likelier than `chance`."""
    for verdict in judged:
        for place, odds in zip(verdict.places, verdict.overall_odds.tolist(), strict=True):
            if odds > chance and place.end > place.start:
                yield Shared.at(place, odds - chance)


def note_gains(songs: SongArrays, place: Candidate) -> np.ndarray:
    """How much better the song bears out each note there than at slightly wrong times."""
    decoys = [replace(place, path=place.path + delay) for delay in _DECOY_DELAYS]
    evidence = note_evidence(songs, [place, *decoys])
    return evidence[0] - evidence[1:].mean(axis=0)
