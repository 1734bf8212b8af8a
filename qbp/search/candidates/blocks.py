"""Every scan keeps one start in each block of steps, and then the best of those."""

from __future__ import annotations

import numpy as np

from qbp.runtime.compiling import inlined
from qbp.runtime.loops import argmax

BLOCK = 8


@inlined
def keep_best_of_blocks(
    best: np.ndarray,
    winners: np.ndarray,
    first: int,
    scores: np.ndarray,
    steps: np.ndarray,
    variants: np.ndarray,
) -> None:
    """Enter a tile that begins at step `first`, given each step's score and its variant."""
    for block in range(0, len(best), BLOCK):
        top, at = block + argmax(best[block : block + BLOCK]), (first + block) // BLOCK
        scores[at], steps[at], variants[at] = best[top], first + top, winners[top]


def best_peaks(scores: np.ndarray, steps: np.ndarray, n_steps: int, count: int) -> np.ndarray:
    """Of one place in each block, the `count` best that have no better within a block's length."""
    close = np.diff(steps) < BLOCK
    beaten = steps >= n_steps
    beaten[:-1] |= close & (scores[:-1] < scores[1:])
    beaten[1:] |= close & (scores[1:] <= scores[:-1])
    peaks = np.flatnonzero(~beaten)
    return peaks[largest(scores[peaks], count)]


def largest(values: np.ndarray, count: int) -> np.ndarray:
    """The positions of the `count` largest values, in order of position."""
    return np.sort(np.argsort(-values, kind="stable")[:count])
