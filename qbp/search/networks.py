"""The small networks that turn clues into log odds. `scripts/fitting/ranker.py` fits them.

Each is a committee, whose members were fitted on different songs.
"""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np

from qbp.search.clues import Clues

WEIGHTS_FILE = Path(__file__).with_name("networks.npz")


@functools.cache
def _weights() -> dict[str, np.ndarray]:
    with np.load(WEIGHTS_FILE, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


def rank(clues: Clues) -> np.ndarray:
    """Log odds that each candidate is the phrase: every note is judged, then their mean."""
    n_candidates, n_notes, n_clues = clues.notes.shape
    judged = np.maximum(_two_layers("notes", clues.notes.reshape(-1, n_clues)), 0)
    mean = judged.reshape(len(judged), n_candidates, n_notes, -1).mean(axis=2)
    whole = np.broadcast_to(clues.whole, (len(mean), *clues.whole.shape))
    return log_odds("whole", np.concatenate([mean, mean * np.sqrt(n_notes) / 4, whole], axis=2))


def log_odds(network: str, rows: np.ndarray) -> np.ndarray:
    """The committee's mean answer for each row of clues."""
    return _two_layers(network, rows)[..., 0].mean(axis=0)


def _two_layers(network: str, rows: np.ndarray) -> np.ndarray:
    """Outputs of shape (n_members, n_rows, n_outputs)."""
    first, first_bias, last, last_bias = (_weights()[f"{network}.{i}"] for i in range(4))
    hidden = rows @ first
    hidden += first_bias
    return np.maximum(hidden, 0, out=hidden) @ last + last_bias
