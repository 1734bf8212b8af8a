"""What a piano score is expected to sound like, without synthesizing it."""

from __future__ import annotations

import numpy as np

from qbp.analyzers.stft import Stft
from qbp.notation.notes import to_hertz

_N_PARTIALS = 40
# Strings are stiff, so partials run sharp by an amount that differs from piano to piano.
_RELATIVE_WIDTH = 0.004
_WINDOW_WIDTH_BINS = 0.8
# Hammer noise and the like. A template can only learn what it starts above zero in.
_NOISE_SHARE = 0.01
_DECAY_S = 0.5
_RELEASED_LEVEL = 0.2


def templates(pitches: np.ndarray, stft: Stft) -> np.ndarray:
    """(n_bins, n_pitches) spectra that sum to 1, for MIDI pitches that may be fractional.

    They are eq. 26 of the score-informed paper: overtone n is a Gaussian of height (n+1)^-1.5.
    """
    hertz = stft.frequencies_hz[:, None]
    spectra = np.zeros((len(hertz), len(pitches)))
    for partial in range(1, _N_PARTIALS + 1):
        centres = partial * to_hertz(pitches)
        widths = np.hypot(_WINDOW_WIDTH_BINS * hertz[1], _RELATIVE_WIDTH * centres)
        spectra += partial**-1.5 * np.exp(-0.5 * ((hertz - centres) / widths) ** 2)
    spectra += _NOISE_SHARE * (spectra.mean(axis=0) + 1e-9)
    return (spectra / spectra.sum(axis=0)).astype(np.float32)


def envelopes(durations_s: np.ndarray, n_lags: int, frame_rate: float) -> np.ndarray:
    """(n_notes, n_lags) decays from 1. They drop at the release, but a pedal may be down."""
    lags_s = np.arange(n_lags) / frame_rate
    held = np.where(lags_s <= durations_s[:, None], 1, _RELEASED_LEVEL)
    return (np.exp(-lags_s / _DECAY_S) * held).astype(np.float32)
