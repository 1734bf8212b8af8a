"""The tuned log-frequency spectrogram, as one byte per bin.

Bins lie a third of a semitone apart and are centred on the recording's own tuning, so that a
transposition is a shift of rows. Frame `t` is centred on sample `t * HOP`. A code counts steps of
`DB_PER_CODE` on an absolute scale, and 0 is silence.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from qbp.compiling import kernel
from qbp.features.settings import (
    BINS_PER_SEMITONE,
    DB_PER_CODE,
    HOP,
    LOWEST_BIN_PITCH,
    N_BINS,
    SAMPLE_RATE,
)
from qbp.features.smoothing import moving_max

LONG_WINDOW = 4096
SHORT_WINDOW = 2048
FULL_SCALE_CODE = 160
# The long window resolves the bass and the short one keeps attacks sharp; between these they blend.
_BLEND_PITCHES = (57, 65)
_TUNING_BAND_HZ = (150, 2500)
# Detail this far below the loudest nearby bin is not heard, and would cost space to store.
_RANGE_CODES = round(63 / DB_PER_CODE)
_RANGE_FRAMES = 21
_TILE_FRAMES = 64

MAGNITUDES = (10 ** ((np.arange(256) - FULL_SCALE_CODE) * DB_PER_CODE / 20)).astype(np.float32)


def spectrogram(samples: np.ndarray, *, tuning: float) -> np.ndarray:
    """Codes of shape (N_BINS, 1 + len(samples) // HOP), with bins `tuning` semitones above A440."""
    pitches = LOWEST_BIN_PITCH + np.arange(N_BINS) / BINS_PER_SEMITONE
    short_share = np.interp(pitches, _BLEND_PITCHES, (0, 1))
    centres_hz = 440 * 2 ** ((pitches + tuning - 69) / 12)
    power = np.zeros((1 + len(samples) // HOP, N_BINS), np.float32)
    for size, share in ((LONG_WINDOW, 1 - short_share), (SHORT_WINDOW, short_share)):
        frames, window = _frames(samples, size), _window(size)
        filters = _filters(centres_hz, share, size)
        for first in range(0, len(frames), _TILE_FRAMES):
            tile = slice(first, first + _TILE_FRAMES)
            _add_filtered_power(fft.rfft(frames[tile] * window), *filters, power[tile])
    decibels = 10 * np.log10(power + np.float32(1e-30))
    codes = np.clip(decibels / DB_PER_CODE + (FULL_SCALE_CODE + 0.5), 0, 255).astype(np.uint8)
    floor = moving_max(codes.max(axis=1), _RANGE_FRAMES).clip(_RANGE_CODES) - _RANGE_CODES
    return np.ascontiguousarray(np.maximum(codes, floor[:, None]).T)


def estimate_tuning(samples: np.ndarray, *, max_frames: int = 400) -> float:
    """The circular mean of the spectral peaks' distance from A440's grid, in semitones."""
    frames = _frames(samples, SHORT_WINDOW)
    frames = frames[:: 1 + len(frames) // max_frames]
    low, high = (round(hz * SHORT_WINDOW / SAMPLE_RATE) for hz in _TUNING_BAND_HZ)
    magnitude = np.abs(fft.rfft(frames * _window(SHORT_WINDOW))[:, low - 1 : high + 1])
    level = np.log(magnitude + np.float32(1e-15))
    is_peak = (level[:, 1:-1] > level[:, :-2]) & (level[:, 1:-1] > level[:, 2:])
    frame, index = np.nonzero(is_peak)
    below, top, above = (level[frame, index + step] for step in range(3))
    position = low + index + 0.5 * (above - below) / ((top - below) + (top - above))
    semitones = 12 * np.log2(position * SAMPLE_RATE / SHORT_WINDOW / 440)
    phasor = np.sum(np.exp(0.7 * top + 2j * np.pi * semitones))
    return float(np.angle(phasor) / (2 * np.pi))


def _frames(samples: np.ndarray, size: int) -> np.ndarray:
    padded = np.pad(samples.astype(np.float32, copy=False), size // 2)
    return np.lib.stride_tricks.sliding_window_view(padded, size)[::HOP]


def _window(size: int) -> np.ndarray:
    """A Hann window under which a full-scale sinusoid has magnitude 1."""
    return (np.hanning(size + 1)[:-1] * 4 / size).astype(np.float32)


def _filters(
    centres_hz: np.ndarray, gains: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Triangular filters as sparse entries: row, FFT bin and weight."""
    centres = centres_hz * size / SAMPLE_RATE
    widths = np.maximum(centres * (2 ** (1 / (12 * BINS_PER_SEMITONE)) - 1), 1)
    bins = np.ceil(centres - widths)[:, None] + np.arange(2 * np.ceil(widths.max()))
    weights = gains[:, None] * (1 - np.abs(bins - centres[:, None]) / widths[:, None])
    # Column by column, so that neighbouring entries never wait on the same sum.
    columns, rows = np.nonzero(weights.T > 0)
    return (
        rows.astype(np.uint32),
        bins[rows, columns].astype(np.uint32),
        weights[rows, columns].astype(np.float32),
    )


@kernel
def _add_filtered_power(
    spectra: np.ndarray, rows: np.ndarray, bins: np.ndarray, weights: np.ndarray, power: np.ndarray
) -> None:
    for frame in range(len(spectra)):
        spectrum, out = spectra[frame], power[frame]
        for entry in range(len(rows)):
            value = spectrum[bins[entry]]
            out[rows[entry]] += weights[entry] * (value.real * value.real + value.imag * value.imag)
