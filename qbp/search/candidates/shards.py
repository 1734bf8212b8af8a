"""Split a library into shards, each of which is loaded where it is searched."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Mapping
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from qbp.runtime.array_cache import ArrayCache
from qbp.runtime.pools import Merge, Pool
from qbp.search.candidates.constants import (
    BASE_HOURS,
    CACHED_HOURS,
    GAP_STEPS,
    GROWTH_POWER,
    HALF_REST_FRAMES,
    N_PLACES,
    PACKED_HOURS,
    PREFILTER_RANGE,
    SHARD_HOURS,
    SINGING,
)
from qbp.search.candidates.drum_scan import Attacks
from qbp.search.candidates.landmarks import Landmarks
from qbp.search.candidates.lead_lines import LeadLines
from qbp.search.candidates.patterns import lead_table, mix_table
from qbp.search.candidates.summaries import Summaries
from qbp.types import SongArrays

Found = TypeVar("Found")

# Another number of shards changes them all, so it waits until the library has grown by this ratio.
_GROWTH = 1.15
# No shard holds more than this many times its share of the best places.
_MOST_SHARES = 6


class Quota(NamedTuple):
    """A shard's `share` of the library, and so of the places that the scan is to find.

    A round that grows with the library finds `growth` times as many. Only a large library's
    summaries are packed.
    """

    share: float
    n_places: float
    growth: float = 1
    is_packed: bool = False

    def of(self, count: int) -> int:
        """How many of the whole library's best `count` a shard hands on."""
        return math.ceil(count * min(_MOST_SHARES * self.share, 1))


class Shard:
    """Some of the songs, in the forms that the scans and the prefilter read."""

    def __init__(
        self, songs: SongArrays, song_ids: list[int], quota: Quota, array_cache: ArrayCache
    ) -> None:
        self.songs, self.quota, self.first_id, self._array_cache = (
            songs,
            quota,
            song_ids[0],
            array_cache,
        )
        self._song_ids = song_ids
        self.summaries = Summaries(songs, song_ids, array_cache, quota.is_packed)
        self.lead_lines = LeadLines(songs, song_ids, array_cache)

    @cached_property
    def landmarks(self) -> Landmarks:
        return Landmarks(self.songs, self._song_ids, self._array_cache)

    @property
    def attacks(self) -> Attacks:
        """Few phrases are drums, so these are not worth their memory."""
        return Attacks(self.songs, self._song_ids, self._array_cache)

    @cached_property
    def mix_table(self) -> np.ndarray:
        return self._array_cache.get(
            f"{self.first_id}-prefilter", lambda: mix_table(self.summaries.mix)
        )

    @cached_property
    def lead_table(self) -> np.ndarray:
        name = f"{self.first_id}-lead-prefilter"
        return self._array_cache.get(name, lambda: lead_table(self.lead_lines.codes))


class Shards:
    """The split depends on the library alone, so any number of cores or machines find the same.

    They hold all the songs but those `without`.
    """

    def __init__(
        self, songs: SongArrays, pool: Pool, depth: float, without: Container[int] = ()
    ) -> None:
        song_ids = [song_id for song_id in songs.durations if song_id not in without]
        self.hours = sum(songs.durations[song_id] for song_id in song_ids) / 3600
        # The stored songs have them, but other implementations of `Songs` need not.
        prints = getattr(songs, "fingerprints", None) if self.hours > CACHED_HOURS else None
        groups = (
            _by_hash(song_ids, prints, self.hours) if prints else _in_turn(song_ids, self.hours)
        )
        is_packed = self.hours > PACKED_HOURS
        layout = len(groups), is_packed, GAP_STEPS, HALF_REST_FRAMES, SINGING, PREFILTER_RANGE
        array_cache = pool.array_cache((type(songs).__name__, layout)) if prints else ArrayCache()
        share = 1 / max(sum(map(bool, groups)), 1)
        growth = max(self.hours / BASE_HOURS, 1) ** GROWTH_POWER
        quota = Quota(share, share * depth * N_PLACES, growth, is_packed)
        shards = [
            (songs, ids, quota, array_cache.part(number, prints and [(i, prints[i]) for i in ids]))
            for number, ids in enumerate(groups)
            if ids
        ]
        self._pool, self._kept = pool, pool.keep(Shard, shards) if shards else None

    def search(self, function: Callable[..., Found], merge: Merge, *arguments: object) -> Found:
        """What `function(shard, *arguments)` finds in every shard, merged."""
        return self._pool.call(function, self._kept, merge, *arguments) if self.hours else merge([])


def _in_turn(ids: list[int], hours: float) -> list[list[int]]:
    n_shards = max(math.ceil(hours / SHARD_HOURS), 2)
    return [ids[i::n_shards] for i in range(n_shards)]


def _by_hash(ids: list[int], fingerprints: Mapping[int, bytes], hours: float) -> list[list[int]]:
    """Less even, but a song that comes or goes changes only its own shard."""
    n_steps = math.ceil(math.log(max(hours / SHARD_HOURS, 2), _GROWTH))
    groups: list[list[int]] = [[] for _ in range(math.ceil(_GROWTH**n_steps))]
    for song_id in ids:
        groups[int.from_bytes(fingerprints[song_id][:4]) % len(groups)].append(song_id)
    return groups
