"""The paper's check of a candidate: GaP-NMF of the phrase, then of the song with those bases fixed.

Unlike the paper we decompose magnitudes and only the few seconds around a candidate, with the
bases moved to its key, and we correlate along its alignment.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qbp.features.settings import BINS_PER_SEMITONE, N_BINS
from qbp.features.spectrogram import MAGNITUDES
from qbp.nmf.gap import GapResult, gap_nmf
from qbp.search.align.alignment import Alignment
from qbp.search.phrase.transcription import Transcription
from qbp.search.verify.constants import (
    COMPRESSION,
    FLOOR,
    FREE_COMPONENTS,
    LAGS,
    LEAST_ENERGY,
    PHRASE_COMPONENTS,
    PHRASE_ITERATIONS,
    SONG_ITERATIONS,
    SONG_PRIORS,
)
from qbp.types import SongArrays


@dataclass(frozen=True, eq=False)
class PhraseModel:
    """`basis` is (N_BINS, K), `activations` (K, n_frames), and `importance` (K,) sums to 1."""

    basis: np.ndarray
    activations: np.ndarray
    importance: np.ndarray


def magnitudes(codes: np.ndarray) -> np.ndarray:
    """With a mean of 1, above a floor."""
    values = np.take(MAGNITUDES, codes)
    values /= values.mean()
    values += FLOOR
    return values


def learn_phrase(codes: np.ndarray) -> PhraseModel:
    """Start from the phrase's own frames, and keep the components that carry its energy."""
    values = magnitudes(codes)
    loud = np.sort(np.argsort(-values.sum(axis=0))[: values.shape[1] * 4 // 5])
    seeds = values[:, loud[np.linspace(0, len(loud) - 1, PHRASE_COMPONENTS).astype(int)]]
    fit = gap_nmf(
        values,
        n_components=PHRASE_COMPONENTS,
        initial_basis=seeds / seeds.mean(axis=0) + 0.1,
        n_iterations=PHRASE_ITERATIONS,
    )
    energy = fit.basis.sum(axis=0) * fit.weights * fit.activations.sum(axis=1)
    kept = energy > LEAST_ENERGY * energy.sum()
    basis, importance = fit.basis[:, kept], np.sqrt(energy[kept])
    return PhraseModel(
        basis / basis.mean(axis=0), fit.activations[kept], importance / importance.sum()
    )


def shifted_basis(basis: np.ndarray, shift: float) -> np.ndarray:
    """(N_BINS, K) spectra, `shift` semitones higher."""
    bins = np.arange(N_BINS) - round(BINS_PER_SEMITONE * shift)
    inside = (bins >= 0) & (bins < N_BINS)
    return np.where(inside[:, None], basis[bins.clip(0, N_BINS - 1)], FLOOR)


def decompose_song(model: PhraseModel, codes: np.ndarray, shift: float) -> GapResult:
    """The phrase's bases, `shift` semitones higher, are the result's first components."""
    return gap_nmf(
        magnitudes(codes),
        n_components=len(model.importance) + FREE_COMPONENTS,
        fixed_basis=shifted_basis(model.basis, shift),
        priors=SONG_PRIORS,
        n_iterations=SONG_ITERATIONS,
        prune=0,
    )


def spectrogram_windows(
    songs: SongArrays, candidates: Sequence[Alignment], margin: int = LAGS[-1]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each candidate's stored spectrogram with `margin` frames around it, and its path in that."""
    spans = [(c.song_id, c.path[0] - margin, c.path[-1] + margin + 1) for c in candidates]
    paths = [np.clip(c.path, c.path[0], c.path[-1]) - c.path[0] + margin for c in candidates]
    return list(zip(songs.read_windows("spectrogram", spans), paths, strict=True))


def correlations(
    model: PhraseModel, activations: np.ndarray, path: np.ndarray, lags: np.ndarray = LAGS
) -> np.ndarray:
    """Eqs. 2 and 3: each component's Pearson correlation along `path`, of shape (K, n_lags).

    The first rows of `activations` are the song's for the phrase's bases. Their mean under
    `model.importance` is the correlation curve of eq. 4.
    """
    found = activations[: len(model.importance)] ** COMPRESSION
    wanted = standardise(model.activations**COMPRESSION)
    return np.einsum("kt,klt->kl", wanted, standardise(found[:, path + lags[:, None]]))


def _rise_correlations(model: PhraseModel, activations: np.ndarray, path: np.ndarray) -> np.ndarray:
    """As `correlations`, of the activations' rises, within a frame of the path."""
    found = activations[: len(model.importance), path + np.arange(-1, 2)[:, None]]
    wanted, found = (
        standardise(np.maximum(values[..., 2:] - values[..., :-2], 0))
        for values in (model.activations**COMPRESSION, found**COMPRESSION)
    )
    return np.einsum("kt,klt->kl", wanted, found)


def standardise(values: np.ndarray) -> np.ndarray:
    """Centred and of unit length, so that a dot product is Pearson's correlation."""
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + np.float32(1e-9))


def correlate_each(
    songs: SongArrays, phrase: Transcription, places: Sequence[Alignment]
) -> Iterator[dict[str, float]]:
    """Decompose each place, and give the judge's inputs of `CORRELATION`."""
    model = learn_phrase(phrase.spectrogram)
    n_fixed = len(model.importance)
    for place, (codes, path) in zip(places, spectrogram_windows(songs, places), strict=True):
        song = decompose_song(model, codes, place.key)
        each = correlations(model, song.activations, path)
        curve = model.importance @ each
        energy = song.basis.sum(axis=0) * song.weights * song.activations.sum(axis=1)
        worst, middle, best = 3 * np.quantile(each[:, curve.argmax()], (0.2, 0.5, 0.8))
        yield {
            "peak": 3 * curve.max(),
            "sharpness": 6 * (curve.max() - (curve[0] + curve[-1]) / 2),
            "worst_components": worst,
            "middle_components": middle,
            "best_components": best,
            "rises": 3 * max(model.importance @ _rise_correlations(model, song.activations, path)),
            "energy_share": 2 * energy[:n_fixed].sum() / energy.sum(),
            "n_components": np.log(n_fixed / 10),
        }
