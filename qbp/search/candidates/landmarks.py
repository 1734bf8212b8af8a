"""An inverted index of triples of peaks, whose matches vote for where a sound was taken from.

A triple is known by its two intervals and by where its middle peak falls in time, which no change
of speed or pitch alters. The first peak's bin and the triple's length then show that change.
Pitch counts in bins, and tempo in the same ratio, so that a sample at another speed has both equal.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qbp.features.peaks import Peaks, find_peaks
from qbp.features.settings import BINS_PER_SEMITONE, FRAME_RATE
from qbp.runtime.array_cache import ArrayCache
from qbp.runtime.compiling import inlined, kernel
from qbp.types import SongArrays

BINS_PER_OCTAVE = 12 * BINS_PER_SEMITONE
# A sound is looked up in pieces of up to 64 moments, each of which has one vote for a place.
MOMENT_FRAMES = 3
PIECE_FRAMES = 64 * MOMENT_FRAMES
# A triple's other two peaks are among the first one's so many strongest neighbours. A phrase tries
# more peaks and neighbours than the index keeps, since other sounds may have been added to either.
STORED_FAN, ASKED_FAN, ASKED_PER_SECOND = 3, 7, 24
# The widest change in bins: of speed, of pitch alone, and of tempo alone.
WIDEST_SPEED, WIDEST_PITCH, WIDEST_TEMPO = 19, 10, 8
# A triple that is this many times as common as the mean says little, and is left out.
MOST_COMMON = 40
# A triple lies within so many frames and bins. Its key has so many ratios and bands of pitch.
_REACH, _N_RATIOS, _N_BANDS = 32, 8, 8
_N_KEYS = (2 * _REACH) ** 2 * _N_RATIOS * _N_BANDS
# Frames between two songs, and the frames of one cell of the votes.
_GAP, _CELL = 2 * PIECE_FRAMES, 4
_ROUGH_SLOTS, _EXACT_SLOTS, _MOST_VOTES = 1 << 20, 1 << 16, 1 << 20


class Triples(NamedTuple):
    """Parallel arrays. `shape` is the key without its band, and the rest are of the first peak."""

    shape: np.ndarray
    frame: np.ndarray
    bin: np.ndarray
    span: np.ndarray


class Nominee(NamedTuple):
    """A piece's middle may lie at this `frame` of a song. `moments` has a bit for each vote."""

    votes: int
    song_id: int
    frame: int
    pitch: int
    tempo: float
    moments: int


def asked_triples(codes: np.ndarray, tuning: float) -> Triples:
    """For one piece. Its grid may lie anywhere on a song's, so the halfway grids are tried too."""
    level = codes.astype(np.float32)
    between = np.vstack([(level[:-1] + level[1:]) / 2, level[-1:]])
    each = [
        _triples(*Peaks.unpacked(find_peaks(grid, ASKED_PER_SECOND)), ASKED_FAN)
        for own in (level, between)
        for grid in (own, (own[:, :-1] + own[:, 1:]) / 2)
    ]
    shape, frame, bins, span = np.concatenate(each).T.astype(np.int64)
    packed = np.unique(shape << 24 | frame << 16 | bins << 8 | span)
    moved = ((packed >> 8) % 256 + round(BINS_PER_SEMITONE * tuning)).clip(0)
    return Triples(packed >> 24, (packed >> 16) % 256, moved, packed % 256)


