"""How a reading of the phrase lies on a song."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum, auto

import numpy as np

from qbp.features.settings import FRAME_RATE
from qbp.types import Limits

# A path shows its tempo only to within this ratio.
_TEMPO_ERROR = 1.04


class View(StrEnum):
    """Where it was found: in the mix, in the lead line, or in both with a loose rhythm."""

    MIX = auto()
    LEAD = auto()
    LOOSE = auto()


@dataclass(frozen=True, eq=False)
class Alignment:
    """`path` gives the song's frame for each frame of the reading, and `tempo` is its slope.

    `shift` is the song's pitch minus the phrase's, once `detune` semitones are added to a sung
    one. `octaves` are further semitones for each note, where a leap was taken the other way. Both
    scores are on the scale of the `view`.
    """

    song_id: int
    path: np.ndarray
    shift: int
    detune: float
    tempo: float
    scan_score: float
    score: float
    view: View = View.MIX
    octaves: np.ndarray | int = 0

    @property
    def start(self) -> float:
        return max(int(self.path[0]) + 1, 0) / FRAME_RATE

    @property
    def end(self) -> float:
        return max(int(self.path[-1]), 1) / FRAME_RATE

    @property
    def key(self) -> float:
        return self.shift + self.detune


def slopes(paths: np.ndarray) -> np.ndarray:
    """Of the straight line that fits each path best. It is never quite flat."""
    frames = np.arange(paths.shape[-1]) - (paths.shape[-1] - 1) / 2
    return np.maximum(paths @ frames / (frames @ frames), 0.05)


def held_to(limits: Limits, alignment: Alignment) -> Alignment | None:
    """None if its key or its tempo is beyond the limits. A path can stray from what was scanned."""
    (lowest, highest), (slowest, fastest) = limits.transpose, limits.tempo
    if not lowest <= -alignment.shift <= highest:
        return None
    if limits.any_rhythm:
        return alignment
    if not slowest / _TEMPO_ERROR <= alignment.tempo <= fastest * _TEMPO_ERROR:
        return None
    return replace(alignment, tempo=min(max(alignment.tempo, slowest), fastest))


def shortlist(song_ids: np.ndarray, scores: np.ndarray, count: int) -> list[int]:
    """The positions of `count` good scores, best first.

    Up to half go to the best of different songs, so that a few songs' repeats cannot fill the list.
    """
    order = np.argsort(-scores, kind="stable")
    is_leader = np.zeros(len(order), bool)
    is_leader[np.sort(np.unique(song_ids[order], return_index=True)[1])[: count // 2]] = True
    return order[np.sort(np.argsort(~is_leader, kind="stable")[:count])].tolist()


def best_of(alignments: list[Alignment], count: int) -> list[Alignment]:
    song_ids, scores = np.array([(a.song_id, a.score) for a in alignments]).reshape(-1, 2).T
    return [alignments[i] for i in shortlist(song_ids, scores, count)]
