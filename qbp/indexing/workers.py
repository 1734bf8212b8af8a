"""Run a function over many items, on several cores.

The processes are loky's, which start afresh on every platform and never import the caller's
script. So a script needs no `__main__` guard, and no thread pool is ever forked.
"""

from __future__ import annotations

import signal
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import TypeVar

import loky
from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
}


def count_workers(jobs: int | None, n_items: int) -> int:
    return min(jobs or loky.cpu_count(), n_items)


def run_each(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    jobs: int | None,
    on_crash: Callable[[Item], Result],
) -> Generator[tuple[Item, Result], None, None]:
    """Yield each item with its result, as they finish. Closing the generator stops the workers.

    `jobs` is the number of processes, by default one for each usable core. Work for just one is
    done in this process. If a worker dies, `on_crash` gives the result for the item that it had.
    """
    n_workers = count_workers(jobs, len(items))
    if n_workers > 1:
        yield from _run_in_processes(function, items, n_workers, on_crash)
        return
    for item in items:
        with threadpool_limits(1):
            result = function(item)
        yield item, result


class _Worker:
    """A pool of one process, because a death fails every task of the pool that it happens in."""

    def __init__(self) -> None:
        self._pool: loky.ProcessPoolExecutor | None = None

    def submit(self, function: Callable[[Item], Result], item: Item) -> Future[Result]:
        if self._pool is not None:
            try:
                return self._pool.submit(function, item)
            except BrokenExecutor:
                self.stop()
        self._pool = loky.ProcessPoolExecutor(1, initializer=_ignore_interrupts, env=_ONE_THREAD)
        return self._pool.submit(function, item)

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def _run_in_processes(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    n_workers: int,
    on_crash: Callable[[Item], Result],
) -> Generator[tuple[Item, Result], None, None]:
    workers = [_Worker() for _ in range(n_workers)]
    waiting = list(reversed(items))
    running: dict[Future[Result], tuple[_Worker, Item]] = {}

    def feed(worker: _Worker) -> None:
        if waiting:
            item = waiting.pop()
            running[worker.submit(function, item)] = worker, item

    try:
        for worker in workers:
            feed(worker)
        while running:
            done, _ = wait(running, return_when=FIRST_COMPLETED)
            finished = {future: running.pop(future) for future in done}
            for worker, _item in finished.values():  # They work on while the caller stores.
                feed(worker)
            for future, (_worker, item) in finished.items():
                crashed = isinstance(future.exception(), BrokenExecutor)
                yield item, on_crash(item) if crashed else future.result()
    finally:
        for worker in workers:
            worker.stop()


def _ignore_interrupts() -> None:
    """Ctrl-C reaches the whole process group, and it is for the parent to act on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
