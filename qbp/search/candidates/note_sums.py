"""The scan's inner loops: sum the evidence for a phrase's notes at every start, in narrow integers.

Running sums of the summary give tables of evidence for notes of each length, a tile at a time, so
a note costs one read. The notes come in groups g = 0 .. G - 1, and between two groups the phrase
may slip by a step. For one key and tempo, and a phrase that starts at step s:

    e[g, s] = the sum over the notes n of group g of table[length(n), pitch(n) + key, s + step(n)]
    T[G - 1, s] = e[G - 1, s]
    T[g, s] = e[g, s] + max(T[g + 1, s], T[g + 1, s - 1] - p[g], T[g + 1, s + 1] - p[g])
    score[s] = T[0, s] / (the notes' total weight) - TEMPO_PRIOR * |log tempo|

The penalty p[g] is prohibitive except about every SLACK_STEPS steps.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from qbp.features.summary import FRAMES_PER_STEP, UNIT
from qbp.runtime.compiling import inlined, kernel
from qbp.runtime.simd import larger, load, neighbour, repeat, store, unzip
from qbp.search.candidates.blocks import BLOCK
from qbp.search.candidates.constants import SLACK_PENALTY, SLACK_STEPS, STRUCK, TEMPO_PRIOR

# Scores come as integers, with this for 1.
SCALE = 2048
# A strip's totals stay in registers, with an edge for the slips.
STRIP, _EDGE = 112, 8
_N_LANES = STRIP + 2 * _EDGE
_HALF = _N_LANES // 2
# The total of this many notes needs 11 of its 16 bits. The others say which shift gave it.
MOST_NOTES, _SHIFT_BITS = 32, 5
_MOST_SHIFTS = 1 << _SHIFT_BITS
# A note's evidence is tabulated at these lengths, with and without its onset.
_LENGTHS = np.array([1, 2, 3, 4, 6, 9])
_N_ROWS = 2 * len(_LENGTHS) * 12
_GROUP = 4
# Longer notes count for more. The tables hold quarters of the summary's units, so that a group's
# sum fits 8 bits.
_WEIGHTS = np.sqrt(_LENGTHS / 3)
_FACTORS = np.round(64 * _WEIGHTS / _LENGTHS).astype(np.int16)
_TABLE_UNIT, _TABLE_LIMIT = UNIT / 4, 127 // _GROUP


class Plan(NamedTuple):
    """What to add up for each shift and tempo, the tempo varying fastest.

    Variant `v` owns the groups `bounds[v] : bounds[v + 1]`, in time order. A group has `_GROUP`
    offsets into the flattened tables, whose rows are `width` long. The scan takes `tile` starts at
    a time, and fills only the tables that are `needed`.
    """

    offsets: np.ndarray
    penalties: np.ndarray
    bounds: np.ndarray
    gains: np.ndarray
    priors: np.ndarray
    n_tempi: int
    width: int
    tile: int
    needed: np.ndarray


def make_plan(notes: np.ndarray, tempi: np.ndarray, shifts: np.ndarray, tile: int) -> Plan:
    """Takes up to `MOST_NOTES`. `tile` is a multiple of `BLOCK`, and best of `STRIP` too."""
    pitch, first, end, _, onset = notes.T
    pitches = np.round(pitch + shifts[:, None])
    struck = onset > STRUCK
    rate = 1 / FRAMES_PER_STEP
    starts = STRIP * math.ceil(tile / STRIP) + 2 * _EDGE
    width = 32 * int((starts + first.max() * tempi.max() * rate) / 32 + 1.1)
    offsets, penalties, totals, needed = [], [], [], np.zeros((2, len(_LENGTHS)), bool)
    for tempo in tempi:
        steps = np.round(first * tempo * rate)
        length = (end - first) * tempo * rate
        table = np.abs(np.log(length[:, None] / _LENGTHS)).argmin(axis=1)
        totals.append(_TABLE_UNIT * (_WEIGHTS[table] + struck).sum())
        needed[struck.astype(int), table] = True
        rows = 12 * (table + len(_LENGTHS) * struck) + pitches % 12
        members, slack = _groups(steps)
        # The row after the tables holds zeros, and fills short groups.
        offsets.append(np.where(members < 0, _N_ROWS * width, (rows * width + steps)[:, members]))
        penalties.append(np.where(slack, max(round(SLACK_PENALTY * totals[-1]), 1), 2**13))
    sizes = np.tile([len(row) for row in penalties], len(pitches))
    return Plan(
        np.concatenate(offsets, axis=1).reshape(-1, _GROUP).astype(np.uint32),
        np.tile(np.concatenate(penalties), len(pitches)).astype(np.int16),
        np.cumsum([0, *sizes]).astype(np.uint64),
        np.tile(SCALE / np.array(totals), len(pitches)).astype(np.float32),
        np.tile(SCALE * TEMPO_PRIOR * np.abs(np.log(tempi)), len(pitches)).astype(np.float32),
        len(tempi),
        width,
        tile,
        needed,
    )


def _groups(steps: np.ndarray) -> tuple[np.ndarray, list[bool]]:
    """The notes' numbers in groups padded with -1, and whether slack follows each group."""
    groups: list[list[int]] = [[]]
    slack, last_slack = [], steps[0]
    for number, step in enumerate(steps.tolist()):
        overdue = step >= last_slack + 2 * SLACK_STEPS
        if overdue or len(groups[-1]) == _GROUP:
            groups.append([])
            slack.append(step >= last_slack + SLACK_STEPS - 1)
            last_slack = step if slack[-1] else last_slack
        groups[-1].append(number)
    return np.array([group + [-1] * (_GROUP - len(group)) for group in groups]), [*slack, False]


