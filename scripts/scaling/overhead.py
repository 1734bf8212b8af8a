"""What a query costs Dask's scheduler and the client as the shards multiply, by processor time."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from time import perf_counter, process_time, sleep
from unittest.mock import patch

import numpy as np
import psutil
from benchmarking.markdown import table

import qbp
from qbp.search.candidates import shards

N_WORKERS, _SHARD_COUNTS = 3, (3, 300, 1500)


def overhead_table(index: Path, phrases: list[Path]) -> str:
    """One library is cut ever finer, down to a song a shard. The workers are on this machine."""
    import distributed  # It is optional.

    rows = []
    with distributed.SubprocessCluster(
        n_workers=N_WORKERS, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        scheduler = psutil.Process(cluster.scheduler.process.pid)
        for wanted in _SHARD_COUNTS:
            with qbp.Library(index, scheduler=cluster.scheduler_address) as library:
                info = library.info()
                with patch.object(shards, "SHARD_HOURS", 1.0001 * info.hours / wanted):
                    list(library.search_many(phrases, jobs=1))
                idle = _spent(scheduler, lambda: sleep(3))
                busy = _spent(scheduler, lambda: list(library.search_many(4 * phrases, jobs=1)))
            # Heartbeats cost time whether or not anybody searches.
            spent = (busy - idle * busy[0] / idle[0])[1:] / 4
            costs = (f"{1000 * seconds / len(phrases):.0f}" for seconds in spent)
            rows.append([min(wanted, info.n_songs), *costs])
    return table(["Shards", "The scheduler, ms a query", "The client, ms a query"], *rows)


def _spent(scheduler: psutil.Process, work: Callable[[], object]) -> np.ndarray:
    """Seconds by the wall clock, of the scheduler's processor time, and of this process's."""

    def clocks() -> np.ndarray:
        return np.array([perf_counter(), sum(scheduler.cpu_times()[:2]), process_time()])

    began = clocks()
    work()
    return clocks() - began
