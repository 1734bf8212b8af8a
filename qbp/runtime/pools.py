"""Where a library's shards are kept and searched: on this machine's cores, or on a cluster's."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from qbp.runtime.array_cache import ArrayCache
from qbp.runtime.cores import allowed_cores, count_cores

Answer = TypeVar("Answer")
# Makes one answer of several, some of which it may have made itself.
Merge = Callable[[list[Answer]], Answer]

# A search holds so many objects at once anyway, and may visit them several times.
_WORTH_KEEPING = 2


class Pool(Protocol):
    # Whether the arguments travel to other machines, and so must pickle.
    is_remote: bool

    def keep(self, build: Callable[..., object], arguments: Sequence[tuple]) -> Any:
        """Build an object from each tuple, and return a handle that keeps them alive."""

    def array_cache(self, key: object) -> ArrayCache:
        """Where the objects that `key` describes may leave their arrays for another process."""
        return ArrayCache()

    def call(
        self, function: Callable[..., Answer], kept: Any, merge: Merge, *arguments: object
    ) -> Answer:
        """Merge `function(object, *arguments)` for the kept objects, in their order."""


class ThreadPool(Pool):
    """The kernels release the GIL, so threads share the loaded shards."""

    is_remote = False

    def keep(self, build: Callable[..., object], arguments: Sequence[tuple]) -> Sequence[Any]:
        return _map(lambda given: build(*given), arguments)

    def call(
        self, function: Callable[..., Answer], kept: Sequence[Any], merge: Merge, *arguments: object
    ) -> Answer:
        return merge(_map(lambda item: function(item, *arguments), kept))


class StreamingPool(Pool):
    """For one search. Of many objects, each is built when it is needed and then freed."""

    is_remote = False

    def __init__(
        self, cache_for: Callable[[object], ArrayCache] = lambda key: ArrayCache()
    ) -> None:
        self._cache_for = cache_for

    def array_cache(self, key: object) -> ArrayCache:
        return self._cache_for(key)

    def keep(self, build: Callable[..., object], arguments: Sequence[tuple]) -> Sequence[Any]:
        makers = [functools.partial(build, *given) for given in arguments]
        return list(map(functools.cache, makers)) if len(makers) <= _WORTH_KEEPING else makers

    def call(
        self, function: Callable[..., Answer], kept: Sequence[Any], merge: Merge, *arguments: object
    ) -> Answer:
        return merge(_map(lambda make: function(make(), *arguments), kept))


def _map(function: Callable[[Any], Answer], items: Sequence[Any]) -> list[Answer]:
    n_lanes = allowed_cores()
    if n_lanes == 1:
        return list(map(function, items))
    threads = _threads(os.getpid())
    if n_lanes >= count_cores():
        return list(threads.map(function, items))
    lanes = list(threads.map(lambda i: list(map(function, items[i::n_lanes])), range(n_lanes)))
    return [lanes[i % n_lanes][i // n_lanes] for i in range(len(items))]


@functools.cache
def _threads(process_id: int) -> ThreadPoolExecutor:
    """One set for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(count_cores(), thread_name_prefix="qbp-shard")
