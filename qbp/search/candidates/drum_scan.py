"""Scan the songs' attacks for those of a sound without pitches, at every speed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qbp.features.attacks import BANDS, standard_swings
from qbp.features.settings import FRAME_RATE
from qbp.runtime.array_cache import ArrayCache
from qbp.search.candidates.landmarks import BINS_PER_OCTAVE, WIDEST_SPEED, Nominee
from qbp.search.candidates.prefilter import Pattern, Stage, as_table, best_starts, make_pattern
from qbp.search.windows import window_batches
from qbp.types import SongArrays

# The sound's so many strongest rises and falls are looked for, and no hit may slip.
N_CELLS = 80
# Speeds count in bins, as the landmarks' do.
_STEPS = np.arange(-WIDEST_SPEED + 3, WIDEST_SPEED - 1)
_GAP = 32


def drum_pattern(codes: np.ndarray) -> Pattern:
    """A fall reads the second half of the table's rows, which are the first half negated."""
    swings, each = standard_swings(codes), []
    swings[:, :2] = swings[:, -3:] = 0  # The cut itself is no attack.
    for tempo in 2 ** (_STEPS / BINS_PER_OCTAVE):
        times = np.arange(int(swings.shape[1] * tempo)) / tempo
        own = np.array([np.interp(times, np.arange(swings.shape[1]), band) for band in swings])
        band, frame = np.unravel_index(np.argsort(-abs(own), axis=None)[:N_CELLS], own.shape)
        cells = np.column_stack([band + len(BANDS) * (own[band, frame] < 0), frame])
        each.append([Stage(cells, np.empty((0, 2)))])
    return make_pattern(each, np.zeros(len(each)), np.array([0]))


class Attacks:
    """Some songs' attacks, laid end to end."""

    def __init__(self, songs: SongArrays, song_ids: Sequence[int], array_cache: ArrayCache) -> None:
        spans = [(i, -_GAP, int(songs.durations[i] * FRAME_RATE) + 1) for i in song_ids]
        self._ids = np.array(song_ids)
        self._firsts = np.cumsum([0, *(stop - start for _, start, stop in spans[:-1])])

        def read() -> np.ndarray:
            batches = window_batches(songs, "attacks", spans)
            return np.concatenate([each for _, windows in batches for each in windows], axis=1)

        self._swings = array_cache.get(f"{song_ids[0]}-attacks", read)

    def nominees(self, pattern: Pattern, middle: int, count: int) -> list[Nominee]:
        """The best places, best first. Every moment counts as having voted."""
        table = as_table(np.vstack([self._swings, -self._swings]))
        starts, variants, totals = best_starts(table, pattern, count)
        steps, found = _STEPS[variants].tolist(), []
        for start, step, total in zip(starts.tolist(), steps, totals.tolist(), strict=True):
            frame = start + round(middle * (tempo := 2 ** (step / BINS_PER_OCTAVE)))
            song = np.searchsorted(self._firsts, frame, "right") - 1
            frame -= int(self._firsts[song]) + _GAP
            found.append(Nominee(total, int(self._ids[song]), frame, step, tempo, -1))
        return found
