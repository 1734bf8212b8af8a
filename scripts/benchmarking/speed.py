"""How long a user waits for a search, by the wall clock."""

import random
import subprocess
import sys
from pathlib import Path
from statistics import median
from time import perf_counter

from qbp.errors import QbpError

from . import peer
from .markdown import table
from .run import Run

N_PROCESSES = 5


def batch_table(run: Run) -> str:
    """qbp's time includes loading the index and analysing the phrases. The peer's does not."""
    own_s = run.batch.seconds / len(run.queries)
    sample = _sample(run, run.n_peer_queries)
    peer_s = peer.seconds_per_query(run, sample)
    return table(
        ["Method", "Queries", "ms per query", "Times the peer's speed"],
        [
            "`gap`, from file to hits",
            len(run.queries),
            f"{1e3 * own_s:.0f}",
            f"{peer_s / own_s:.1f}",
        ],
        ["`chroma-dtw`, search alone", len(sample), f"{1e3 * peer_s:.0f}", "1.0"],
    )


def startup_table(run: Run) -> str:
    """Whole processes, after a first run that fills the caches."""
    phrases = _sample(run, N_PROCESSES)
    commands = {
        "`qbp --help`": [["--help"]] * N_PROCESSES,
        "`qbp query PHRASE`": [["query", str(path), "--index", str(run.index)] for path in phrases],
    }
    rows = []
    for name, calls in commands.items():
        _time_process(calls[0])
        times = [_time_process(arguments) for arguments in calls]
        rows.append([name, len(times), f"{median(times):.2f}", f"{max(times):.2f}"])
    return table(["Process", "Runs", "Median, s", "Slowest, s"], *rows)


def _sample(run: Run, size: int) -> list[Path]:
    paths = [query.path for query in run.queries]
    return random.Random(0).sample(paths, min(size, len(paths)))


def _time_process(arguments: list[str]) -> float:
    began = perf_counter()
    process = subprocess.run([sys.executable, "-m", "qbp", *arguments], capture_output=True)
    if process.returncode:
        raise QbpError(f"qbp {arguments[0]} failed: {process.stderr.decode(errors='replace')}")
    return perf_counter() - began
