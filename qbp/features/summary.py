"""What the scan reads: evidence for each pitch class, at half the frame rate.

Each value is standardised by the means and deviations around it, so that a quiet part counts and
a held drone does not.
"""

from __future__ import annotations

import numpy as np

from qbp.features.activations import PROBABILITIES, TEMPLATE
from qbp.features.smoothing import mean_over_time

FRAMES_PER_STEP = 2
LARGEST = 63
UNIT = 16
_FLOORS = np.array([0.05, 0.025], np.float32)[:, None, None]
TEMPLATE_SHARE = 0.4
DRONE = 0.5
SPREAD = 0.5


def fold_octaves(values: np.ndarray) -> np.ndarray:
    """Sum (..., N_PITCHES, n_frames) to (..., 12, n_frames)."""
    return values.reshape(*values.shape[:-2], -1, 12, values.shape[-1]).sum(axis=-3)


def summarise(activations: np.ndarray) -> np.ndarray:
    """Sustain and onset evidence as int8 of shape (2, 12, ceil(n_frames / 2))."""
    if activations.shape[-1] % FRAMES_PER_STEP:
        activations = np.pad(activations, ((0, 0), (0, 0), (0, 1)))
    detected = np.log(fold_octaves(np.take(PROBABILITIES, activations[:TEMPLATE])) + _FLOORS)
    template = activations[TEMPLATE].astype(np.float32)
    rise = np.zeros_like(template)
    rise[:, 1:-1] = np.maximum(template[:, 2:] - template[:, :-2], 0)
    plain = _standardise(fold_octaves(np.stack([template, rise])) / 6, 1)
    sustain, onset = (1 - TEMPLATE_SHARE) * _standardise(detected, SPREAD) + TEMPLATE_SHARE * plain
    earlier = np.concatenate([onset[:, :1], onset[:, :-1]], axis=1)
    steps = [(sustain[:, ::2] + sustain[:, 1::2]) / 2, np.maximum(onset, earlier)[:, ::2]]
    return np.clip(np.round(UNIT * np.stack(steps)), -LARGEST, LARGEST).astype(np.int8)


def _standardise(values: np.ndarray, strength: float) -> np.ndarray:
    values = values - values.mean(axis=1, keepdims=True)
    values -= DRONE * mean_over_time(values, 43)
    deviation = np.sqrt(mean_over_time(np.square(values).mean(axis=1, keepdims=True), 21))
    return values / (deviation + 0.1) ** strength
