"""The base of scorers that check the default method's shortlist with another decomposition."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from qbp.errors import SettingError
from qbp.nmf.plain import NmfResult, nmf
from qbp.runtime.pools import Pool
from qbp.scorers.base import Search, ShardedScorer
from qbp.scorers.parameters import require_positive
from qbp.scorers.progress import while_wanted
from qbp.search.judge.calibration import as_matches, verdicts, with_caution
from qbp.search.judge.revision import with_changes
from qbp.search.phrase.readings import read_phrase
from qbp.search.phrase.transcription import Transcription
from qbp.search.pipeline import Pipeline
from qbp.search.plan import STEADY
from qbp.search.verify.constants import COMPRESSION
from qbp.search.verify.decompose import magnitudes, spectrogram_windows, standardise
from qbp.types import Limits, Match, Phrase, Songs

# Given a window's (N_BINS, n_frames) magnitudes, its frame for each frame of the phrase, and the
# song's pitch minus the phrase's, says how well the phrase fits. Any scale will do.
Check = Callable[[np.ndarray, np.ndarray, float], float]

# Frames on either side of a candidate, and how far the phrase may lie from its alignment.
MARGIN, _SLACK = 4, 2
# Components for the phrase, and for the rest of the mix.
_N_OWN, N_FREE = 12, 8


@dataclass(frozen=True)
class Verifier(ShardedScorer):
    """Mixes the ranker's odds with the decomposition's, each standardised over the places.

    The decomposition counts for `share` of it. At 1, it ranks the places alone. The mixture takes
    the scale of the ranker's odds, and goes through the default method's calibration.
    """

    candidates: int = 24
    share: float = 0.3
    iterations: int = 15

    def __post_init__(self) -> None:
        require_positive(self, "candidates", "iterations", "share")
        if self.share > 1:
            raise SettingError(f"{self.name}: share must be at most 1, not {self.share}.")

    @abstractmethod
    def learn(self, phrase: Transcription) -> Check:
        """Model the phrase, once for all of its candidates."""

    def prepare_on(self, songs: Songs, pool: Pool) -> Search:
        return partial(self._search, songs, Pipeline(songs, pool))

    def _search(
        self, songs: Songs, pipeline: Pipeline, phrase: Phrase, limits: Limits
    ) -> list[Match]:
        found = pipeline.candidates(read_phrase(phrase), limits, STEADY)
        if not (places := found[: self.candidates]):
            return []
        checks = {reading: self.learn(reading) for reading in {place.reading for place in places}}
        windows = spectrogram_windows(songs, places, MARGIN)
        fits = [
            checks[place.reading](magnitudes(codes), path, place.key)
            for place, (codes, path) in while_wanted(zip(places, windows, strict=True))
        ]
        odds = np.array([place.odds for place in places])
        as_odds = odds.mean() + np.linalg.norm(odds - odds.mean()) * standardise(np.array(fits))
        changed = with_changes(found, self.share * (as_odds - odds))
        return as_matches(with_caution(verdicts(changed, pipeline.hours)))


def learn_spectra(phrase: Transcription) -> NmfResult:
    """KL-NMF of the phrase, with bases of mean 1."""
    fit = nmf(magnitudes(phrase.spectrogram), n_components=_N_OWN, n_iterations=40)
    means = fit.basis.mean(axis=0)
    return NmfResult(fit.basis / means, fit.activations * means[:, None])


def agreement(wanted: np.ndarray, found: np.ndarray, path: np.ndarray) -> float:
    """The mean correlation of the phrase's activations with a window's along `path`.

    Both are for bases of equal sums, row for row. Louder components count for more.
    """
    importance = np.sqrt(wanted.sum(axis=1))
    moved = found[:, path + np.arange(-_SLACK, _SLACK + 1)[:, None]]
    return float((importance @ correlation(wanted[:, None], moved)).max() / importance.sum())


def correlation(wanted: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Pearson's, along the last axis, compressed so that one loud note does not decide it."""
    return (standardise(wanted**COMPRESSION) * standardise(found**COMPRESSION)).sum(axis=-1)
