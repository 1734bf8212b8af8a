"""Pitch activations by KL-NMF against fixed harmonic templates."""

from __future__ import annotations

import functools

import numpy as np

from qbp.features.settings import (
    BINS_PER_SEMITONE,
    LOWEST_BIN_PITCH,
    LOWEST_PITCH,
    N_BINS,
    N_PITCHES,
)

_N_HARMONICS = 12
_HARMONIC_DECAY = 0.78
_TILE_FRAMES = 128
_FLOOR = np.float32(1e-4)


@functools.cache
def harmonic_templates() -> np.ndarray:
    """One spectrum per pitch, of shape (N_BINS, N_PITCHES), each summing to 1."""
    harmonics = np.arange(1, _N_HARMONICS + 1)[:, None, None]
    pitches = LOWEST_PITCH + np.arange(N_PITCHES) + 12 * np.log2(harmonics)
    distance = np.arange(N_BINS)[:, None] - BINS_PER_SEMITONE * (pitches - LOWEST_BIN_PITCH)
    # Low partials are as wide as the analysis window makes them, about 4.5 Hz.
    hertz = 440 * 2 ** ((pitches - 69) / 12)
    width = np.maximum(0.9, 12 * BINS_PER_SEMITONE * np.log2(1 + 4.5 / hertz))
    templates = (_HARMONIC_DECAY**harmonics * np.exp(-0.5 * (distance / width) ** 2)).sum(axis=0)
    templates[templates < 1e-4] = 0
    return (templates / templates.sum(axis=0)).astype(np.float32)


def template_activations(partials: np.ndarray, *, n_iterations: int = 8) -> np.ndarray:
    """Activations (N_PITCHES, n_frames) from a few steps of H <- H * (W.T @ (V / WH))."""
    basis = harmonic_templates()
    tiles = []
    for first in range(0, partials.shape[1], _TILE_FRAMES):
        target = partials[:, first : first + _TILE_FRAMES] + _FLOOR
        activations = basis.T @ target
        for _ in range(n_iterations):
            model = basis @ activations
            model += _FLOOR
            activations *= basis.T @ np.divide(target, model, out=model)
            # Smaller values would go denormal, which is slow.
            np.maximum(activations, _FLOOR, out=activations)
        tiles.append(activations)
    return np.concatenate(tiles, axis=1)
