"""Align a melody whose rhythm is loose, at full pitch range and frame rate.

The recurrence is that of `candidates/loose_scan.py`, without RESTRUCK and with a total for each
octave. From one note to the next the octave may change, at a cost, if that turns their leap round.
"""

from __future__ import annotations

import numpy as np

from qbp.features import lead
from qbp.features.settings import N_PITCHES
from qbp.runtime.compiling import inlined, kernel
from qbp.runtime.loops import argmax
from qbp.runtime.simd import larger, load, smaller, store
from qbp.search.align.alignment import Alignment, View
from qbp.search.align.constants import (
    ALIGNED_CEILING,
    INVERSION_COST,
    LONGER_WAY_COST,
    ROOM_TO_STRETCH,
    SCAN_SHARE,
)
from qbp.search.align.evidence import evidence
from qbp.search.candidates.blocks import shortlist
from qbp.search.candidates.constants import HELD_FRAMES, LONGEST_FRAMES, SUSTAIN_WEIGHT
from qbp.search.candidates.loose_scan import add_voice, gaps_of, length_costs
from qbp.search.candidates.mix_scan import Places
from qbp.search.phrase.rolls import END, FIRST, PITCH
from qbp.search.phrase.transcription import Transcription
from qbp.search.windows import window_batches
from qbp.types import SongArrays

_N_LANES = 32
# The first note may start this many frames either side of the scan's place.
_SLACK = 6
_N_OCTAVES = N_PITCHES // 12
_WEIGHTS = (SUSTAIN_WEIGHT / np.arange(HELD_FRAMES + 1).clip(1)).astype(np.float32)
_NEVER = np.float32(-1e3)
# A note sounds for this share of the time until the next.
_LEGATO = 0.85


def rescore_loosely(
    songs: SongArrays, melody: Transcription, places: Places, count: int
) -> list[Alignment]:
    """The best `count` places, best first."""
    notes, gaps = melody.notes, gaps_of(melody.notes)
    pitches = notes[:, PITCH].astype(int)
    tempi, kinds = np.unique(places.tempo, return_inverse=True)
    costs = (
        length_costs(notes, tempi, np.arange(LONGEST_FRAMES + 1))
        .clip(max=-_NEVER)
        .astype(np.float32)
    )
    leaps = np.diff(pitches, append=pitches[-1])
    turns = np.where(
        leaps == 0, -_NEVER, INVERSION_COST + LONGER_WAY_COST * (12 - 2 * np.abs(leaps)).clip(0)
    )
    expected = places.tempo * gaps.clip(max=3 * np.median(gaps)).sum()
    widths = _N_LANES * np.ceil((ROOM_TO_STRETCH * expected + 2 * _SLACK) / _N_LANES).astype(int)
    firsts = places.frame - _SLACK
    spans = list(
        zip(
            places.song_id.tolist(),
            firsts.tolist(),
            (firsts + widths + HELD_FRAMES).tolist(),
            strict=True,
        )
    )
    scores = np.empty(len(spans))
    starts, rows = (
        np.empty((len(spans), len(notes) + 1), int),
        np.empty((len(spans), len(notes)), int),
    )
    for batch, windows in window_batches(songs, "activations", spans):
        voices = songs.read_windows("lead", spans[batch])
        for i, (window, voice) in enumerate(zip(windows, voices, strict=True), batch.start):
            scores[i] = _chain(
                window, voice, pitches + places.key[i], costs[kinds[i]], turns, starts[i], rows[i]
            )
    scores += SCAN_SHARE * (places.score - scores)
    return [
        _alignment(melody, places, i, scores[i], firsts[i] + starts[i], rows[i] - pitches)
        for i in shortlist(places.song_id, scores, count)
    ]


