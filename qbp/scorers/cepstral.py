"""Check the shortlist by cepstral-distance-regularised NMF.

`qbp.nmf.cepstral` gives the equations and cites their source.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qbp.features.settings import BINS_PER_SEMITONE, LOWEST_BIN_PITCH, N_BINS
from qbp.nmf.cepstral import Cepstrum, ClusteredResult, cepstral_nmf
from qbp.nmf.mel_filters import mel_filters
from qbp.nmf.supervised import semi_supervised_nmf
from qbp.notation.notes import to_hertz
from qbp.scorers.verifier import N_FREE, Check, Verifier, agreement, learn_spectra
from qbp.search.phrase.transcription import Transcription
from qbp.search.verify.decompose import shifted_basis

_BIN_HZ = to_hertz(LOWEST_BIN_PITCH + np.arange(N_BINS) / BINS_PER_SEMITONE)
_START_ITERATIONS = 5


@dataclass(frozen=True)
class CepstralScorer(Verifier):
    """Let the phrase's spectra adapt to the song, while its timbre holds them as a centroid.

    The other components gather around the timbre of the whole mix.
    """

    name: ClassVar[str] = "cepstral"
    iterations: int = 8

    def learn(self, phrase: Transcription) -> Check:
        own, cepstrum = learn_spectra(phrase), Cepstrum(mel_filters(_BIN_HZ))
        n_own = len(own.activations)
        labels = np.repeat([0, 1], [n_own, N_FREE])

        def check(window: np.ndarray, path: np.ndarray, shift: float) -> float:
            spectra = shifted_basis(own.basis, shift)
            timbres = [spectra * own.activations.sum(axis=1), window]
            plain = semi_supervised_nmf(
                window, spectra, n_free=N_FREE, penalty="none", n_iterations=_START_ITERATIONS
            )
            sums = plain.basis.sum(axis=0)
            start = ClusteredResult(
                plain.basis / sums,
                plain.activations * sums[:, None],
                labels,
                np.column_stack([cepstrum.centroid(each) for each in timbres]),
            )
            fit = cepstral_nmf(window, start, cepstrum, n_iterations=self.iterations)
            return agreement(own.activations, fit.activations[:n_own], path)

        return check
