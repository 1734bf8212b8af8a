"""Songs' lead lines, laid end to end with their rests cut short, and the evidence that they give.

Evidence is tabulated for classes of pitch with the octaves folded, since singers choose their own.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from qbp.features import lead
from qbp.features.lead import (
    CODES_PER_SEMITONE,
    ONSET,
    OTHER_PITCH,
    OTHER_STRENGTH,
    PITCH,
    STRENGTH,
    TOP_CODE,
)
from qbp.features.settings import FRAME_RATE
from qbp.runtime.array_cache import ArrayCache
from qbp.runtime.compiling import inlined
from qbp.runtime.simd import larger, load, store
from qbp.search.candidates.constants import (
    HALF_REST_FRAMES,
    PASSAGE_REST_S,
    PITCH_SPREAD,
    SINGING,
    UNHEARD_PITCH,
    WRONG_PITCH,
)
from qbp.search.windows import window_batches
from qbp.types import SongArrays

CODES_PER_OCTAVE = 12 * CODES_PER_SEMITONE
# A table's value for a perfect match.
UNIT = 31
# Further from the song's pitch than this many codes, a pitch is simply wrong.
_REACH = 9
_N_LANES = 32


def near_singing(sings: np.ndarray) -> np.ndarray:
    """The frames that are left when every rest is cut short."""
    near = sings.copy()
    for distance in range(1, HALF_REST_FRAMES + 1):
        near[distance:] |= sings[:-distance]
        near[:-distance] |= sings[distance:]
    return np.flatnonzero(near)


class LeadLines:
    """`codes` holds the frames that were kept. A position is an index into them."""

    def __init__(self, songs: SongArrays, song_ids: Sequence[int], array_cache: ArrayCache) -> None:
        read = functools.cache(lambda: _read(songs, song_ids))
        self.codes = array_cache.get(f"{song_ids[0]}-lead", lambda: read()[0])
        runs = array_cache.get(f"{song_ids[0]}-runs", lambda: read()[1])
        self._positions, self._frames, self._song_ids, rests = runs
        starts = self._positions[rests > PASSAGE_REST_S * FRAME_RATE]
        self._passages = np.append(starts, self.codes.shape[1])

    def songs_at(self, paths: np.ndarray) -> np.ndarray:
        """The song that holds the middle of each row of positions."""
        middles = paths[:, paths.shape[1] // 2].clip(0)
        return self._song_ids[np.searchsorted(self._positions, middles, "right") - 1]

    def locate(self, positions: np.ndarray) -> tuple[int, np.ndarray]:
        """The song that holds the middle one of these positions, and their frames in it."""
        middle = np.clip(positions[len(positions) // 2], 0, self.codes.shape[1] - 1)
        passage = np.searchsorted(self._passages, middle, "right")
        inside = positions.clip(self._passages[passage - 1], self._passages[passage] - 1)
        runs = np.searchsorted(self._positions, inside, "right") - 1
        return int(self._song_ids[runs[0]]), self._frames[runs] + positions - self._positions[runs]


def _read(songs: SongArrays, song_ids: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The kept codes, and for each unbroken run: its position, frame, song, and the rest before."""
    margin, faintest = HALF_REST_FRAMES, int(np.searchsorted(lead.CHANCES, SINGING))
    spans = [(i, -margin, int(songs.durations[i] * FRAME_RATE) + margin + 1) for i in song_ids]
    pieces, runs, size = [], [], 0
    for batch, windows in window_batches(songs, "lead", spans):
        for song_id, codes in zip(song_ids[batch], windows, strict=True):
            kept = near_singing(codes[STRENGTH] >= faintest)
            gaps = np.diff(kept, prepend=-(2**31))
            at = np.flatnonzero(gaps > 1)
            runs.append([size + at, kept[at] - margin, np.full(len(at), song_id), gaps[at]])
            pieces.append(np.take(codes, kept, axis=1))
            size += len(kept)
    return np.concatenate(pieces, axis=1), np.concatenate(runs, axis=1)


def likelihoods() -> np.ndarray:
    """The log likelihood of a sung pitch, from 0 to `UNIT`, by strength code and distance."""
    strength, distance = np.ogrid[: TOP_CODE + 1, : _REACH + 2]
    near = np.exp(-0.5 * (distance / CODES_PER_SEMITONE / PITCH_SPREAD) ** 2) * (distance <= _REACH)
    chance = WRONG_PITCH + strength / TOP_CODE * near + UNHEARD_PITCH * (1 - lead.CHANCES[strength])
    return (
        np.round(UNIT * (1 - np.log(chance) / np.log(WRONG_PITCH))).clip(0, UNIT).astype(np.int16)
    )


@functools.cache
def evidence_by_class(n_classes: int) -> np.ndarray:
    """What a frame says for each class: (first or other pitch, its strength, its code, class).

    The classes are padded to whole vectors. The other pitch says nothing beyond its reach.
    """
    half, spacing = CODES_PER_OCTAVE // 2, CODES_PER_OCTAVE // n_classes
    apart = np.subtract.outer(np.arange(CODES_PER_OCTAVE), spacing * np.arange(n_classes))
    distance = np.abs((apart + half) % CODES_PER_OCTAVE - half).clip(max=_REACH + 1)
    evidence = np.stack([likelihoods()[:, distance]] * 2)
    evidence[0, 0] = likelihoods()[0, -1]
    evidence[1, 0] = evidence[1, :, distance > _REACH] = 0
    return np.ascontiguousarray(np.pad(evidence, [(0, 0)] * 3 + [(0, -n_classes % _N_LANES)]))


@inlined
def tabulate(
    codes: np.ndarray, first: int, stride: int, evidence: np.ndarray, table: np.ndarray
) -> None:
    """Fill `table` from position `first` on: a row for each class, one for rests, one for onsets.

    A column takes the best of its `stride` frames.
    """
    n_classes, n_padded = table.shape[0] - 2, evidence.shape[3]
    best = np.empty(n_padded, np.int16)
    for column in range(table.shape[1]):
        begin, quietest, onset = first + stride * column, TOP_CODE**2, 0
        best[:] = 0
        for at in range(max(begin, 0), min(begin + stride, codes.shape[1])):
            one, two = _signed(codes[STRENGTH, at]), _signed(codes[OTHER_STRENGTH, at])
            quietest, onset = min(quietest, one**2 + two**2), max(onset, one * codes[ONSET, at])
            own = n_padded * _entry(one, codes[PITCH, at])
            other = n_padded * _entry(TOP_CODE + 1 + two, codes[OTHER_PITCH, at])
            for i in range(0, n_padded, _N_LANES):
                both = larger(
                    load(evidence, own + i, _N_LANES), load(evidence, other + i, _N_LANES)
                )
                store(best, i, larger(load(best, i, _N_LANES), both))
        for row in range(n_classes):
            table[row, column] = best[row]
        table[n_classes, column] = UNIT - UNIT * quietest // TOP_CODE**2
        table[n_classes + 1, column] = UNIT * onset // TOP_CODE**2


@inlined
def _signed(code: int) -> Any:
    """numba would make floats of sums of signed and unsigned numbers."""
    return np.int64(code)


@inlined
def _entry(strength: int, code: int) -> int:
    return strength * CODES_PER_OCTAVE + _signed(code) % CODES_PER_OCTAVE
