"""Run searches on threads. The kernels release the GIL, so threads share one loaded library."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from operator import length_hint
from typing import TypeVar

from threadpoolctl import OpenBLASController, threadpool_limits

from qbp.runtime.cores import ONE_WAIT_S, count_cores, limited_to

Item = TypeVar("Item")
Answer = TypeVar("Answer")

THREAD_NAME = "qbp-search"
# Enough that one slow phrase leaves no core idle, without running far ahead of the reader.
_QUEUED_PER_THREAD = 4


class _OneBlasThread:
    """Holds BLAS to one thread, since a query's small products only lose time on more.

    The limit is the whole process's, so the first search in sets it and the last out lifts it.
    Those may be on any threads, and threadpoolctl heeds only one until that gives up control.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._n_searches = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_searches:
                self._limit = threadpool_limits(1, "blas")
                OpenBLASController.clear_controlling_thread()
            self._n_searches += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._n_searches -= 1
            if not self._n_searches:
                self._limit.restore_original_limits()
                OpenBLASController.clear_controlling_thread()


one_blas_thread = _OneBlasThread()


def map_in_order(
    function: Callable[[Item], Answer], items: Iterable[Item], *, jobs: int | None
) -> Generator[Answer, None, None]:
    """Yield `function(item)` for each item in turn, working on `jobs` threads or every core."""
    n_cores = jobs or count_cores()
    n_threads = max(min(n_cores, length_hint(items, n_cores)), 1)

    def within_share(item: Item) -> Answer:
        with limited_to(n_cores // n_threads):
            return function(item)

    pool = ThreadPoolExecutor(n_threads, THREAD_NAME)
    pending: deque[Future[Answer]] = deque()
    interrupted = False
    with one_blas_thread:
        try:
            for item in items:
                pending.append(pool.submit(within_share, item))
                if len(pending) >= _QUEUED_PER_THREAD * n_threads:
                    yield _result(pending.popleft())
            while pending:
                yield _result(pending.popleft())
        except KeyboardInterrupt:
            interrupted = True  # A search cannot be stopped midway, and may take minutes.
            raise
        finally:
            pool.shutdown(wait=not interrupted, cancel_futures=True)


def _result(future: Future[Answer]) -> Answer:
    while not future.done():
        wait([future], ONE_WAIT_S)
    return future.result()
