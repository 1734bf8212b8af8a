"""The judge's small networks, which `scripts/fitting/` fits.

Each adds one hidden layer's answer to a linear one. Several members may be fitted on different
songs, and their answers are then averaged.
"""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
# The judgement of the same recording reads no other, so it is fitted and kept by itself.
RECORDING_FILE = WEIGHTS_FILE.with_name("recording.npz")
LAYERS = "linear", "bias", "hidden", "hidden_bias", "output"


@functools.cache
def _weights(path: Path, network: str) -> list[np.ndarray]:
    with np.load(path, allow_pickle=False) as stored:
        return [stored[f"{network}.{layer}"].astype(np.float32) for layer in LAYERS]


def log_odds(network: str, rows: np.ndarray) -> np.ndarray:
    """The members' mean answer for each row of inputs."""
    return answers(network, rows)[..., 0].mean(axis=0, dtype=np.float64)


def answers(network: str, rows: np.ndarray) -> np.ndarray:
    """Each member's outputs, of shape (n_members, n_rows, n_outputs)."""
    path = RECORDING_FILE if network == "recording" else WEIGHTS_FILE
    linear, bias, first, first_bias, last = _weights(path, network)
    hidden = rows @ first
    hidden += first_bias
    return np.maximum(hidden, 0, out=hidden) @ last + rows @ linear + bias
