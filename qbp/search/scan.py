"""Slide the phrase's strongest notes over every song, in every key and at every tempo.

The scan folds the octaves and works in steps of two frames, in 8- and 16-bit integers. It only
has to contain the answer: later stages rank the places that it shortlists.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qbp.compiling import kernel
from qbp.features.smoothing import moving_max
from qbp.features.summary import FRAMES_PER_STEP, UNIT, fold_octaves
from qbp.search.query import Limits, Songs

TEMPO_STEP = 1.08
MAX_NOTES = 32
TEMPO_PRIOR = 0.3
SLACK_PENALTY = 0.025
SLACK_STEPS = 5
# A note's evidence is tabulated at these lengths, with and without its onset.
_LENGTHS = np.array([1, 2, 3, 4, 6, 9])
_GROUP = 4
_TILE = 1024
_EDGE = 16
_BLOCK = 8
# Longer notes count for more. The tables hold quarters of the summary's units, so that a group's
# sum fits 8 bits.
_WEIGHTS = np.sqrt(_LENGTHS / 3)
_FACTORS = np.round(64 * _WEIGHTS / _LENGTHS).astype(np.int16)
_TABLE_UNIT, _TABLE_LIMIT = UNIT / 4, 127 // _GROUP
_N_ROWS = 2 * len(_LENGTHS) * 12
_SCALE = 2048
_GAP = 24


class Places(NamedTuple):
    """Parallel arrays. The phrase starts at `frame`, and `key` is the song's minus its own."""

    song_id: np.ndarray
    frame: np.ndarray
    tempo: np.ndarray
    key: np.ndarray
    score: np.ndarray


