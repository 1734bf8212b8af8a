"""The first pass over a large library: one recurrence in 8 bits, for every view of the songs.

A table gives each pitch class's evidence at every step. The phrase is a pattern of stages
g = 0 .. G - 1 for each tempo. A stage reads some cells of the table, and the next may follow it
by any of its moves. For one key and tempo, and a phrase that starts at step s:

    T[G, s] = -(the tempo's cost)
    T[g, s] = the sum over the cells of stage g of table[row + key, s + step]
              + the largest over its moves of T[g + 1, s + shift] - cost

The sums stop at -128 and 127, which only blurs the order among the very best and the hopeless.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qbp.runtime.compiling import kernel
from qbp.runtime.simd import bounded_sum, convert, larger, load, repeat, store
from qbp.search.candidates.blocks import BLOCK, peaks_among

FRAMES_PER_STEP = 4
# No cell lies further into the phrase.
_LAST_STEP = 1024
# A tile's rows stay in the first-level cache. Paths may stray into its edges.
_TILE, _EDGE, _N_LANES = 1024, 32, 256
_STARTS = _TILE - 2 * _EDGE
# A total starts low, to leave room for the best.
_START, _LOWEST, _ONE = -64, np.int8(-128), np.uint64(1)


class Stage(NamedTuple):
    """`cells` are rows of a table's row and a step, and `moves` rows of a shift and its cost."""

    cells: np.ndarray
    moves: np.ndarray


class Pattern(NamedTuple):
    """All tempi's stages, last first. `rows` has each cell's row for each of the `keys`.

    Tempo `k` owns the stages from `tempo_bounds[k]` on, and stage `g` the cells and the moves from
    `stage_bounds[g]` on.
    """

    rows: np.ndarray
    steps: np.ndarray
    moves: np.ndarray
    stage_bounds: np.ndarray
    tempo_bounds: np.ndarray
    starts: np.ndarray
    keys: np.ndarray


class Prefiltered(NamedTuple):
    """Parallel arrays, best first. The phrase starts at `frame`, in a song `key` higher."""

    frame: np.ndarray
    key: np.ndarray

    def first(self, count: int) -> Prefiltered:
        return Prefiltered(self.frame[:count], self.key[:count])


def make_pattern(tempi: Sequence[Sequence[Stage]], costs: np.ndarray, keys: np.ndarray) -> Pattern:
    """Each tempo has a cost. Keys rotate a table's first twelve rows, and leave any others."""
    stages = []
    for *earlier, last in tempi:
        stages += [Stage(last.cells, last.moves[:0]), *reversed(earlier)]
    moves = np.concatenate([stage.moves for stage in stages]) * [1, -1]
    sizes = [(0, 0), *((len(stage.cells), len(stage.moves)) for stage in stages)]
    rows, steps = np.concatenate([stage.cells for stage in stages]).astype(np.int64).T
    return Pattern(
        np.where(rows < 12, (rows + keys[:, None]) % 12, rows).copy("C"),
        steps.clip(0, _LAST_STEP),
        moves.astype(np.int64, order="C"),
        np.cumsum(sizes, axis=0, dtype=np.uint64),
        np.cumsum([0, *map(len, tempi)]),
        np.round(_START - costs).clip(_LOWEST).astype(np.int8),
        keys,
    )


def as_table(evidence: np.ndarray) -> np.ndarray:
    """With room at both ends, since the kernel checks no bounds."""
    return np.pad(evidence.astype(np.int8), ((0, 0), (_EDGE, _TILE + _LAST_STEP)))


def prefilter(table: np.ndarray, pattern: Pattern, count: int) -> Prefiltered:
    steps, variants, _ = best_starts(table, pattern, count)
    return Prefiltered(FRAMES_PER_STEP * steps, pattern.keys[variants % len(pattern.keys)])


def best_starts(
    table: np.ndarray, pattern: Pattern, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `count` best steps, at least a block apart, with their variants and their totals."""
    n_steps = table.shape[1] - _EDGE - _TILE - _LAST_STEP
    found = _slide(table, n_steps, pattern)
    totals, steps = (found >> 24).astype(np.int8), BLOCK * np.arange(len(found)) + found % BLOCK
    peaks = peaks_among(totals, steps, n_steps)
    peaks = peaks[np.argsort(~totals[peaks], kind="stable")[:count]]
    return steps[peaks], found[peaks] % (1 << 24) // BLOCK, totals[peaks]


@kernel
def _slide(table: np.ndarray, n_steps: int, pattern: Pattern) -> np.ndarray:
    """For each block of steps, the largest `total << 24 | variant << 3 | step in the block`."""
    rows, steps, moves, bounds, tempo_bounds, starts, _ = pattern
    found = np.empty(-(-n_steps // _STARTS) * _STARTS // BLOCK, np.int32)
    totals, best = np.empty((2, _TILE + 2 * _EDGE), np.int8), np.empty(_STARTS, np.int32)
    totals[:] = _LOWEST
    for first in range(0, n_steps, _STARTS):
        best[:] = -(2**31)
        for variant in range(len(starts) * len(rows)):
            tempo, key = divmod(variant, len(rows))
            # The stages take turns at the two rows of `totals`.
            turn, floor = 0, starts[tempo]
            for stage in range(np.uint64(tempo_bounds[tempo]), np.uint64(tempo_bounds[tempo + 1])):
                cell, move = bounds[stage, 0], bounds[stage, 1]
                cell_stop, move_stop = bounds[stage + _ONE, 0], bounds[stage + _ONE, 1]
                for s in range(0, _TILE, _N_LANES):
                    total = repeat(floor, _N_LANES)
                    for i in range(move, move_stop):
                        later = load(totals, turn + _EDGE + s + moves[i, 0], _N_LANES)
                        total = larger(total, bounded_sum(later, moves[i, 1]))
                    for i in range(cell, cell_stop):
                        at = rows[np.uint64(key), i] * table.shape[1] + first + s + steps[i]
                        total = bounded_sum(total, load(table, at, _N_LANES))
                    store(totals, totals.shape[1] - turn + _EDGE + s, total)
                turn, floor = totals.shape[1] - turn, _LOWEST
            for s in range(0, _STARTS, 64):
                total = convert(load(totals, turn + 2 * _EDGE + s, 64), np.int32)
                store(best, s, larger(load(best, s, 64), total * (1 << 24) + variant * BLOCK))
        for block in range(_STARTS // BLOCK):
            top = best[BLOCK * block]
            for s in range(1, BLOCK):
                top = max(top, np.int32(best[BLOCK * block + s] + s))
            found[first // BLOCK + block] = top
    return found
