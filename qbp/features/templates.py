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
from qbp.notation.notes import to_hertz
from qbp.runtime.compiling import inlined, kernel
from qbp.runtime.simd import load, repeat, store

_N_HARMONICS = 12
_HARMONIC_DECAY = 0.78
_FLOOR = np.float32(1e-4)
# Frames at a time. Eight AVX2 registers hold enough sums to hide the latency of a multiply-add.
_STRIP = 64
# For each row: how many entries are not zero, then their columns and their values.
_Sparse = tuple[np.ndarray, np.ndarray, np.ndarray]


@functools.cache
def harmonic_templates() -> np.ndarray:
    """One spectrum per pitch, of shape (N_BINS, N_PITCHES), each summing to 1."""
    harmonics = np.arange(1, _N_HARMONICS + 1)[:, None, None]
    pitches = LOWEST_PITCH + np.arange(N_PITCHES) + 12 * np.log2(harmonics)
    distance = np.arange(N_BINS)[:, None] - BINS_PER_SEMITONE * (pitches - LOWEST_BIN_PITCH)
    # Low partials are as wide as the analysis window makes them, about 4.5 Hz.
    hertz = to_hertz(pitches)
    width = np.maximum(0.9, 12 * BINS_PER_SEMITONE * np.log2(1 + 4.5 / hertz))
    templates = (_HARMONIC_DECAY**harmonics * np.exp(-0.5 * (distance / width) ** 2)).sum(axis=0)
    templates[templates < 1e-4] = 0
    return (templates / templates.sum(axis=0)).astype(np.float32)


def template_activations(partials: np.ndarray, *, n_iterations: int = 8) -> np.ndarray:
    """Activations (N_PITCHES, n_frames) from a few steps of H <- H * (W.T @ (V / WH))."""
    if len(partials) != N_BINS:
        raise ValueError(f"expected {N_BINS} bins, not {len(partials)}")
    partials = np.ascontiguousarray(partials, np.float32)
    return _fit(partials, *_sparse_templates(), n_iterations)


@functools.cache
def _sparse_templates() -> tuple[_Sparse, _Sparse]:
    """W and its transpose, of which three quarters are zeros."""
    return _sparse(harmonic_templates()), _sparse(harmonic_templates().T)


def _sparse(matrix: np.ndarray) -> _Sparse:
    columns = np.argsort(matrix == 0, axis=1, kind="stable")
    return (
        np.count_nonzero(matrix, axis=1),
        np.ascontiguousarray(columns),
        np.ascontiguousarray(np.take_along_axis(matrix, columns, axis=1)),
    )


@kernel
def _fit(
    partials: np.ndarray, basis: _Sparse, transposed: _Sparse, n_iterations: int
) -> np.ndarray:
    out = np.empty((N_PITCHES, partials.shape[1]), np.float32)
    target = np.ones((N_BINS, _STRIP), np.float32)
    ratio = np.empty((N_BINS, _STRIP), np.float32)
    activations = np.empty((N_PITCHES, _STRIP), np.float32)
    gain = np.empty((N_PITCHES, _STRIP), np.float32)
    for first in range(0, partials.shape[1], _STRIP):
        n_frames = min(partials.shape[1] - first, _STRIP)
        for row in range(N_BINS):
            for t in range(n_frames):
                target[row, t] = partials[row, np.uint64(first + t)] + _FLOOR
        _multiply(transposed, target, activations)
        for _ in range(n_iterations):
            _multiply(basis, activations, ratio)
            for row in range(N_BINS):
                for t in range(_STRIP):
                    ratio[row, t] = target[row, t] / (ratio[row, t] + _FLOOR)
            _multiply(transposed, ratio, gain)
            for row in range(N_PITCHES):
                for t in range(_STRIP):
                    # Smaller values would go denormal, which is slow.
                    activations[row, t] = max(activations[row, t] * gain[row, t], _FLOOR)
        for row in range(N_PITCHES):
            for t in range(n_frames):
                out[row, np.uint64(first + t)] = activations[row, t]
    return out


@inlined
def _multiply(matrix: _Sparse, tile: np.ndarray, out: np.ndarray) -> None:
    """out = matrix @ tile."""
    counts, columns, values = matrix
    for row in range(len(counts)):
        sums = repeat(np.float32(0), _STRIP)
        for entry in range(counts[row]):
            sums = sums + load(tile, columns[row, entry] * _STRIP, _STRIP) * values[row, entry]
        store(out, row * _STRIP, sums)
