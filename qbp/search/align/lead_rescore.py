"""Align the phrase's line with places in the lead lines, at the full rate and in finer keys.

The recurrence is that of `lags.py`, with the e[t, lag] of `candidates/lead_scan.py`.
"""

from __future__ import annotations

import numpy as np

from qbp.features import lead
from qbp.runtime.compiling import inlined, kernel
from qbp.runtime.loops import argmax, sum_of
from qbp.runtime.simd import convert, larger, load, neighbour, repeat, store
from qbp.search.align.alignment import Alignment, View, slopes
from qbp.search.align.constants import (
    LEAD_KEY_NUDGES,
    LEAD_LAGS,
    LEAD_SLIP_PENALTY,
    LEAD_TEMPO_NUDGES,
)
from qbp.search.align.lags import follow_maxima
from qbp.search.candidates.blocks import shortlist
from qbp.search.candidates.constants import LEAD_TEMPO_PRIOR
from qbp.search.candidates.lead_lines import (
    CODES_PER_OCTAVE,
    UNIT,
    LeadLines,
    evidence_by_class,
    tabulate,
)
from qbp.search.candidates.lead_scan import LeadPlaces, Line
from qbp.search.phrase.transcription import Transcription
from qbp.types import Limits

_SLIP = np.float32(LEAD_SLIP_PENALTY * UNIT)


def rescore_lead(
    lines: LeadLines, phrase: Transcription, places: LeadPlaces, limits: Limits, count: int
) -> list[Alignment]:
    """The best `count` places, best first, each in its best key and tempo."""
    line = Line.of(phrase)
    tempi = np.clip(places.tempo[:, None] * LEAD_TEMPO_NUDGES, *limits.tempo)
    firsts, keys = places.position - LEAD_LAGS // 2, places.key[:, None] + LEAD_KEY_NUDGES
    fits, paths = _fit_each(
        lines.codes, evidence_by_class(CODES_PER_OCTAVE), line, firsts, keys, tempi
    )
    positions, path_tempi, found = firsts[:, None] + paths, slopes(paths), []
    for i in shortlist(lines.songs_at(positions), fits[:, 0], count):
        score, key = fits[i].tolist()
        key = _in_songs_octave(key / lead.CODES_PER_SEMITONE, lines, phrase, line, positions[i])
        # A singer between two keys is in whichever the limits allow.
        shift = int(np.clip(round(key), -limits.transpose[1], -limits.transpose[0]))
        shift = shift if abs(key - shift) < 1 else round(key)
        song_id, frames = lines.locate(positions[i])
        path = np.interp(np.arange(phrase.n_frames), line.frames, np.maximum.accumulate(frames))
        measures = key - shift, float(path_tempi[i]), float(places.score[i]), score
        found.append(Alignment(song_id, path.astype(int), shift, *measures, View.LEAD))
    return found


def _in_songs_octave(
    key: float, lines: LeadLines, phrase: Transcription, line: Line, positions: np.ndarray
) -> float:
    """The song's pitch minus the phrase's, which is `key` semitones and some octaves."""
    codes = np.take(lines.codes, positions, axis=1, mode="clip")
    pitch, weight, _ = phrase.line[:, line.frames]
    weight = weight * codes[lead.STRENGTH] + 1e-9
    distance = weight @ (lead.roll_rows(codes[lead.PITCH]) - pitch) / weight.sum()
    return key + 12 * round((distance - key) / 12)


@kernel
def _fit_each(
    codes: np.ndarray,
    by_class: np.ndarray,
    line: Line,
    firsts: np.ndarray,
    keys: np.ndarray,
    tempi: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each place's score and key, and its path: the best tempo, then the best key at it."""
    n, n_tempi = len(line.frames), tempi.shape[1]
    fits, paths = np.empty((len(firsts), 2)), np.empty((len(firsts), n), np.int64)
    both = np.full((2, n + 1, LEAD_LAGS + 2), -1e9, np.float32)
    both[:, n] = 0
    totals, spare, gain = both[0], both[1], 1 / (UNIT * sum_of(line.weight))
    for i in range(len(firsts)):
        table = np.empty(
            (CODES_PER_OCTAVE + 2, int(n * tempi[i, argmax(tempi[i])]) + LEAD_LAGS + 1), np.int16
        )
        tabulate(codes, firsts[i], 1, by_class, table)
        best, best_key, best_tempo = -1e9, keys[i, 0], tempi[i, 0]
        for option in range(n_tempi + keys.shape[1] - 1):
            tempo = tempi[i, option] if option < n_tempi else best_tempo
            key = keys[i, max(option - n_tempi + 1, 0)]
            score = gain * _align(table, line, key, tempo, spare) - LEAD_TEMPO_PRIOR * abs(
                np.log(tempo)
            )
            if score > best:
                best, best_key, best_tempo, totals, spare = score, key, tempo, spare, totals
        fits[i, 0], fits[i, 1] = best, best_key
        follow_maxima(totals, _SLIP, paths[i])
        for t in range(n):
            paths[i, t] += int(t * best_tempo + 0.5)
    return fits, paths


@inlined
def _align(table: np.ndarray, line: Line, key: int, tempo: float, totals: np.ndarray) -> float:
    """Fill `totals[t, 1 + lag]` with T[t, lag], and return the largest T[0, lag]."""
    _, pitch, weight, onset = line
    width, total = table.shape[1], repeat(np.float32(0), LEAD_LAGS)
    for t in range(len(pitch) - 1, -1, -1):
        total = larger(total, larger(neighbour(total, -1), neighbour(total, 1)) - _SLIP)
        row = CODES_PER_OCTAVE if pitch[t] < 0 else (pitch[t] + key) % CODES_PER_OCTAVE
        first = int(t * tempo + 0.5)
        total = total + convert(load(table, row * width + first, LEAD_LAGS), np.float32) * weight[t]
        if onset[t]:
            onsets = load(table, (CODES_PER_OCTAVE + 1) * width + first, LEAD_LAGS)
            total = total + convert(onsets, np.float32) * onset[t]
        store(totals, t * totals.shape[1] + 1, total)
    return totals[0, argmax(totals[0])]
