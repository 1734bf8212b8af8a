"""Find a melody's pitches in order in the summaries, while each note takes its own time.

For one key and one typical length, notes i = 0 .. n - 1, and a note that starts at step s:

    e[i, s, d] = min(CEILING, onset[pitch(i), s] - RESTRUCK * max(onset[pitch(i), s + 2 : s + d])
                              + SUSTAIN_WEIGHT * mean(sustain[pitch(i), s : s + d]))
    T[n, s] = 0
    T[i, s] = max(T[i + 1, s] - cost[i, 0], e[i, s, d] + T[i + 1, s + d] - cost[i, d] for d > 0)
    score[s] = T[0, s] / n

A length of 0 drops the note. The evidence is the mix's, with the lead voice's added to it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qbp.features import lead
from qbp.features.summary import FRAMES_PER_STEP, UNIT
from qbp.runtime.compiling import inlined, kernel
from qbp.runtime.simd import larger, load, store
from qbp.search.candidates.blocks import BLOCK, best_peaks, keep_best_of_blocks
from qbp.search.candidates.constants import (
    AS_PLAYED_COST,
    CEILING,
    DEAREST_LENGTH,
    DROP_COST,
    HELD_FRAMES,
    IGNORED_COST,
    LONG_NOTES_COST,
    LONGEST_FRAMES,
    MOST_CHAINED,
    RESTRUCK,
    ROOM_FOR_LOOSE,
    SLIP_COST,
    SUSTAIN_WEIGHT,
    TYPICAL_FRAMES,
    UNTYPICAL_COST,
    VOICE_EVIDENCE,
    VOICE_SPREAD,
)
from qbp.search.candidates.excerpts import Excerpts
from qbp.search.candidates.mix_scan import Places, allowed_keys
from qbp.search.candidates.prefilter import Prefiltered
from qbp.search.candidates.summaries import Summaries
from qbp.search.phrase.rolls import END, FIRST, PITCH
from qbp.search.phrase.transcription import Transcription
from qbp.types import Limits

_TILE, _N_LANES = 512, 64
_LONGEST, _HELD = LONGEST_FRAMES // FRAMES_PER_STEP, HELD_FRAMES // FRAMES_PER_STEP
_NEVER = 2**13


class LooseProbe(NamedTuple):
    """`costs` is (typical lengths, notes, steps), in the summary's units."""

    classes: np.ndarray
    costs: np.ndarray
    keys: np.ndarray
    tempi: np.ndarray


def gaps_of(notes: np.ndarray) -> np.ndarray:
    """The frames from each note's start to the next one's."""
    return np.diff(notes[:, FIRST], append=notes[-1, END])


