"""Keep a library's shards on the workers, and search them there."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

from qbp.cluster import tasks
from qbp.cluster.connection import Connection
from qbp.runtime.pools import Merge, Pool

Answer = TypeVar("Answer")


class ClusterPool(Pool):
    """Dask rebuilds a lost worker's shards from their task.

    Each worker's thread holds one bundle of shards and merges their answers. So a call costs the
    scheduler and the client the same however many shards there are.
    """

    is_remote = True

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def keep(self, build: Callable[..., object], arguments: Sequence[tuple]) -> _Kept:
        kept = _Kept(self._connection, build, arguments)
        kept.futures()
        return kept

    def call(
        self, function: Callable[..., Answer], kept: _Kept, merge: Merge, *arguments: object
    ) -> Answer:
        connection, bundles = self._connection, kept.futures()
        shared, task = connection.share((merge, arguments)), partial(tasks.visit, function)
        visits = [
            connection.submit("search", task, bundle, shared, near=holders)
            for bundle, holders in zip(bundles, connection.holders(bundles), strict=True)
        ]
        return merge(connection.result(connection.fetch(visits)))


class _Kept:
    """The workers free these objects when this one goes."""

    def __init__(
        self, connection: Connection, build: Callable[..., object], arguments: Sequence[tuple]
    ) -> None:
        self._connection, self._build, self._arguments = connection, build, arguments
        self._futures: list[Any] = []
        self._workers: set[str] = set()
        self._lock = threading.Lock()

    def futures(self) -> list[Any]:
        """Load afresh after a failure or a new scheduler, so that a server outlives both.

        The shards are also dealt out again when a worker has joined.
        """
        with self._lock:
            client, threads = self._connection.client(), self._connection.threads()
            if (
                not self._futures
                or threads.keys() - self._workers
                or any(
                    future.client is not client or future.status in ("error", "cancelled")
                    for future in self._futures
                )
            ):
                self._futures = []
                self._futures, self._workers = self._load(threads), set(threads)
            return self._futures

    def _load(self, threads: dict[str, int]) -> list[Any]:
        connection = self._connection
        turns = sorted((i, worker) for worker, n in threads.items() for i in range(n))
        workers = [worker for _, worker in turns[: len(self._arguments)]]
        bounds = (i * len(self._arguments) // len(workers) for i in range(len(workers) + 1))
        futures, loaded = [], []
        for worker, (first, stop) in zip(workers, pairwise(bounds), strict=True):
            task = partial(tasks.settle, self._build, self._arguments[first:stop])
            futures.append(connection.submit("shards", task, near=[worker]))
            # This brings back a failure, but not the objects.
            loaded.append(connection.submit("loaded", partial(bool), futures[-1], near=[worker]))
        connection.result(connection.fetch(loaded))
        return futures