def _alignment(
    melody: Transcription,
    places: Places,
    i: int,
    score: float,
    starts: np.ndarray,
    shifts: np.ndarray,
) -> Alignment:
    """`starts` are the notes' frames in the song, and then the last one's end."""
    own = np.column_stack([melody.notes[:, FIRST], melody.notes[:, END] - 1.01]).ravel()
    theirs = np.column_stack(
        [starts[:-1], starts[:-1] + (_LEGATO * np.diff(starts) - 1).clip(0)]
    ).ravel()
    # As in a steady alignment, the frame before the first note belongs to the phrase.
    knots = np.append(own[0] - 1, np.maximum.accumulate(own)), np.append(theirs[0] - 1, theirs)
    path = np.interp(np.arange(melody.n_frames), *knots).round().astype(int)
    shift, tempo = int(np.sort(shifts)[len(shifts) // 2]), float(np.ptp(path) + 1) / melody.n_frames
    song_id, scan_score = int(places.song_id[i]), float(places.score[i])
    return Alignment(
        song_id, path, shift, 0, tempo, scan_score, float(score), View.LOOSE, octaves=shifts - shift
    )


@kernel
def _chain(
    window: np.ndarray,
    voice: np.ndarray,
    pitches: np.ndarray,
    costs: np.ndarray,
    turns: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
) -> float:
    """The score. Fills in each note's first frame and its row, and the last one's end."""
    values, n_notes, width = evidence(window), len(pitches), window.shape[2] - HELD_FRAMES
    add_voice(voice[lead.PITCH], voice[lead.STRENGTH], voice[lead.ONSET], 1.0, values)
    # A note's octaves are counted from the lowest row that has its class.
    totals = np.empty((n_notes + 1, _N_OCTAVES, width + LONGEST_FRAMES), np.float32)
    totals[:, :, width:], totals[n_notes] = _NEVER, 0
    onward = np.empty(width + LONGEST_FRAMES, np.float32)
    for i in range(n_notes - 1, -1, -1):
        for octave in range(_N_OCTAVES):
            _best_onward(totals[i + 1], _ways(pitches, i, octave), turns[i], onward)
            _step(values, pitches[i] % 12 + 12 * octave, costs[i], onward, totals[i, octave])
    octave, t = 0, 0
    for other in range(_N_OCTAVES):
        at = argmax(totals[0, other, : 2 * _SLACK + 1])
        if totals[0, other, at] > totals[0, octave, t]:
            octave, t = other, at
    score = totals[0, octave, t] / n_notes
    for i in range(n_notes):
        starts[i], rows[i], ways = t, pitches[i] % 12 + 12 * octave, _ways(pitches, i, octave)
        _best_onward(totals[i + 1], ways, turns[i], onward)
        t += _best_length(values[:, rows[i], t:], costs[i], onward[t:])
        stays = 0 <= ways[0] < _N_OCTAVES and totals[i + 1, ways[0], t] >= onward[t]
        octave, t = min(max(ways[0] if stays else ways[1], 0), _N_OCTAVES - 1), min(t, width - 1)
    starts[n_notes] = t
    return score


@inlined
def _ways(pitches: np.ndarray, i: int, octave: int) -> tuple[int, int]:
    """The next note's octave if the leap goes as it was given, and if it goes the other way."""
    following = pitches[min(i + 1, len(pitches) - 1)]
    same = octave + following // 12 - pitches[i] // 12
    return same, same - np.sign(following - pitches[i])


@inlined
def _best_onward(later: np.ndarray, ways: tuple[int, int], turn: float, onward: np.ndarray) -> None:
    onward[:] = _NEVER
    for octave, cost in ((ways[0], np.float32(0)), (ways[1], np.float32(turn))):
        if 0 <= octave < _N_OCTAVES:
            for t in range(len(onward)):
                onward[t] = max(onward[t], later[octave, t] - cost)


@inlined
def _step(
    values: np.ndarray, row: int, costs: np.ndarray, onward: np.ndarray, totals: np.ndarray
) -> None:
    """Fill `totals` with T[i] for one pitch."""
    n_frames = values.shape[2]
    for t in range(0, n_frames - HELD_FRAMES, _N_LANES):
        onset = load(values, (N_PITCHES + row) * n_frames + t, _N_LANES)
        held = load(values, row * n_frames + t, _N_LANES)
        heard, best = onset, load(onward, t, _N_LANES) - costs[0]
        for d in range(2, LONGEST_FRAMES + 1):
            if d <= HELD_FRAMES:
                held = held + load(values, row * n_frames + t + d - 1, _N_LANES)
                heard = smaller(onset + held * _WEIGHTS[d], ALIGNED_CEILING)
            if costs[d] < -_NEVER:
                best = larger(best, heard + load(onward, t + d, _N_LANES) - costs[d])
        store(totals, t, best)


@inlined
def _best_length(values: np.ndarray, costs: np.ndarray, onward: np.ndarray) -> int:
    """The d that `_step` chose at the start of one pitch's `values`."""
    best, length, held = onward[0] - costs[0], 0, values[0, 0]
    for d in range(2, LONGEST_FRAMES + 1):
        held += values[0, d - 1] if d <= HELD_FRAMES else 0
        total = (
            min(values[1, 0] + held * _WEIGHTS[min(d, HELD_FRAMES)], ALIGNED_CEILING)
            + onward[d]
            - costs[d]
        )
        if total > best:
            best, length = total, d
    return length
