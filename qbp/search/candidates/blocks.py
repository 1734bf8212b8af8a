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


def peaks_among(scores: np.ndarray, steps: np.ndarray, n_steps: int) -> np.ndarray:
    """Of one place in each block, those that have no better within a block's length."""
    close = np.diff(steps) < BLOCK
    beaten = steps >= n_steps
    beaten[:-1] |= close & (scores[:-1] < scores[1:])
    beaten[1:] |= close & (scores[1:] <= scores[:-1])
    return np.flatnonzero(~beaten)


def best_peaks(scores: np.ndarray, steps: np.ndarray, n_steps: int, count: int) -> np.ndarray:
    """The `count` best of those, in order of position."""
    peaks = peaks_among(scores, steps, n_steps)
    return peaks[np.sort(np.argsort(-scores[peaks], kind="stable")[:count])]


def shortlist(song_ids: np.ndarray, scores: np.ndarray, count: int) -> list[int]:
    """The positions of `count` good scores, best first.

    Up to half go to the best of different songs, so that a few songs' repeats cannot fill the list.
    """
    order = np.argsort(-scores, kind="stable")
    is_leader = np.zeros(len(order), bool)
    is_leader[np.sort(np.unique(song_ids[order], return_index=True)[1])[: count // 2]] = True
    return order[np.sort(np.argsort(~is_leader, kind="stable")[:count])].tolist()
