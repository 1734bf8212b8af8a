"""The tuned log-frequency spectrogram, as one byte per bin.

Bins lie a third of a semitone apart and are centred on the recording's own tuning, so that a
transposition is a shift of rows. Frame `t` is centred on sample `t * HOP`. A code counts steps of
`DB_PER_CODE` on an absolute scale, and 0 is silence.
"""

from __future__ import annotations

import functools

import numpy as np

from qbp.features.settings import (
    BINS_PER_SEMITONE,
    DB_PER_CODE,
    HOP,
    LOWEST_BIN_PITCH,
    N_BINS,
    SAMPLE_RATE,
)
from qbp.features.smoothing import moving_max
from qbp.notation.notes import to_hertz
from qbp.runtime.compiling import kernel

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
# The long window serves only the bass, so it reads the signal at a fraction of the rate.
_DECIMATION = 16
_LOW_PASS_TAPS = 16 * _DECIMATION
# A frame depends on the samples within this distance, a whole number of hops.
REACH = LONG_WINDOW // 2 + (_RANGE_FRAMES // 2 + 1) * HOP

_Filters = tuple[np.ndarray, np.ndarray, np.ndarray]

MAGNITUDES = (10 ** ((np.arange(256) - FULL_SCALE_CODE) * DB_PER_CODE / 20)).astype(np.float32)


def spectrogram(samples: np.ndarray, *, tuning: float) -> np.ndarray:
    """Codes of shape (N_BINS, 1 + len(samples) // HOP), with bins `tuning` semitones above A440."""
    pitches = LOWEST_BIN_PITCH + np.arange(N_BINS) / BINS_PER_SEMITONE
    short_share = np.interp(pitches, _BLEND_PITCHES, (0, 1))
    centres_hz = to_hertz(pitches + tuning)
    power = np.zeros((1 + len(samples) // HOP, N_BINS), np.float32)
    samples = np.ascontiguousarray(samples, np.float32)
    times = HOP * np.arange(len(power))
    short = _filters(centres_hz, short_share, SHORT_WINDOW)
    _add_power(samples, times, _window(SHORT_WINDOW), short, power)
    bass, bass_times = _decimate(samples, _low_pass()), (times + _LOW_PASS_TAPS // 2) // _DECIMATION
    long = _filters(centres_hz, 1 - short_share, LONG_WINDOW)
    _add_power(bass, bass_times, _window(LONG_WINDOW // _DECIMATION), long, power)
    # numpy vectorises log on more processors than log10.
    decibels = np.float32(10 / np.log(10)) * np.log(power + np.float32(1e-30))
    codes = np.clip(decibels / DB_PER_CODE + (FULL_SCALE_CODE + 0.5), 0, 255).astype(np.uint8)
    return floored(codes.T)


def floored(codes: np.ndarray) -> np.ndarray:
    """Without the detail that lies far below the loudest bin nearby."""
    floor = moving_max(codes.max(axis=0), _RANGE_FRAMES).clip(_RANGE_CODES) - _RANGE_CODES
    return np.ascontiguousarray(np.maximum(codes, floor))


def estimate_tuning(samples: np.ndarray, *, max_frames: int = 400) -> float:
    """The circular mean of the spectral peaks' distance from A440's grid, in semitones."""
    times = np.arange(0, len(samples) + 1, HOP * (1 + (1 + len(samples) // HOP) // max_frames))
    frames = _windowed(np.ascontiguousarray(samples, np.float32), times, _window(SHORT_WINDOW))
    low, high = (round(hz * SHORT_WINDOW / SAMPLE_RATE) for hz in _TUNING_BAND_HZ)
    magnitude = np.abs(_spectra(frames)[:, low - 1 : high + 1])
    level = np.log(magnitude + np.float32(1e-15))
    is_peak = (level[:, 1:-1] > level[:, :-2]) & (level[:, 1:-1] > level[:, 2:])
    frame, index = np.nonzero(is_peak)
    below, top, above = (level[frame, index + step] for step in range(3))
    position = low + index + 0.5 * (above - below) / ((top - below) + (top - above))
    semitones = 12 * np.log2(position * SAMPLE_RATE / SHORT_WINDOW / 440)
    angles, weights = (2 * np.pi * semitones).astype(np.float32), np.exp(0.7 * top)
    return float(np.arctan2(weights @ np.sin(angles), weights @ np.cos(angles)) / (2 * np.pi))


def _add_power(
    samples: np.ndarray, times: np.ndarray, window: np.ndarray, filters: _Filters, power: np.ndarray
) -> None:
    for first in range(0, len(power), _TILE_FRAMES):
        tile = slice(first, first + _TILE_FRAMES)
        spectra = _spectra(_windowed(samples, times[tile], window))
        _add_filtered_power(spectra, *filters, power[tile])


@functools.cache
def _low_pass() -> np.ndarray:
    """Flat to 380 Hz, and over 100 dB down on all that decimation would fold below that."""
    distance = np.arange(_LOW_PASS_TAPS) - _LOW_PASS_TAPS // 2
    taps = np.sinc(distance / _DECIMATION) * np.kaiser(_LOW_PASS_TAPS + 1, 11)[:-1]
    return (taps / taps.sum()).astype(np.float32)


def _window(size: int) -> np.ndarray:
    """A Hann window under which a full-scale sinusoid has magnitude 1 in `_spectra`."""
    return (np.hanning(size + 1)[:-1] * 4).astype(np.float32)


def _spectra(frames: np.ndarray) -> np.ndarray:
    # Without a norm, numpy would work in float64 and take twice as long.
    return np.fft.rfft(frames, norm="forward")


def _filters(centres_hz: np.ndarray, gains: np.ndarray, size: int) -> _Filters:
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
def _decimate(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Output `i` weighs the samples just before `i * _DECIMATION`, with silence beyond the ends."""
    out = np.empty((len(samples) + _LOW_PASS_TAPS) // _DECIMATION + 1, np.float32)
    for i in range(len(out)):
        start, total = i * _DECIMATION - _LOW_PASS_TAPS, np.float32(0)
        if 0 <= start <= len(samples) - _LOW_PASS_TAPS:
            # Only this loop vectorises: its length is fixed and its index cannot be negative.
            for tap in range(_LOW_PASS_TAPS):
                total += taps[tap] * samples[np.uint64(start + tap)]
        else:
            for tap in range(max(-start, 0), min(len(samples) - start, _LOW_PASS_TAPS)):
                total += taps[tap] * samples[start + tap]
        out[i] = total
    return out


@kernel
def _windowed(samples: np.ndarray, centres: np.ndarray, window: np.ndarray) -> np.ndarray:
    """One windowed frame around each centre, with silence beyond the ends."""
    frames = np.zeros((len(centres), len(window)), np.float32)
    for frame in range(len(centres)):
        start = centres[frame] - len(window) // 2
        skipped = max(-start, 0)
        source = samples[start + skipped : start + len(window)]
        out, weights = frames[frame, skipped:], window[skipped:]
        for i in range(len(source)):
            out[i] = source[i] * weights[i]
    return frames


@kernel
def _add_filtered_power(
    spectra: np.ndarray, rows: np.ndarray, bins: np.ndarray, weights: np.ndarray, power: np.ndarray
) -> None:
    for frame in range(len(spectra)):
        spectrum, out = spectra[frame], power[frame]
        for entry in range(len(rows)):
            value = spectrum[bins[entry]]
            out[rows[entry]] += weights[entry] * (value.real * value.real + value.imag * value.imag)