def length_costs(notes: np.ndarray, tempi: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """What each note pays to last each of `frames`, from 0 on: (tempi, notes, frames).

    A tempo is the song's typical length over the phrase's. Lengths not to try cost infinity.
    """
    gaps, lengths = gaps_of(notes), frames.clip(1) / tempi[:, None, None]
    as_played = AS_PLAYED_COST * np.log(lengths / gaps[:, None]) ** 2
    costs = np.minimum(
        as_played, IGNORED_COST + UNTYPICAL_COST * np.log(lengths / np.median(gaps)) ** 2
    )
    costs[costs > DEAREST_LENGTH] = np.inf
    is_slip = np.isin(np.abs(np.diff(notes[:, PITCH], append=np.inf)), (1, 2)) & (
        gaps < 0.8 * np.median(gaps)
    )
    costs[..., 0] = np.where(is_slip, SLIP_COST, DROP_COST)
    return (
        costs + LONG_NOTES_COST * np.log(tempi * np.median(gaps) / TYPICAL_FRAMES[0])[:, None, None]
    )


def make_loose_probe(melody: Transcription, limits: Limits, *, prefiltered: bool) -> LooseProbe:
    tempi = np.array(TYPICAL_FRAMES) / np.median(gaps_of(melody.notes))
    costs = length_costs(melody.notes, tempi, FRAMES_PER_STEP * np.arange(_LONGEST + 1))
    rounded = np.round(UNIT * costs[:, :MOST_CHAINED]).clip(max=_NEVER).astype(np.int16, order="C")
    keys = np.array([0]) if prefiltered else allowed_keys(limits)
    return LooseProbe(melody.notes[:MOST_CHAINED, PITCH].astype(int) % 12, rounded, keys, tempi)


def scan_loosely(
    summaries: Summaries, probe: LooseProbe, count: int, prefiltered: Prefiltered | None = None
) -> Places:
    """The `count` best places, at least a block apart: anywhere, or among the `prefiltered`."""
    if prefiltered is None:
        scores, steps, variants = _slide(summaries.mix, summaries.voice, probe)
        chosen = best_peaks(scores, steps, summaries.n_steps, count)
        steps, moved = steps[chosen], np.zeros_like(chosen)
    else:
        span = ROOM_FOR_LOOSE * len(probe.classes) / FRAMES_PER_STEP
        excerpts = Excerpts(prefiltered.frame // FRAMES_PER_STEP, prefiltered.key, span)
        voice = excerpts.of_line(summaries.voice, [0], lead.CODES_PER_SEMITONE, 1)
        scores, steps, variants = _slide(summaries.mix_in(excerpts), voice, probe)
        (chosen, steps), moved = excerpts.best(scores, steps), prefiltered.key
    tempo, key = np.divmod(variants[chosen], len(probe.keys))
    scores = scores[chosen] / (UNIT * len(probe.classes))
    keys = probe.keys[key] + moved
    places = Places(*summaries.locate(steps), probe.tempi[tempo], keys, 0 * scores, scores)
    return places.shortlisted(count)


@inlined
def add_voice(
    pitches: np.ndarray, strengths: np.ndarray, onsets: np.ndarray, unit: float, values: np.ndarray
) -> None:
    """Add a lead line's codes to sustain and onset evidence, whose rows wrap round."""
    for t in range(len(pitches)):
        if strengths[t]:
            row, gain = lead.ZERO_ROW + pitches[t] / lead.CODES_PER_SEMITONE, unit * VOICE_EVIDENCE
            for near in (int(row), int(row) + 1):
                value = (
                    gain
                    * lead.CHANCES[strengths[t]]
                    * np.exp(-0.5 * ((near - row) / VOICE_SPREAD) ** 2)
                )
                values[0, near % values.shape[1], t] += value
                values[1, near % values.shape[1], t] += value * onsets[t] / lead.TOP_CODE


@kernel
def _slide(
    mix: np.ndarray, voice: np.ndarray, probe: LooseProbe
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each block of steps: the best total, its step and its variant."""
    classes, costs, keys = probe[:3]
    n_tiles = -(-mix.shape[2] // _TILE)
    scores = np.empty(n_tiles * _TILE // BLOCK, np.float32)
    starts, variants = np.empty(len(scores), np.int64), np.empty(len(scores), np.int64)
    table = np.empty((mix.shape[1], min(_HELD, costs.shape[2]), _TILE), np.int16)
    totals = np.empty(_TILE + _LONGEST, np.int16)
    best, winners = np.empty(_TILE, np.float32), np.zeros(_TILE, np.int32)
    # Tiles go backwards, and each hands the start of every T[i + 1] to the one before it.
    edges = np.zeros((len(costs), len(keys), len(classes), _LONGEST), np.int16)
    for tile in range(n_tiles - 1, -1, -1):
        _tabulate(mix, voice, tile * _TILE, table)
        best[:] = -_NEVER
        for tempo in range(len(costs)):
            for key in range(len(keys)):
                _sum_up(table, classes, keys[key], costs[tempo], edges[tempo, key], totals)
                variant = np.int32(tempo * len(keys) + key)
                for s in range(_TILE):
                    total = np.float32(totals[s])
                    winners[s], best[s] = (
                        variant if total > best[s] else winners[s],
                        max(total, best[s]),
                    )
        keep_best_of_blocks(best, winners, tile * _TILE, scores, starts, variants)
    return scores, starts, variants


@inlined
def _tabulate(mix: np.ndarray, voice: np.ndarray, first: int, table: np.ndarray) -> None:
    """Fill `table[class, d - 1, s]` with e."""
    # Loops of a constant length would be unrolled, which takes seconds to compile.
    n_rows, n_held, width = table.shape
    values, sums = np.zeros((2, n_rows, width + n_held), np.float32), np.empty(width, np.float32)
    again, ceiling = np.empty(width, np.float32), np.float32(UNIT * CEILING)
    part = slice(first, first + width + n_held)
    for channel in range(len(mix)):
        for row in range(n_rows):
            source = mix[channel, row, part]
            for s in range(len(source)):
                values[channel, row, s] = source[s]
    add_voice(voice[0, part], voice[1, part], voice[2, part], float(UNIT), values)
    for row in range(n_rows):
        sums[:], again[:] = 0, 0
        for held in range(n_held):
            weight, later = np.float32(SUSTAIN_WEIGHT / (held + 1)), values[0, row, held:]
            share, onsets = np.float32(RESTRUCK * (held > 1)), values[1, row, held:]
            for s in range(width):
                sums[s], again[s] = sums[s] + later[s], max(again[s], share * onsets[s])
                table[row, held, s] = np.int32(
                    min(values[1, row, s] - again[s] + weight * sums[s], ceiling)
                )


@inlined
def _sum_up(
    table: np.ndarray,
    classes: np.ndarray,
    key: int,
    costs: np.ndarray,
    edges: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Fill `totals` with T[0] for one tile."""
    totals[:] = 0
    for i in range(len(classes) - 1, -1, -1):
        for d in range(costs.shape[1] - 1):
            totals[_TILE + d], edges[i, d] = edges[i, d], totals[d]
        row, own = (classes[i] + key) % 12 * _HELD, costs[i]
        for s in range(0, _TILE, _N_LANES):
            total = load(totals, s, _N_LANES) - own[0]
            for d in range(1, len(own)):
                if own[d] < _NEVER:
                    heard = load(table, (row + min(d, _HELD) - 1) * _TILE + s, _N_LANES)
                    total = larger(total, heard + load(totals, s + d, _N_LANES) - own[d])
            store(totals, s, total)
