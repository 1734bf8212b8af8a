"""The stretches that the prefilter passed, each moved to the phrase's key and laid end to end.

A scan reads them as it would a library, but in one key where it would otherwise try twelve.
"""

from __future__ import annotations

import math

import numpy as np

from qbp.runtime.compiling import kernel
from qbp.search.candidates.blocks import BLOCK


class Excerpts:
    """Each holds the starts within a block of one of `steps`, and `span` steps after those.

    The song is `keys` semitones above the phrase there.
    """

    def __init__(self, steps: np.ndarray, keys: np.ndarray, span: float) -> None:
        self.keys, self._firsts = keys, steps - BLOCK
        self._width = BLOCK * (2 + math.ceil(span / BLOCK))

    def of_classes(self, summary: np.ndarray) -> np.ndarray:
        """From (channels, 12 pitch classes, steps)."""
        classes = (np.arange(12) + self.keys[:, None, None]) % 12
        rows = (classes + 12 * np.arange(len(summary))[:, None]).reshape(len(self.keys), -1)
        flat = summary.view(np.uint8).reshape(-1, summary.shape[-1])
        cut = _cut(flat, rows, self._firsts, self._width)
        return cut.view(summary.dtype).reshape(*summary.shape[:-1], -1)

    def of_line(
        self, codes: np.ndarray, pitches: list[int], per_key: int, stride: int
    ) -> np.ndarray:
        """From a line with `stride` columns to a step. Its rows of `pitches` lose their octaves."""
        rows, width = np.tile(np.arange(len(codes)), (len(self.keys), 1)), stride * self._width
        cut = _cut(codes, rows, stride * self._firsts, width)
        down = np.repeat((per_key * (-self.keys % 12)).astype(np.uint8), width)
        cut[pitches] = cut[pitches] % np.uint8(12 * per_key) + down
        return cut

    def best(self, scores: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Given a scan of them in blocks: each one's best block, and its step in the library."""
        firsts = self._width // BLOCK * np.arange(len(self.keys))
        blocks = firsts + (scores[firsts + 1] > scores[firsts])
        return blocks, (self._firsts + steps[blocks] - BLOCK * firsts).clip(0)


@kernel
def _cut(source: np.ndarray, rows: np.ndarray, firsts: np.ndarray, width: int) -> np.ndarray:
    """With zeros beyond the source's ends."""
    cut = np.zeros((rows.shape[1], len(firsts) * width), np.uint8)
    for i in range(len(firsts)):
        first, stop = max(firsts[i], 0), min(firsts[i] + width, source.shape[1])
        for row in range(rows.shape[1]):
            taken, into = (
                source[rows[i, row], first:stop],
                cut[row, i * width + first - firsts[i] :],
            )
            for t in range(len(taken)):
                into[t] = taken[t]
    return cut
