"""The alignment's dynamic programme: how far each frame of the phrase lags a steady tempo.

With w the phrase's weighted roll, v the window's evidence, and n frames in the phrase:

    frame(t, lag) = round(t * tempo) + MARGIN - LAGS / 2 + lag
    e[t, lag] = the sum over channels c and pitches p of w[c, p, t] * v[c, p + shift, frame(t, lag)]
    T[n, lag] = 0
    T[t, lag] = e[t, lag] + max(T[t + 1, lag], T[t + 1, lag ± 1] - SLIP_PENALTY)

The score is the largest T[0, lag], and the path follows the maxima forwards from there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qbp.features.settings import N_PITCHES
from qbp.runtime.compiling import inlined, kernel
from qbp.runtime.loops import argmax
from qbp.runtime.simd import larger, load, neighbour, repeat, store
from qbp.search.align.constants import CHANNELS, LAGS, MARGIN, SLIP_PENALTY
from qbp.search.align.evidence import evidence
from qbp.search.windows import window_at


class Cells(NamedTuple):
    """The roll's non-zero cells in time order; frame `t` owns those from `bounds[t]` on."""

    channel: np.ndarray
    pitch: np.ndarray
    weight: np.ndarray
    bounds: np.ndarray


def cells_of(roll: np.ndarray) -> Cells:
    roll = roll.copy()
    for values, (share, most) in zip(roll, CHANNELS, strict=True):
        if values.size > most:
            values *= values >= np.partition(values.ravel(), -most)[-most]
        values *= share / (values.sum() + 1e-9)
    frame, channel, pitch = np.nonzero(roll.transpose(2, 0, 1))
    bounds = np.searchsorted(frame, np.arange(roll.shape[-1] + 1))
    return Cells(channel.copy(), pitch.copy(), roll[channel, pitch, frame], bounds)


@kernel
def fit_each(
    joined: np.ndarray,
    bounds: np.ndarray,
    cells: Cells,
    shifts: np.ndarray,
    keys: np.ndarray,
    tempi: np.ndarray,
    priors: np.ndarray,
    fits: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Fill in each window's score and shift, and its path."""
    for i in range(len(keys)):
        values = evidence(window_at(joined, bounds, i))
        octaves = shifts[(keys[i] - shifts[0]) % 12 :: 12]
        fits[i, 0], fits[i, 1] = _fit(values, cells, octaves, tempi[i], priors[i], paths[i])


@inlined
def _align(values: np.ndarray, cells: Cells, shift: int, tempo: float, totals: np.ndarray) -> float:
    """Fill `totals[t, 1 + lag]` with T[t, lag], and return the score."""
    channel, pitch, weight, bounds = cells
    n, total = values.shape[2], repeat(np.float32(0), LAGS)
    for t in range(len(bounds) - 2, -1, -1):
        slipped = larger(neighbour(total, -1), neighbour(total, 1)) - SLIP_PENALTY
        total = larger(total, slipped)
        first = shift * n + _earliest(t, tempo)
        # Unsigned indices spare the check for negative ones.
        for cell in range(np.uint64(bounds[t]), np.uint64(bounds[t + 1])):
            if 0 <= pitch[cell] + shift < N_PITCHES:
                row = channel[cell] * N_PITCHES + pitch[cell]
                total = total + load(values, row * n + first, LAGS) * weight[cell]
        store(totals, t * totals.shape[1] + 1, total)
    return totals[0, argmax(totals[0])]


@inlined
def _earliest(t: int, tempo: float) -> int:
    """The window's frame that lag 0 gives to frame `t` of the phrase."""
    return int(MARGIN - LAGS // 2 + 0.5 + t * tempo)


@inlined
def _fit(
    values: np.ndarray,
    cells: Cells,
    shifts: np.ndarray,
    tempi: np.ndarray,
    priors: np.ndarray,
    path: np.ndarray,
) -> tuple[float, int]:
    """The best shift at the first tempo, then the best tempo at that shift. Fills their `path`."""
    n = len(path)
    both = np.full((2, n + 1, LAGS + 2), -1e9, np.float32)
    both[:, n] = 0
    totals, spare = both[0], both[1]
    best, shift, tempo = -1e9, shifts[0], tempi[0]
    for option in shifts:
        score = _align(values, cells, option, tempo, spare) - priors[0]
        if score > best:
            best, shift, totals, spare = score, option, spare, totals
    for i in range(1, len(tempi)):
        score = _align(values, cells, shift, tempi[i], spare) - priors[i]
        if score > best:
            best, tempo, totals, spare = score, tempi[i], spare, totals
    follow_maxima(totals, SLIP_PENALTY, path)
    for t in range(n):
        path[t] += _earliest(t, tempo)
    return best, shift


@inlined
def follow_maxima(totals: np.ndarray, penalty: np.float32, lags: np.ndarray) -> None:
    """Fill in each frame's lag along the best path, given T[t, lag] in `totals[t, 1 + lag]`."""
    column = argmax(totals[0])
    for t in range(len(lags)):
        lags[t], later = column - 1, totals[t + 1]
        moved = column - 1 if later[column - 1] > later[column + 1] else column + 1
        if later[moved] - penalty > later[column]:
            column = moved
