"""The paper's Itakura-Saito DP baseline. For a phrase X and a song Y, its eqs. 13 to 15 are::

    D(i,j) = sum_m X_mi/Y_mj - log(X_mi/Y_mj) - 1
    E(i,j) = D(i,j) + min of  E(i-1,j-2) + 2 D(i,j-1)    and then C(i,j) = C(i-1,j-2) + 3
                              E(i-1,j-1) +   D(i,j)                        C(i-1,j-1) + 2
                              E(i-2,j-1) + 2 D(i-1,j)                      C(i-2,j-1) + 3

E and C are 0 in the first row, and E is infinite outside the matrix. In place of a traceback,
each cell inherits its path's start, which gives the same start without keeping the matrix.

References
----------
T. Masuda, K. Yoshii, M. Goto and S. Morishima, "Spotting a Query Phrase from Polyphonic Music
Audio Signals Based on Semi-supervised Nonnegative Matrix Factorization", Proc. ISMIR, 2014.
Equation and section numbers are those of its Japanese version, which `docs/papers.md` cites.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from qbp.features.feature import Feature
from qbp.runtime.compiling import kernel
from qbp.scorers.base import Scorer, Search
from qbp.scorers.detection import Curve, check_phrase, detect
from qbp.scorers.features.wavelet import WIDTH_MS, to_power, wavelet_codes, wavelet_feature
from qbp.scorers.parameters import require_positive
from qbp.scorers.progress import read_with_progress, while_wanted
from qbp.search.judge.peaks import MAX_OVERLAP
from qbp.types import Limits, Match, Phrase, Songs

_BLOCK_FRAMES = 1024
# The paper leaves larger costs out of the deviation.
_OUTLIER = 1e6
# Kernels are compiled on the promise that nothing is infinite.
_UNREACHABLE = 1e200


@dataclass(frozen=True)
class IsDpScorer(Scorer):
    """The paper's DP baseline: Itakura-Saito divergence along a path at half to twice the tempo.

    The score is a path's mean cost in standard deviations below the median over all songs.
    """

    name: ClassVar[str] = "is-dp"
    threshold: float = 0.2
    max_overlap: float = MAX_OVERLAP
    width_ms: float = WIDTH_MS

    def __post_init__(self) -> None:
        require_positive(self, "width_ms")
        require_positive(self, "max_overlap", or_zero=True)

    def features(self) -> tuple[Feature, ...]:
        return (wavelet_feature(self.width_ms),)

    def core_seconds_per_hour(self) -> float:
        return 12.0

    def prepare(self, songs: Songs) -> Search:
        return partial(self._search, songs)

    def _search(self, songs: Songs, phrase: Phrase, limits: Limits) -> list[Match]:
        check_phrase(phrase, limits, stretches=True)
        power = to_power(wavelet_codes(phrase.samples, width_ms=self.width_ms))
        curves = {
            song_id: cheapest_paths(power, to_power(codes))
            for song_id, codes in read_with_progress(songs, self.features()[0].key, self.name)
        }
        return detect(
            curves,
            power.shape[1],
            threshold=self.threshold,
            max_overlap=self.max_overlap,
            spread=_median_and_deviation,
        )


def cheapest_paths(phrase: np.ndarray, song: np.ndarray) -> Curve:
    """For each frame of the song, the path that ends there, valued at -E/C or else -inf.

    Both are positive power spectrograms, (n_bins, n_frames).
    """
    n_bins, n_rows = phrase.shape
    n_frames = song.shape[1]
    row_terms = np.log(phrase).sum(axis=0, dtype=float) + n_bins
    # E, C, the start and D, of the last three columns.
    recent = np.zeros((4, 3, n_rows))
    recent[0] = _UNREACHABLE
    last_row = np.empty((3, n_frames))
    for first in while_wanted(range(0, n_frames, _BLOCK_FRAMES)):
        block = song[:, first : first + _BLOCK_FRAMES]
        column_terms = np.log(block).sum(axis=0, dtype=float)
        _advance((1 / block).T @ phrase, row_terms, column_terms, first, recent, last_row)
    costs, counts, starts = last_row
    values = np.where(costs < _UNREACHABLE, -costs / np.maximum(counts, 1), -np.inf)
    return Curve(values, starts, np.arange(n_frames) - starts + 1)


@kernel
def _advance(
    ratios: np.ndarray,
    row_terms: np.ndarray,
    column_terms: np.ndarray,
    first: int,
    recent: np.ndarray,
    last_row: np.ndarray,
) -> None:
    """Fill the columns from `first` on. `ratios` is the sum of X/Y, (n_columns, n_rows)."""
    E, C, S, D = recent[0], recent[1], recent[2], recent[3]
    for column in range(len(ratios)):
        j = first + column
        now, back, back2 = j % 3, (j + 2) % 3, (j + 1) % 3
        for i in range(len(row_terms)):
            D[now, i] = ratios[column, i] - row_terms[i] + column_terms[column]
        E[now, 0], C[now, 0], S[now, 0] = 0, 0, j
        for i in range(1, len(row_terms)):
            level = E[back, i - 1] + D[now, i]
            slower = E[back2, i - 1] + 2 * D[back, i]
            faster = E[back, i - 2] + 2 * D[now, i - 1] if i > 1 else _UNREACHABLE
            is_level, is_slower = level <= min(slower, faster), slower <= faster
            source = back2 if is_slower and not is_level else back
            row = i - 1 if is_level or is_slower else i - 2
            E[now, i] = min(level, slower, faster) + D[now, i]
            C[now, i] = C[source, row] + (2 if is_level else 3)
            S[now, i] = S[source, row]
        last_row[0, j], last_row[1, j], last_row[2, j] = E[now, -1], C[now, -1], S[now, -1]


def _median_and_deviation(values: np.ndarray) -> tuple[float, float]:
    typical = values[values >= -_OUTLIER]
    return float(np.median(values)), float((typical if typical.size > 1 else values).std())
