"""The scan's inner loops: sum the evidence for a phrase's notes at every start, in narrow integers.

Running sums of the summary give tables of evidence for notes of each length, a tile at a time, so
a note costs one read. Between groups of notes the phrase may slip by a step, at a small cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qbp.compiling import kernel
from qbp.features.summary import FRAMES_PER_STEP, UNIT

# Scores come as integers, with this for 1.
SCALE = 2048
# One start in each block is kept. A tile is computed this far beyond its ends, for the slips.
BLOCK, EDGE = 8, 16
TEMPO_PRIOR = 0.3
_SLACK_PENALTY, _SLACK_STEPS = 0.025, 5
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
    a time, and merges each `stride` steps of the summary into one.
    """

    offsets: np.ndarray
    penalties: np.ndarray
    bounds: np.ndarray
    gains: np.ndarray
    priors: np.ndarray
    width: int
    tile: int
    stride: int


def make_plan(
    notes: np.ndarray, tempi: np.ndarray, shifts: np.ndarray, tile: int, *, stride: int = 1
) -> Plan:
    pitch, first, end, _, onset = notes.T
    pitches = np.round(pitch + shifts[:, None])
    struck = onset > 0.3
    rate = 1 / (FRAMES_PER_STEP * stride)
    width = 32 * int((tile + 2 * EDGE + first.max() * tempi.max() * rate) / 32 + 1.1)
    offsets, penalties, totals = [], [], []
    for tempo in tempi:
        steps = np.round(first * tempo * rate)
        length = (end - first) * tempo * rate
        table = np.abs(np.log(length[:, None] / _LENGTHS)).argmin(axis=1)
        totals.append(_TABLE_UNIT * (_WEIGHTS[table] + struck).sum())
        rows = 12 * (table + len(_LENGTHS) * struck) + pitches % 12
        members, slack = _groups(steps)
        # The row after the tables holds zeros, and fills short groups.
        offsets.append(np.where(members < 0, _N_ROWS * width, (rows * width + steps)[:, members]))
        penalties.append(np.where(slack, max(round(_SLACK_PENALTY * totals[-1]), 1), 2**13))
    sizes = np.tile([len(row) for row in penalties], len(pitches))
    return Plan(
        np.concatenate(offsets, axis=1).reshape(-1, _GROUP).astype(np.uint64),
        np.tile(np.concatenate(penalties), len(pitches)).astype(np.int16),
        np.cumsum([0, *sizes]),
        np.tile(SCALE / np.array(totals), len(pitches)).astype(np.float32),
        np.tile(SCALE * TEMPO_PRIOR * np.abs(np.log(tempi)), len(pitches)).astype(np.float32),
        width,
        tile,
        stride,
    )


def _groups(steps: np.ndarray) -> tuple[np.ndarray, list[bool]]:
    """The notes' numbers in groups padded with -1, and whether slack follows each group."""
    groups: list[list[int]] = [[]]
    slack, last_slack = [], steps[0]
    for number, step in enumerate(steps.tolist()):
        overdue = step >= last_slack + 2 * _SLACK_STEPS
        if overdue or len(groups[-1]) == _GROUP:
            groups.append([])
            slack.append(step >= last_slack + _SLACK_STEPS - 1)
            last_slack = step if slack[-1] else last_slack
        groups[-1].append(number)
    return np.array([group + [-1] * (_GROUP - len(group)) for group in groups]), [*slack, False]


@kernel
def _tabulate(summary: np.ndarray, first: int, stride: int, tables: np.ndarray) -> None:
    """For each note length and start, the sustain's evidence, without and with the onset's."""
    width = tables.shape[1]
    sustain, onset = np.empty(width + _LENGTHS[-1], np.int8), np.empty(width, np.int8)
    total = np.empty(width, np.int16)
    limit, low = np.int16(_TABLE_LIMIT), np.int16(-_TABLE_LIMIT)
    for key in range(12):
        _copy_from(summary[0, key], first, stride, False, sustain)
        _copy_from(summary[1, key], first, stride, True, onset)
        total[:] = 0
        summed = 0
        for table in range(len(_LENGTHS)):
            for lag in range(summed, _LENGTHS[table]):
                later = sustain[lag:]
                for i in range(width):
                    total[i] += later[i]
            summed, factor = _LENGTHS[table], _FACTORS[table]
            held, struck = tables[12 * table + key], tables[12 * (table + len(_LENGTHS)) + key]
            for i in range(width):
                value = np.int16(total[i] * factor + 128)
                held[i] = max(min(np.int16(value >> 8), limit), low)
                struck[i] = max(min(np.int16(np.int16(value + 64 * onset[i]) >> 8), limit), low)


@kernel
def _copy_from(row: np.ndarray, first: int, stride: int, peaks: bool, target: np.ndarray) -> None:
    """With a stride of 2, take each pair's mean, or its maximum for `peaks`."""
    target[:] = 0
    source = row[stride * max(first, 0) : stride * (first + len(target))]
    rest = target[max(-first, 0) :]
    if stride == 1:
        for i in range(len(source)):
            rest[i] = source[i]
    else:
        for i in range(len(source) // 2):
            a, b = source[2 * i], source[2 * i + 1]
            rest[i] = max(a, b) if peaks else np.int8(a + b) >> 1


@kernel
def slide(
    summary: np.ndarray, firsts: np.ndarray, plan: Plan
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each block of the tiles that begin at `firsts`: the best score, its step and variant."""
    offsets, penalties, bounds, gains, priors, width, tile, stride = plan
    size, per_tile = tile + 2 * EDGE, tile // BLOCK
    scores = np.empty(len(firsts) * per_tile, np.int16)
    steps, variants = np.empty(len(scores), np.int32), np.empty(len(scores), np.int16)
    tables = np.zeros((_N_ROWS + 1, width), np.int8)
    flat, one, two = tables.ravel(), np.uint64(1), np.uint64(2)
    # Each group reads the totals of the later ones from one half, and writes the other.
    totals, half = np.zeros(2 * size + 128, np.int16), np.uint64(size + 64)
    best = np.empty(size, np.int32)
    for number, first in enumerate(firsts):
        _tabulate(summary, first - EDGE, stride, tables)
        best[:] = -(2**31)
        for variant in range(len(priors)):
            out = np.uint64(0)
            for i in range(np.uint64(size)):
                totals[i + one] = 0
            for group in range(bounds[variant + 1] - 1, bounds[variant] - 1, -1):
                later, out, penalty = out, half - out, penalties[group]
                a, b = offsets[group, 0], offsets[group, 1]
                c, d = offsets[group, 2], offsets[group, 3]
                # Unsigned indices and a cast after each sum keep this in 8- and 16-bit vectors.
                for i in range(np.uint64(size)):
                    notes = np.int8(flat[a + i] + flat[b + i] + flat[c + i] + flat[d + i])
                    moved = np.int16(max(totals[later + i], totals[later + i + two]) - penalty)
                    totals[out + i + one] = max(totals[later + i + one], moved) + notes
            gain, prior = gains[variant], priors[variant]
            for i in range(np.uint64(size)):
                score = np.int32(np.float32(totals[out + i + one]) * gain - prior)
                best[i] = max(best[i], np.int32((score << 16) | variant))
        for block in range(per_tile):
            top = EDGE + block * BLOCK
            for step in range(top, top + BLOCK):
                top = step if best[step] > best[top] else top
            at = number * per_tile + block
            scores[at], variants[at] = best[top] >> 16, best[top] & 0xFFFF
            steps[at] = first + top - EDGE
    return scores, steps, variants
