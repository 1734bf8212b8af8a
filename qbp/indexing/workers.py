"""Run a function over many items, on several cores or on a cluster.

The processes are loky's, which start afresh on every platform and never import the caller's
script. So a script needs no `__main__` guard, and no thread pool is ever forked.
"""

from __future__ import annotations

import faulthandler
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import TYPE_CHECKING, TypeVar

import loky
import psutil

from qbp.indexing import watchdog
from qbp.runtime.cores import ONE_WAIT_S, count_cores
from qbp.runtime.lazy_librosa import claim_process

if TYPE_CHECKING:
    from qbp.cluster.connection import Connection

Item = TypeVar("Item")
Result = TypeVar("Result")

# Its pipes, and on macOS its semaphores too.
_FILES_PER_WORKER = 20
_OTHER_FILES = 256
_ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
}


def count_workers(jobs: int | None, n_items: int, cluster: Connection | None = None) -> int:
    return min(jobs or (sum(cluster.threads().values()) if cluster else count_cores()), n_items)


def run_each(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    jobs: int | None,
    on_crash: Callable[[Item], Result],
    cluster: Connection | None = None,
) -> Generator[tuple[Item, Result], None, None]:
    """Yield each item with its result, as they finish. Closing the generator stops the workers.

    `jobs` is the number of processes, by default one for each usable core. Even one job has its
    own, which a decoder may crash. If workers die on an item twice, `on_crash` gives its result.
    With a `cluster`, its workers take the place of the processes.
    """
    if cluster:
        from qbp.cluster.each import run_on_workers

        yield from run_on_workers(cluster, function, items, jobs=jobs, on_crash=on_crash)
        return
    workers = [_Worker(speaks=not number) for number in range(count_workers(jobs, len(items)))]
    _allow_open_files(_OTHER_FILES + _FILES_PER_WORKER * len(workers))
    waiting = list(reversed(range(len(items))))
    running: dict[Future[Result], tuple[_Worker, int]] = {}
    retried: set[int] = set()

    def feed(worker: _Worker) -> None:
        if waiting:
            number = waiting.pop()
            running[worker.submit(function, items[number])] = worker, number

    try:
        for worker in workers:
            feed(worker)
        while running:
            for future in wait(running, ONE_WAIT_S, FIRST_COMPLETED).done:
                worker, number = running.pop(future)
                crashed = isinstance(future.exception(), BrokenExecutor)
                # The item may be innocent: memory ran short, or sleep set off the watchdog.
                if retry := crashed and number not in retried:
                    retried.add(number)
                    waiting.append(number)
                feed(worker)  # It works on while the caller stores.
                if not retry:
                    yield items[number], on_crash(items[number]) if crashed else future.result()
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A pool of one process, because a death fails every task of the pool that it happens in."""

    def __init__(self, *, speaks: bool) -> None:
        self._speaks = speaks
        self._pool: loky.ProcessPoolExecutor | None = None

    def submit(self, function: Callable[[Item], Result], item: Item) -> Future[Result]:
        if self._pool is not None:
            try:
                return self._pool.submit(_run_quietly, function, item)
            except BrokenExecutor:
                self.stop()
        start = os.getpid(), watchdog.PATIENCE_S, self._speaks
        self._pool = loky.ProcessPoolExecutor(
            1, initializer=_begin, initargs=start, env={**_ONE_THREAD, "NUMBA_DISABLE_JIT": "0"}
        )
        with _interrupts_held():
            return self._pool.submit(_run_quietly, function, item)

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def _allow_open_files(n_files: int) -> None:
    """macOS allows 256 unless it is asked, and Linux 1024. Many cores need more."""
    if sys.platform != "win32":
        import resource

        allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= allowed < n_files:
            wanted = n_files if most == resource.RLIM_INFINITY else min(n_files, most)
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started meanwhile inherits this, so Ctrl-C cannot catch it half imported."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # loky needs it, and starting it lifts the mask.
    former = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, former)


def _begin(parent: int, patience_s: float, speaks: bool) -> None:
    # Otherwise every worker would say that it is compiling.
    logging.getLogger("qbp.runtime.compiling").disabled = not speaks
    # Ctrl-C reaches the whole process group, and it is for the parent to act on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    claim_process()
    watchdog.enable(patience_s)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers."""
    # An orphan gets another parent, except on Windows.
    while os.getppid() == parent and (sys.platform != "win32" or psutil.pid_exists(parent)):
        time.sleep(0.5)
    os._exit(1)


def _run_quietly(function: Callable[[Item], Result], item: Item) -> Result:
    faulthandler.disable()  # loky would print a traceback for a crash, which the parent reports.
    return function(item)
