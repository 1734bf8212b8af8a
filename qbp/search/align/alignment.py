"""How a reading of the phrase lies on a song."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum, auto

import numpy as np

from qbp.features.settings import FRAME_RATE
from qbp.search.candidates.blocks import shortlist
from qbp.types import Limits

# A path shows its tempo only to within this ratio.
TEMPO_ERROR = 1.04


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


def held_to(limits: Limits, found: Iterable[Alignment]) -> Iterator[Alignment]:
    """Those whose key and tempo are within the limits. A path can stray from what was scanned.

    Where the notes fit best at another tempo, a path that is strained into the limits goes too.
    """
    (lowest, highest), (slowest, fastest) = limits.transpose, limits.tempo
    in_key = [each for each in found if lowest <= -each.shift <= highest]
    if limits.any_rhythm:
        yield from in_key
        return
    beyond = [a for a in in_key if not slowest / TEMPO_ERROR <= a.tempo <= fastest * TEMPO_ERROR]
    for each in in_key:
        if not any(other.score >= each.score and _is_same_place(each, other) for other in beyond):
            yield replace(each, tempo=min(max(each.tempo, slowest), fastest))


def _is_same_place(one: Alignment, other: Alignment) -> bool:
    if other.song_id != one.song_id or (other.shift - one.shift) % 12:
        return False
    return one is other or other.start < (one.start + one.end) / 2 < other.end


def best_of(alignments: list[Alignment], count: int) -> list[Alignment]:
    song_ids, scores = np.array([(a.song_id, a.score) for a in alignments]).reshape(-1, 2).T
    return [alignments[i] for i in shortlist(song_ids, scores, count)]
