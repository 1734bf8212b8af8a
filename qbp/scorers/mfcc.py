"""The paper's MFCC baseline (its section 3).

References
----------
T. Masuda, K. Yoshii, M. Goto and S. Morishima, "Spotting a Query Phrase from Polyphonic Music
Audio Signals Based on Semi-supervised Nonnegative Matrix Factorization", Proc. ISMIR, 2014.
Equation and section numbers are those of its Japanese version, which `docs/papers.md` cites.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from qbp.features.feature import Feature
from qbp.runtime.compiling import kernel
from qbp.scorers.base import Scorer, Search
from qbp.scorers.detection import Curve, check_phrase, detect
from qbp.scorers.features.mfcc import MFCC, mfcc
from qbp.scorers.parameters import require_positive
from qbp.scorers.progress import while_wanted
from qbp.search.judge.peaks import MAX_OVERLAP
from qbp.types import Limits, Match, Phrase, Songs

# Few enough that their distances to every frame of the phrase stay in the processor's cache.
_BLOCK_FRAMES = 192


@dataclass(frozen=True)
class MfccScorer(Scorer):
    """The paper's MFCC baseline: the summed distance of frames, at every offset.

    The score is that distance in standard deviations below its mean over all songs.
    """

    name: ClassVar[str] = "mfcc"
    threshold: float = 1.0
    max_overlap: float = MAX_OVERLAP

    def __post_init__(self) -> None:
        require_positive(self, "max_overlap", or_zero=True)

    def features(self) -> tuple[Feature, ...]:
        return (MFCC,)

    def core_seconds_per_hour(self) -> float:
        return 0.25

    def prepare(self, songs: Songs) -> Search:
        return partial(self._search, dict(songs.read_all(MFCC.key)))

    def _search(
        self, songs: Mapping[int, np.ndarray], phrase: Phrase, limits: Limits
    ) -> list[Match]:
        check_phrase(phrase, limits)
        pattern = mfcc(phrase.samples)
        n_frames = pattern.shape[1]
        curves = {
            song_id: Curve.sliding(-sliding_distance(pattern, song), n_frames)
            for song_id, song in while_wanted(songs.items())
            if song.shape[1] >= n_frames
        }
        return detect(curves, n_frames, threshold=self.threshold, max_overlap=self.max_overlap)


def sliding_distance(phrase: np.ndarray, song: np.ndarray) -> np.ndarray:
    """``d(n) = sum_i |phrase[:, i] - song[:, n + i]|``, for every n at which the phrase fits."""
    # With these two more columns, one product gives |x|^2 - 2 x.y + |y|^2.
    x = np.column_stack([-2 * phrase.T, (phrase**2).sum(axis=0), np.ones_like(phrase[0])])
    y = np.column_stack([song.T, np.ones_like(song[0]), (song**2).sum(axis=0)])
    sums = _diagonal_sums(np.ascontiguousarray(x, np.float32), np.ascontiguousarray(y, np.float32))
    return sums[len(x) - 1 : len(y)]


@kernel
def _diagonal_sums(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The sum along each diagonal of sqrt(x @ y.T), from the bottom left corner."""
    sums = np.zeros(len(x) + len(y) - 1, np.float32)
    for first in range(0, len(y), _BLOCK_FRAMES):
        squares = np.dot(x, y[first : first + _BLOCK_FRAMES].T)
        for i in range(len(x)):
            row, target = squares[i], sums[first + len(x) - 1 - i :]
            for j in range(len(row)):
                target[j] += np.sqrt(max(row[j], np.float32(0)))
    return sums