class Landmarks:
    """Some songs' triples by key. An entry is `frame // 2 << 10 | bin % 32 << 5 | span`."""

    def __init__(self, songs: SongArrays, song_ids: Sequence[int], array_cache: ArrayCache) -> None:
        lengths = [int(songs.durations[i] * FRAME_RATE) + _GAP for i in song_ids]
        self._ids, self._firsts = np.array(song_ids), np.cumsum([_GAP, *lengths[:-1]])
        made = functools.cache(lambda: self._index(songs))
        self._bounds = array_cache.get(f"{song_ids[0]}-keys", lambda: made()[0])
        self._entries = array_cache.get(f"{song_ids[0]}-triples", lambda: made()[1])

    def __len__(self) -> int:
        return len(self._entries)

    def nominees(
        self, asked: Triples, middle: int, count: int, fewest: int, without: int | None = None
    ) -> list[Nominee]:
        """The places with the most votes, best first, `without` one song. `fewest` is 3 or more."""
        cells = _tally(_vote(self._bounds, self._entries, asked, middle), fewest)
        if without is not None:
            cells = cells[self._ids[self._songs_at(cells[:, 1])] != without]
        votes = np.bitwise_count(cells[:, 0].view(np.uint64))
        found: list[Nominee] = []
        taken: dict[int, list[int]] = defaultdict(list)
        order = np.argsort(~votes, kind="stable")[: 16 * count]
        songs = self._songs_at(cells[order, 1])
        for i, song in zip(order.tolist(), songs.tolist(), strict=True):
            moments, frame, pitch, step = cells[i].tolist()
            song_id, frame = int(self._ids[song]), frame - int(self._firsts[song])
            if all(abs(other - frame) > 2 * _CELL for other in taken[song_id]):
                taken[song_id].append(frame)
                tempo = 2 ** (step / BINS_PER_OCTAVE)
                found.append(Nominee(int(votes[i]), song_id, frame, pitch, tempo, moments))
            if len(found) == count:
                break
        return found

    def _songs_at(self, frames: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._firsts, frames + _GAP // 2, "right") - 1

    def _index(self, songs: SongArrays) -> tuple[np.ndarray, np.ndarray]:
        tunings, each = tunings_of(songs), []
        for song_id, first in zip(self._ids.tolist(), self._firsts.tolist(), strict=True):
            peaks = Peaks.unpacked(songs.read("peaks", song_id))
            shape, frame, bins, span = _triples(*peaks, STORED_FAN).T.astype(np.int64)
            bins = (bins + round(BINS_PER_SEMITONE * tunings.get(song_id, 0))).clip(0)
            entries = (first + frame) // 2 << 10 | bins % 32 << 5 | span
            each.append(((_N_BANDS * shape + bins // 32) << 32 | entries)[entries < 1 << 32])
        keyed = np.sort(np.concatenate(each))
        counts = np.bincount(keyed >> 32, minlength=_N_KEYS)
        is_rare = counts <= max(MOST_COMMON * len(keyed) // _N_KEYS, 200)
        keyed, counts = keyed[np.repeat(is_rare, counts)], counts * is_rare
        return np.append(0, np.cumsum(counts)).astype(np.uint32), keyed.astype(np.uint32)


def tunings_of(songs: SongArrays) -> Mapping[int, float]:
    """In semitones. The stored songs have them, but other implementations of `Songs` need not."""
    return getattr(songs, "tunings", {})


@kernel
def _triples(frames: np.ndarray, bins: np.ndarray, ranks: np.ndarray, fan: int) -> np.ndarray:
    """Rows of the fields of `Triples`."""
    rows, n_rows = np.empty((len(frames) * fan * (fan - 1) // 2, 4), np.int32), 0
    near = np.empty(fan + 1, np.int64)
    for a in range(len(frames)):
        n_near = 0
        for b in range(a + 1, len(frames)):
            if frames[b] - frames[a] >= _REACH:
                break
            if frames[b] > frames[a] + 1 and abs(bins[b] - bins[a]) < _REACH:
                at = n_near
                while at and ranks[near[at - 1]] > ranks[b]:
                    near[at] = near[at - 1]
                    at -= 1
                near[at], n_near = b, min(n_near + 1, fan)
        for i in range(n_near):
            for j in range(n_near):
                b, c = near[i], near[j]
                if frames[c] > frames[b] + 1:
                    span = frames[c] - frames[a]
                    steps = (bins[b] - bins[a] + _REACH) * 2 * _REACH + bins[c] - bins[a] + _REACH
                    rows[n_rows, 0] = (
                        steps * _N_RATIOS + _N_RATIOS * (frames[b] - frames[a]) // span
                    )
                    rows[n_rows, 1], rows[n_rows, 2], rows[n_rows, 3] = frames[a], bins[a], span
                    n_rows += 1
    return rows[:n_rows]


_TEMPI = 2 ** (np.arange(-WIDEST_SPEED, WIDEST_SPEED + 1) / BINS_PER_OCTAVE)


@kernel
def _vote(bounds: np.ndarray, entries: np.ndarray, asked: Triples, middle: int) -> np.ndarray:
    """A vote is `cell << 6 | moment`.

    A cell is a time, a pitch and a step of tempo, as `time << 12 | pitch + 32 << 6 | step + 32`.
    """
    shapes, frames, bins, spans = asked
    votes, n_votes = np.empty(_MOST_VOTES, np.int64), 0
    for i in range(len(shapes)):
        moment = frames[i] // MOMENT_FRAMES
        lowest, highest = max(bins[i] - WIDEST_SPEED, 0), min(bins[i] + WIDEST_SPEED, 255)
        for band in range(lowest // 32, highest // 32 + 1):
            key = _N_BANDS * shapes[i] + band
            for at in range(bounds[key], bounds[key + 1]):
                entry = np.int64(entries[at])
                pitch = bins[i] - 32 * band - (entry >> 5) % 32
                for option in range(_n_tempi(pitch) * (n_votes < _MOST_VOTES - 32)):
                    step = pitch if option == 0 else _other_step(option)
                    tempo = _TEMPI[step + WIDEST_SPEED]
                    if abs(entry % 32 - tempo * spans[i]) <= 1.6 and (step != pitch or not option):
                        time = int(2 * (entry >> 10) + 0.5 + tempo * (middle - frames[i])) // _CELL
                        vote = time << 18 | pitch + 32 << 12 | step + 32 << 6 | moment
                        # It goes to the next cell too, so that no edge splits a place's votes.
                        votes[n_votes], votes[n_votes + 1] = vote, vote + (1 << 18)
                        n_votes += 2
    return votes[:n_votes]


@kernel
def _tally(votes: np.ndarray, fewest: int) -> np.ndarray:
    """A row for each cell in which enough moments voted: those, and its frame, pitch and step.

    Cells share the slots of two small tables. A rough one drops nearly all the votes, so that the
    rest seldom meet in the second. Sharing can only add votes, and every nominee is compared.
    """
    rough, exact = np.zeros(_ROUGH_SLOTS, np.uint8), np.zeros(_EXACT_SLOTS, np.int64)
    for vote in votes:
        rough[_slot(vote, _ROUGH_SLOTS)] |= 1 << vote % 8
    rows, n_rows = np.empty((_EXACT_SLOTS, 4), np.int64), 0
    for vote in votes:
        if _without_first(rough[_slot(vote, _ROUGH_SLOTS)] & 255, 2):
            before = exact[_slot(vote, _EXACT_SLOTS)]
            exact[_slot(vote, _EXACT_SLOTS)] = after = before | 1 << vote % 64
            enough = fewest - 1
            if _without_first(after, enough) and not _without_first(before, enough):
                rows[n_rows, 0] = vote
                n_rows += 1
    for i in range(n_rows):
        vote = rows[i, 0]
        rows[i, 0], rows[i, 1] = exact[_slot(vote, _EXACT_SLOTS)], _CELL * (vote >> 18)
        rows[i, 2], rows[i, 3] = (vote >> 12) % 64 - 32, (vote >> 6) % 64 - 32
    return rows[:n_rows]


@inlined
def _n_tempi(pitch: int) -> int:
    """A change of pitch may come with that of speed, or with none. No change may come with any."""
    if abs(pitch) > WIDEST_PITCH:
        return int(abs(pitch) <= WIDEST_SPEED)
    return 2 if abs(pitch) > 1 else 2 + WIDEST_TEMPO


@inlined
def _other_step(option: int) -> int:
    """0, 2, -2, 4, -4 and so on, from option 1."""
    return option // 2 * (2 - 4 * (option % 2))


@inlined
def _slot(vote: int, n_slots: int) -> int:
    return ((vote >> 6) * 2_654_435_761 >> 15) & (n_slots - 1)


@inlined
def _without_first(bits: int, count: int) -> int:
    for _ in range(count):
        bits &= bits - 1
    return bits
