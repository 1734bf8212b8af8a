"""Slide the phrase's line over the songs' lead lines, in every key, stretching it as it goes.

The phrase is sampled at a few tempi, in steps i = 0 .. n - 1. For one of them and one key, with E
the table of `lead_lines.tabulate`, and a phrase that starts at step s of the song:

    e[i, s] = weight[i] * E[class(i) + key, s] + onset[i] * E[onsets, s]
    T[n, s] = 0
    T[i, s] = e[i, s] + max(T[i + 1, s + 1], T[i + 1, s] - SLIP, T[i + 1, s + 2] - SLIP)
    score[s] = T[0, s] / (the total weight) - LEAD_TEMPO_PRIOR * |log tempo|

A step of rest reads the table's row for rests in place of a class.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qbp.features.lead import CODES_PER_SEMITONE, OTHER_PITCH, PITCH, ZERO_ROW
from qbp.runtime.compiling import inlined, kernel
from qbp.runtime.loops import sum_of
from qbp.runtime.simd import larger, load, store
from qbp.search.candidates.blocks import BLOCK, best_peaks, keep_best_of_blocks, shortlist
from qbp.search.candidates.constants import (
    LEAD_SLIP,
    LEAD_STRIDE,
    LEAD_TEMPO_PRIOR,
    LEAD_TEMPO_STEP,
    ONSET_WEIGHT,
    REST_WEIGHT,
)
from qbp.search.candidates.excerpts import Excerpts
from qbp.search.candidates.lead_lines import (
    CODES_PER_OCTAVE,
    UNIT,
    LeadLines,
    evidence_by_class,
    near_singing,
    tabulate,
)
from qbp.search.candidates.mix_scan import allowed_keys, tempo_grid
from qbp.search.candidates.prefilter import Prefiltered
from qbp.search.phrase.transcription import Transcription
from qbp.types import Limits

_N_CLASSES = 24
_TILE, _N_LANES = 512, 64
# Weights are whole numbers, with this for 1. So many steps then fit 16 bits, and the rest wait.
_WEIGHT_UNIT, _MOST_WEIGHT = 6, np.iinfo(np.int16).max // UNIT
_SLIP = round(LEAD_SLIP * _WEIGHT_UNIT * UNIT)


class Line(NamedTuple):
    """The `frames` of a phrase that are left when its rests are cut short.

    `pitch` is a lead line's code, within one octave, or -1 in a rest.
    """

    frames: np.ndarray
    pitch: np.ndarray
    weight: np.ndarray
    onset: np.ndarray

    @classmethod
    def of(cls, phrase: Transcription) -> Line:
        frames = near_singing(phrase.line[1] > 0)
        pitch, weight, onset = phrase.line[:, frames]
        codes = np.round(CODES_PER_SEMITONE * (pitch - ZERO_ROW)).astype(int) % CODES_PER_OCTAVE
        sings = weight > 0
        weight = np.where(sings, weight, np.float32(REST_WEIGHT))
        return cls(frames, np.where(sings, codes, -1), weight, np.float32(2 * ONSET_WEIGHT) * onset)


class LeadProbe(NamedTuple):
    """A line made ready for scanning. Tempo `k` owns the steps `bounds[k] : bounds[k + 1]`."""

    steps: np.ndarray  # Rows of class, weight and onset.
    bounds: np.ndarray
    tempi: np.ndarray
    keys: np.ndarray  # In classes.
    stride: int


class LeadPlaces(NamedTuple):
    """Parallel arrays. The phrase starts at `position`, and the song is `key` codes higher."""

    position: np.ndarray
    tempo: np.ndarray
    key: np.ndarray
    score: np.ndarray


def make_lead_probe(phrase: Transcription, limits: Limits, *, prefiltered: bool) -> LeadProbe:
    line, stride = Line.of(phrase), LEAD_STRIDE
    tempi, each = tempo_grid(limits.tempo, LEAD_TEMPO_STEP), []
    for tempo in tempi:
        edges = np.arange(0, len(line.frames) - 0.5, stride / tempo)
        middles = (edges + stride / tempo / 2).astype(int).clip(max=len(line.frames) - 1)
        pitch = line.pitch[middles]
        classes = np.where(
            pitch < 0, -1, (pitch * _N_CLASSES / CODES_PER_OCTAVE).round() % _N_CLASSES
        )
        onsets = np.maximum.reduceat(line.onset, edges.astype(int)) / stride
        weights = np.round(_WEIGHT_UNIT * np.column_stack([line.weight[middles], onsets]))
        fits = np.cumsum(weights.sum(axis=1)) <= _MOST_WEIGHT
        each.append(np.column_stack([classes, weights])[fits].astype(np.int16))
    semitones = np.array([0]) if prefiltered else allowed_keys(limits)
    keys = np.unique((2 * semitones[:, None] + ([-1, 0, 1] if phrase.is_sung else 0)) % _N_CLASSES)
    return LeadProbe(np.concatenate(each), np.cumsum([0, *map(len, each)]), tempi, keys, stride)


def scan_lead(
    lines: LeadLines, probe: LeadProbe, count: int, prefiltered: Prefiltered | None = None
) -> LeadPlaces:
    """The `count` best places, at least a block apart: anywhere, or among the `prefiltered`."""
    evidence, stride = evidence_by_class(_N_CLASSES), probe.stride
    if prefiltered is None:
        scores, steps, variants = _slide(lines.codes, evidence, probe)
        chosen = best_peaks(scores, steps, -(-lines.codes.shape[1] // stride), count)
        steps, moved = steps[chosen], np.zeros_like(chosen)
    else:
        excerpts = Excerpts(
            prefiltered.frame // stride, prefiltered.key, np.diff(probe.bounds).max()
        )
        codes = excerpts.of_line(lines.codes, [PITCH, OTHER_PITCH], CODES_PER_SEMITONE, stride)
        scores, steps, variants = _slide(codes, evidence, probe)
        (chosen, steps), moved = excerpts.best(scores, steps), prefiltered.key
    tempo, key = np.divmod(variants[chosen], len(probe.keys))
    keys = probe.keys[key] * (CODES_PER_OCTAVE // _N_CLASSES) + CODES_PER_SEMITONE * moved
    places = stride * steps, probe.tempi[tempo], keys % CODES_PER_OCTAVE, scores[chosen]
    best = np.sort(shortlist(lines.songs_at(places[0][:, None]), scores[chosen], count)).astype(int)
    return LeadPlaces(*(column[best] for column in places))


@kernel
def _slide(
    codes: np.ndarray, evidence: np.ndarray, probe: LeadProbe
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each block of steps: the best score, its step and its variant."""
    steps, bounds, tempi, keys, stride = probe
    n_tiles = -(-codes.shape[1] // (stride * _TILE))
    scores = np.empty(n_tiles * _TILE // BLOCK, np.float32)
    starts, variants = np.empty(len(scores), np.int64), np.empty(len(scores), np.int64)
    table, totals = np.empty((_N_CLASSES + 2, _TILE), np.int16), np.empty(_TILE + 2, np.int16)
    best, winners = np.empty(_TILE, np.float32), np.zeros(_TILE, np.int32)
    # Tiles go backwards, and each hands the first two of every T[i + 1] to the one before it.
    edges = np.zeros((len(keys), len(steps), 2), np.int16)
    for tile in range(n_tiles - 1, -1, -1):
        tabulate(codes, tile * _TILE * stride, stride, evidence, table)
        best[:] = -1
        for tempo in range(len(tempi)):
            own = slice(bounds[tempo], bounds[tempo + 1])
            gain = np.float32(1 / (UNIT * sum_of(steps[own, 1])))
            prior = np.float32(LEAD_TEMPO_PRIOR * abs(np.log(tempi[tempo])))
            for key in range(len(keys)):
                _sum_up(table, steps[own], keys[key], edges[key, own], totals)
                variant = np.int32(tempo * len(keys) + key)
                for s in range(_TILE):
                    score = np.float32(totals[s]) * gain - prior
                    winners[s], best[s] = (
                        variant if score > best[s] else winners[s],
                        max(score, best[s]),
                    )
        keep_best_of_blocks(best, winners, tile * _TILE, scores, starts, variants)
    return scores, starts, variants


@inlined
def _sum_up(
    table: np.ndarray, steps: np.ndarray, key: int, edges: np.ndarray, totals: np.ndarray
) -> None:
    """Fill `totals` with T[0] for one tile."""
    totals[:] = 0
    for i in range(len(steps) - 1, -1, -1):
        weight, onset = steps[i, 1], steps[i, 2]
        row = _N_CLASSES if steps[i, 0] < 0 else (steps[i, 0] + key) % _N_CLASSES
        for side in range(2):
            totals[_TILE + side], edges[i, side] = edges[i, side], totals[side]
        for s in range(0, _TILE, _N_LANES):
            slipped = larger(load(totals, s, _N_LANES), load(totals, s + 2, _N_LANES)) - _SLIP
            total = larger(load(totals, s + 1, _N_LANES), slipped)
            total = total + load(table, row * _TILE + s, _N_LANES) * weight
            store(totals, s, total + load(table, (_N_CLASSES + 1) * _TILE + s, _N_LANES) * onset)
