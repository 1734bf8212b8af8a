"""The paper's method on whole songs. `docs/papers.md` lists how we read its open points.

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
from scipy.signal import correlate

from qbp.features.feature import Feature
from qbp.nmf.gap import GapResult, Priors, gap_nmf
from qbp.scorers.base import Scorer, Search
from qbp.scorers.detection import Curve, check_phrase, detect
from qbp.scorers.features.wavelet import WIDTH_MS, to_power, wavelet_codes, wavelet_feature
from qbp.scorers.parameters import require_positive
from qbp.scorers.progress import read_with_progress, stop_if_unwanted
from qbp.search.judge.peaks import MAX_OVERLAP
from qbp.types import Limits, Match, Phrase, Songs

_FEWEST_FREE_BASES = 10
# A window that varies by less than this share of its row's variance is rounding error.
_CONSTANT = 1e-12


@dataclass(frozen=True)
class GapPaperScorer(Scorer):
    """The paper's method as printed: semi-supervised GaP-NMF of every whole song.

    It tries one key and one tempo. The score is the mean correlation of the activations, in
    standard deviations above its mean over all songs, and `threshold` is eq. 5's factor.
    """

    name: ClassVar[str] = "gap-paper"
    n_components: int = 100
    phrase_iterations: int = 60
    song_iterations: int = 10
    fixed_shape: float = 10.0
    free_shape: float = 0.01
    threshold: float = 4.0
    max_overlap: float = MAX_OVERLAP
    width_ms: float = WIDTH_MS
    seed: int = 0

    def __post_init__(self) -> None:
        require_positive(self, "n_components", "phrase_iterations", "song_iterations", "width_ms")
        require_positive(self, "max_overlap", "seed", or_zero=True)
        self._song_priors()

    def features(self) -> tuple[Feature, ...]:
        return (wavelet_feature(self.width_ms),)

    def core_seconds_per_hour(self) -> float:
        return 0.13 * self.n_components * self.song_iterations

    def prepare(self, songs: Songs) -> Search:
        return partial(self._search, songs)

    def _search(self, songs: Songs, phrase: Phrase, limits: Limits) -> list[Match]:
        check_phrase(phrase, limits)
        model = gap_nmf(
            to_power(wavelet_codes(phrase.samples, width_ms=self.width_ms)),
            n_components=self.n_components,
            n_iterations=self.phrase_iterations,
            rng=self.seed,
            progress=stop_if_unwanted,
        )
        n_frames = model.activations.shape[1]
        curves = {
            song_id: Curve.sliding(self._similarity(model, to_power(codes)), n_frames)
            for song_id, codes in read_with_progress(songs, self.features()[0].key, self.name)
            if codes.shape[1] >= n_frames and codes.any()
        }
        return detect(curves, n_frames, threshold=self.threshold, max_overlap=self.max_overlap)

    def _similarity(self, phrase: GapResult, song: np.ndarray) -> np.ndarray:
        n_fixed = len(phrase.weights)
        found = gap_nmf(
            song,
            n_components=max(self.n_components, n_fixed + _FEWEST_FREE_BASES),
            fixed_basis=phrase.basis,
            priors=self._song_priors(),
            n_iterations=self.song_iterations,
            rng=self.seed,
            progress=stop_if_unwanted,
        )
        return mean_correlation(phrase.activations, found.activations[:n_fixed])

    def _song_priors(self) -> Priors:
        return Priors(fixed_activation_shape=self.fixed_shape, activation_shape=self.free_shape)


def mean_correlation(phrase: np.ndarray, song: np.ndarray) -> np.ndarray:
    """Eqs. 2 to 4: ``r(n) = mean_k pearson(phrase[k], song[k, n : n + Nx])``, for every n.

    The activations are (Kx, Nx) and (Kx, Ny). A constant window counts as 0. The printed 1/Nx is
    left out, since each term is already a correlation.
    """
    n_frames = phrase.shape[1]
    total = np.zeros(song.shape[1] - n_frames + 1)
    for pattern, row in zip(phrase.astype(float), song.astype(float), strict=True):
        pattern -= pattern.mean()
        row -= row.mean()
        scatter = _window_sums(row**2, n_frames) - _window_sums(row, n_frames) ** 2 / n_frames
        scatter[scatter < _CONSTANT * (row @ row)] = 0
        norms = np.sqrt(scatter * (pattern @ pattern))
        products = correlate(row, pattern, mode="valid", method="fft")
        total += np.divide(products, norms, out=np.zeros_like(norms), where=norms > 0)
    return total / len(phrase)


def _window_sums(values: np.ndarray, length: int) -> np.ndarray:
    running = np.concatenate([[0], values.cumsum()])
    return running[length:] - running[:-length]
