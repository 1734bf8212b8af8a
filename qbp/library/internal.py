"""Ways into a `Library` for the rest of qbp, which other programs are not promised."""

from __future__ import annotations

from collections.abc import Iterable

import platformdirs

from qbp.library.library import Library
from qbp.library.resources import Resources
from qbp.runtime.array_cache import ArrayCache
from qbp.runtime.pools import Pool, StreamingPool
from qbp.types import Songs


class OneSearchLibrary(Library):
    """For a process that makes one search, and so need keep no summaries in memory."""

    def _local_pool(self) -> Pool:
        return StreamingPool(self._array_cache)

    def _array_cache(self, key: object) -> ArrayCache:
        root = platformdirs.user_cache_path("qbp", appauthor=False) / "shards"
        return ArrayCache.under(root, (self.paths, key))


def resources_of(library: Library) -> Resources:
    return library._resources


def songs_view(library: Library, song_ids: Iterable[int] | None = None) -> Songs:
    """The stored arrays of some songs or of all."""
    return resources_of(library).view(song_ids)
