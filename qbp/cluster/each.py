"""Run a function over many items, on the workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

from qbp.cluster import tasks
from qbp.cluster.connection import Connection, WorkersKilledError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Enough to keep the workers busy while results are stored, and few enough to hold in memory.
_QUEUED_PER_THREAD = 4


def run_on_workers(
    connection: Connection,
    function: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    jobs: int | None,
    on_crash: Callable[[Item], Result],
) -> Iterator[tuple[Item, Result]]:
    """As `qbp.indexing.workers.run_each`. `jobs` bounds the items that are out at once."""
    shared = connection.share(function)
    suspects: list[Item] = []
    yield from _run(connection, shared, items, jobs, suspects)
    # Dask blames every task that a dying worker held, so each gets another chance alone.
    guilty: list[Item] = []
    yield from _run(connection, shared, suspects, 1, guilty)
    for item in guilty:
        yield item, on_crash(item)


def _run(
    connection: Connection,
    function: object,
    items: Sequence[Item],
    jobs: int | None,
    killers: list[Item],
) -> Iterator[tuple]:
    waiting = list(reversed(items))
    running: dict[Future, Item] = {}
    try:
        while waiting or running:
            room = jobs or _QUEUED_PER_THREAD * sum(connection.threads().values())
            while waiting and len(running) < room:
                item = waiting.pop()
                task = connection.submit("analyse", partial(tasks.apply, item), function)
                running[connection.fetch(task)] = item
            for fetch in connection.first_done(running):
                item = running.pop(fetch)
                try:
                    yield item, connection.result(fetch)
                except WorkersKilledError:
                    killers.append(item)
    finally:
        for fetch in running:
            fetch.cancel()