@inlined
def _tabulate(summary: np.ndarray, first: int, needed: np.ndarray, tables: np.ndarray) -> None:
    """For each note length and start, the sustain's evidence, without and with the onset's."""
    width = tables.shape[1]
    sustain, onset = np.empty(width + _LENGTHS[-1], np.int8), np.empty(width, np.int8)
    total = np.empty(width, np.int16)
    limit, low = np.int16(_TABLE_LIMIT), np.int16(-_TABLE_LIMIT)
    for key in range(12):
        _copy_from(summary[0, key], first, sustain)
        _copy_from(summary[1, key], first, onset)
        total[:] = 0
        summed = 0
        for table in range(needed.shape[1]):
            if not (needed[0, table] or needed[1, table]):
                continue
            for lag in range(summed, _LENGTHS[table]):
                later = sustain[lag:]
                for i in range(width):
                    total[i] += later[i]
            summed, factor = _LENGTHS[table], _FACTORS[table]
            held, struck = tables[12 * table + key], tables[12 * (table + len(_LENGTHS)) + key]
            for i in range(width * needed[0, table]):
                held[i] = max(min(np.int16(np.int16(total[i] * factor + 128) >> 8), limit), low)
            for i in range(width * needed[1, table]):
                value = np.int16(total[i] * factor + 128 + 64 * onset[i])
                struck[i] = max(min(np.int16(value >> 8), limit), low)


@inlined
def _copy_from(row: np.ndarray, first: int, target: np.ndarray) -> None:
    target[:] = 0
    source, rest = row[max(first, 0) : first + len(target)], target[max(-first, 0) :]
    for i in range(len(source)):
        rest[i] = source[i]


@kernel
def slide(summary: np.ndarray, plan: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each block of steps: the best score, its step and variant."""
    scores = np.empty(-(-summary.shape[2] // plan.tile) * plan.tile // BLOCK, np.int16)
    steps, variants = np.empty(len(scores), np.int32), np.empty(len(scores), np.int16)
    tables = np.zeros((_N_ROWS + 1, plan.width), np.int8)
    totals, best = np.empty(_N_LANES, np.int16), np.empty(_N_LANES, np.int32)
    at = 0
    for first in range(0, summary.shape[2], plan.tile):
        _tabulate(summary, first - _EDGE, plan.needed, tables)
        for strip in range(0, plan.tile, STRIP):
            _score_strip(tables, strip, plan, totals, best)
            for block in range(_EDGE, _EDGE + min(STRIP, plan.tile - strip), BLOCK):
                top, packed = block, best[block // 2]
                for step in range(block + 1, block + BLOCK):
                    rival = best[np.uint64(step % 2 * _HALF + step // 2)]
                    top, packed = step if rival > packed else top, max(rival, packed)
                scores[at], variants[at] = packed >> 16, packed & 0xFFFF
                steps[at] = first + strip + top - _EDGE
                at += 1
    return scores, steps, variants


@inlined
def _score_strip(
    tables: np.ndarray, strip: int, plan: Plan, totals: np.ndarray, best: np.ndarray
) -> None:
    """Fill `best` with `score << 16 | variant`, for the even starts and then for the odd."""
    offsets, penalties, bounds, gains, priors, n_tempi = plan[:6]
    n_shifts, one = len(gains) // n_tempi, np.uint64(1)
    best[:] = -(2**31)
    for tempo in range(n_tempi):
        gain, prior = gains[tempo], priors[tempo]
        for lowest in range(0, n_shifts, _MOST_SHIFTS):
            best_even = best_odd = repeat(np.int16(-(2**15)), _HALF)
            for shift in range(min(n_shifts - lowest, _MOST_SHIFTS)):
                variant = np.uint64((lowest + shift) * n_tempi + tempo)
                group = bounds[variant + one] - one
                # Apart, the even and the odd starts each have one neighbour in the same lane.
                even, odd = _notes(tables, strip, offsets, group)
                while group > bounds[variant]:
                    group -= one
                    to_odd = larger(odd, neighbour(odd, -1)) - penalties[group]
                    to_even = larger(even, neighbour(even, 1)) - penalties[group]
                    at_even, at_odd = _notes(tables, strip, offsets, group)
                    even, odd = larger(even, to_odd) + at_even, larger(odd, to_even) + at_odd
                best_even = larger(best_even, even * _MOST_SHIFTS + shift)
                best_odd = larger(best_odd, odd * _MOST_SHIFTS + shift)
            store(totals, 0, best_even)
            store(totals, _HALF, best_odd)
            for i in range(_N_LANES):
                score = np.int32(np.float32(totals[i] >> _SHIFT_BITS) * gain - prior)
                winner = np.int32((lowest + totals[i] % _MOST_SHIFTS) * n_tempi + tempo)
                best[i] = max(best[i], np.int32((score << 16) | winner))


@inlined
def _notes(tables: np.ndarray, strip: int, offsets: np.ndarray, group: int) -> Any:
    """A group's evidence at the strip's even and odd starts, summed in 8 bits."""
    return unzip(
        load(tables, strip + offsets[group, 0], _N_LANES)
        + load(tables, strip + offsets[group, 1], _N_LANES)
        + load(tables, strip + offsets[group, 2], _N_LANES)
        + load(tables, strip + offsets[group, 3], _N_LANES)
    )