class Scanner:
    """The songs' summaries, laid end to end."""

    def __init__(self, songs: Songs) -> None:
        ids, pieces, gap = [], [], np.zeros((2, 12, _GAP), np.int8)
        for song_id, summary in songs.read_all("summary"):
            ids.append(song_id)
            pieces += [gap, summary]
        self._ids = np.array(ids, int)
        self._starts = np.cumsum([piece.shape[-1] for piece in pieces])[::2]
        self._summary = np.concatenate([*pieces, gap], axis=-1)

    def shortlist(self, roll: np.ndarray, limits: Limits, count: int) -> Places:
        """The `count` best places, at least half a second apart."""
        tempi = tempo_grid(limits.tempo, TEMPO_STEP)
        keys = np.unique(-np.arange(limits.transpose[0], limits.transpose[1] + 1) % 12)
        best, step, how = _scan(self._summary, *plan(strongest_notes(roll), tempi, keys))
        close = np.diff(step) < _BLOCK
        beaten = np.zeros(len(best), bool)
        beaten[:-1] = close & (best[:-1] < best[1:])
        beaten[1:] |= close & (best[1:] <= best[:-1])
        peaks = np.flatnonzero(~beaten & (step < self._summary.shape[-1] - _GAP))
        if len(peaks) > count:
            peaks = peaks[np.argpartition(-best[peaks], count)[:count]]
        song = np.searchsorted(self._starts - _GAP, step[peaks], "right") - 1
        return Places(
            self._ids[song],
            FRAMES_PER_STEP * (step[peaks] - self._starts[song]),
            tempi[how[peaks] % len(tempi)],
            keys[how[peaks] // len(tempi)],
            best[peaks] / _SCALE,
        )


def tempo_grid(span: tuple[float, float], step: float) -> np.ndarray:
    """Powers of `step`, moved into the span, that leave none of it over half a step away."""
    low, high = np.round(np.log(span) / np.log(step))
    return np.clip(step ** np.arange(low, high + 1), *span)


def strongest_notes(roll: np.ndarray) -> np.ndarray:
    """Rows of pitch class, first frame, end frame, sustain and onset strength, in time order."""
    sustain, onset = fold_octaves(roll)
    attack = moving_max(onset, 3)
    starts = (onset > 0.3) & (onset == attack)
    rows = []
    for key in range(12):
        edges = np.flatnonzero(np.diff((sustain[key] > 0.3) | starts[key], prepend=0, append=0))
        for first, end in zip(edges[::2], edges[1::2], strict=True):
            cuts = [first, *(first + 2 + np.flatnonzero(starts[key, first + 2 : max(end - 1, 0)]))]
            for a, b in zip(cuts, [*cuts[1:], end], strict=True):
                rows.append((key, a, b, min(sustain[key, a:b].mean(), 1), min(attack[key, a], 1)))
    notes = np.array(rows)
    notes = notes[np.argsort(-np.sqrt(notes[:, 2] - notes[:, 1]) * notes[:, 3] - notes[:, 4])]
    notes = notes[:MAX_NOTES]
    return notes[np.argsort(notes[:, 1], kind="stable")]


class Plan(NamedTuple):
    """What to add up for each key and tempo, the tempo varying fastest.

    Variant `v` owns the groups `bounds[v] : bounds[v + 1]`, in time order. A group has `_GROUP`
    offsets into the flattened tables, whose rows are `width` long.
    """

    offsets: np.ndarray
    penalties: np.ndarray
    bounds: np.ndarray
    gains: np.ndarray
    priors: np.ndarray
    width: int


def plan(notes: np.ndarray, tempi: np.ndarray, keys: np.ndarray) -> Plan:
    pitch_class, first, end, _, onset = notes.T
    struck = onset > 0.3
    width = _TILE + int(first.max() * tempi.max() / FRAMES_PER_STEP) + 2
    offsets, penalties, totals = [], [], []
    for tempo in tempi:
        steps = np.round(first * tempo / FRAMES_PER_STEP)
        length = (end - first) * tempo / FRAMES_PER_STEP
        table = np.abs(np.log(length[:, None] / _LENGTHS)).argmin(axis=1)
        totals.append(_TABLE_UNIT * (_WEIGHTS[table] + struck).sum())
        rows = 12 * (table + len(_LENGTHS) * struck) + (pitch_class + keys[:, None]) % 12
        members, slack = _groups(steps)
        # The row after the tables holds zeros, and fills short groups.
        offsets.append(np.where(members < 0, _N_ROWS * width, (rows * width + steps)[:, members]))
        penalties.append(np.where(slack, max(round(SLACK_PENALTY * totals[-1]), 1), 2**13))
    sizes = np.tile([len(row) for row in penalties], len(keys))
    return Plan(
        np.concatenate(offsets, axis=1).reshape(-1, _GROUP).astype(np.uint64),
        np.tile(np.concatenate(penalties), len(keys)).astype(np.int16),
        np.cumsum([0, *sizes]),
        np.tile(_SCALE / np.array(totals), len(keys)).astype(np.float32),
        np.tile(_SCALE * TEMPO_PRIOR * np.abs(np.log(tempi)), len(keys)).astype(np.float32),
        width,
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


@kernel
def _tabulate(summary: np.ndarray, first: int, tables: np.ndarray) -> None:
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
def _copy_from(row: np.ndarray, first: int, target: np.ndarray) -> None:
    target[:] = 0
    source, rest = row[max(first, 0) : first + len(target)], target[max(-first, 0) :]
    for i in range(len(source)):
        rest[i] = source[i]


@kernel
def _scan(
    summary: np.ndarray,
    offsets: np.ndarray,
    penalties: np.ndarray,
    bounds: np.ndarray,
    gains: np.ndarray,
    priors: np.ndarray,
    width: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each block of starts: the best score, its step, and its variant."""
    kept = _TILE - 2 * _EDGE
    n_tiles, per_tile = -(-summary.shape[2] // kept), kept // _BLOCK
    scores = np.empty(n_tiles * per_tile, np.int16)
    steps, hows = np.empty(len(scores), np.int32), np.empty(len(scores), np.int16)
    tables = np.zeros((_N_ROWS + 1, width), np.int8)
    flat, one, two = tables.ravel(), np.uint64(1), np.uint64(2)
    later, total = np.zeros(_TILE + 2, np.int16), np.zeros(_TILE + 2, np.int16)
    best = np.empty(_TILE, np.int32)
    for tile in range(n_tiles):
        _tabulate(summary, tile * kept - _EDGE, tables)
        best[:] = -(2**31)
        for variant in range(len(priors)):
            total[:] = 0
            for group in range(bounds[variant + 1] - 1, bounds[variant] - 1, -1):
                later, total, penalty = total, later, penalties[group]
                a, b = offsets[group, 0], offsets[group, 1]
                c, d = offsets[group, 2], offsets[group, 3]
                # Unsigned indices and a cast after each sum keep this in 8- and 16-bit vectors.
                for i in range(np.uint64(_TILE)):
                    notes = np.int8(flat[a + i] + flat[b + i] + flat[c + i] + flat[d + i])
                    moved = np.int16(max(later[i], later[i + two]) - penalty)
                    total[i + one] = max(later[i + one], moved) + notes
            gain, prior = gains[variant], priors[variant]
            for i in range(np.uint64(_TILE)):
                score = np.int32(np.float32(total[i + one]) * gain - prior)
                best[i] = max(best[i], np.int32((score << 16) | variant))
        for block in range(per_tile):
            top = _EDGE + block * _BLOCK
            for step in range(top, top + _BLOCK):
                top = step if best[step] > best[top] else top
            at = tile * per_tile + block
            scores[at], hows[at] = best[top] >> 16, best[top] & 0xFFFF
            steps[at] = tile * kept + top - _EDGE
    return scores, steps, hows
