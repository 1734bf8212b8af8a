"""Where a library's shards are kept and searched: on this machine's cores, or on a cluster's."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from qbp.search.query import Songs

Answer = TypeVar("Answer")


class Pool(Protocol):
    def keep(self, build: Callable[..., object], arguments: Sequence[tuple]) -> Sequence[Any]:
        """Build an object from each tuple, and return handles that keep them alive."""

    def call(
        self, function: Callable[..., Answer], kept: Sequence[Any], *arguments: object
    ) -> list[Answer]:
        """`function(object, *arguments)` for each kept object, in their order."""


class ThreadPool:
    """The kernels release the GIL, so threads share the loaded shards."""

    def keep(self, build: Callable[..., object], arguments: Sequence[tuple]) -> Sequence[Any]:
        return list(_threads(os.getpid()).map(lambda given: build(*given), arguments))

    def call(
        self, function: Callable[..., Answer], kept: Sequence[Any], *arguments: object
    ) -> list[Answer]:
        return list(_threads(os.getpid()).map(lambda item: function(item, *arguments), kept))


def pool_for(songs: Songs) -> Pool:
    """Songs that were opened for a cluster bring its pool."""
    return getattr(songs, "pool", None) or ThreadPool()


@functools.cache
def _threads(process_id: int) -> ThreadPoolExecutor:
    """One set for each process, since threads do not survive a fork."""
    n_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolExecutor(n_cores, thread_name_prefix="qbp-shard")
