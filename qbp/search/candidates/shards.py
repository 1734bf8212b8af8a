"""Split a library into shards, each of which is loaded where it is searched."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

from qbp.runtime.pools import Merge, Pool
from qbp.runtime.shelf import Shelf
from qbp.search.candidates.constants import (
    BASE_HOURS,
    GAP_STEPS,
    HALF_REST_FRAMES,
    N_PLACES,
    PLACES_PER_HOUR,
    SHARD_HOURS,
    SHELF_HOURS,
    SINGING,
)
from qbp.search.candidates.lead_lines import LeadLines
from qbp.search.candidates.summaries import Summaries
from qbp.types import Songs

Found = TypeVar("Found")


class Shard:
    """Some of the songs, and its share of the places that the scan is to find."""

    def __init__(self, songs: Songs, song_ids: list[int], n_places: int, shelf: Shelf) -> None:
        self.songs, self.n_places = songs, n_places
        self.summaries = Summaries(songs, song_ids, shelf)
        self.lead_lines = LeadLines(songs, song_ids, shelf)


class Shards:
    """The split depends on the library alone, so any number of cores or machines find the same."""

    def __init__(self, songs: Songs, pool: Pool, depth: float) -> None:
        self.hours = sum(songs.durations.values()) / 3600
        ids = list(songs.durations)
        n_shards = min(max(math.ceil(self.hours / SHARD_HOURS), 2), len(ids))
        n_places = N_PLACES + PLACES_PER_HOUR * max(self.hours - BASE_HOURS, 0)
        share = math.ceil(depth * n_places / n_shards)
        layout = ids, n_shards, GAP_STEPS, HALF_REST_FRAMES, SINGING
        shelf = pool.shelf(layout) if self.hours > SHELF_HOURS else Shelf()
        self._pool = pool
        self._kept = pool.keep(
            Shard, [(songs, ids[i::n_shards], share, shelf) for i in range(n_shards)]
        )

    def search(self, function: Callable[..., Found], merge: Merge, *arguments: object) -> Found:
        """What `function(shard, *arguments)` finds in every shard, merged."""
        return self._pool.call(function, self._kept, merge, *arguments)
