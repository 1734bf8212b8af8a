"""How long a user waits for a search."""

import math
import os
import random
import subprocess
import sys
from pathlib import Path
from statistics import median
from time import perf_counter

from qbp.errors import QbpError

from .markdown import table
from .run import Run

N_PROCESSES = 9
_QBP, _FLOOR = ("-m", "qbp"), "import numpy, numba, sqlalchemy, av"


def batch_table(run: Run) -> str:
    """Processor time from a phrase's file to its hits, for both methods on the same sample."""
    n_each = math.ceil(run.n_peer_queries / len({query.condition for query in run.queries}))
    *_, own, peer = run.compare(["gap", "chroma-dtw"], n_each).summaries
    return table(
        ["Method", "Queries", "Core-ms per query", "Times the peer's speed"],
        *(
            [
                f"`{row.method}`",
                row.n_queries,
                f"{1e3 * row.core_seconds:.0f}",
                f"{peer.core_seconds / row.core_seconds:.1f}",
            ]
            for row in (own, peer)
        ),
    )


def startup_table(run: Run) -> str:
    """Whole processes, each beside its floor, after a first run that fills the caches."""
    queries = [
        [*_QBP, "query", str(p), "--index", str(run.index)] for p in _sample(run, N_PROCESSES)
    ]
    commands = {
        f"`{_FLOOR}`": [["-c", _FLOOR]] * len(queries),
        "`qbp --help`": [[*_QBP, "--help"]] * len(queries),
        "`qbp query PHRASE`": queries,
    }
    for calls in commands.values():
        _time_process(calls[0])
    # The commands take turns, so that a slow minute costs them all alike.
    rounds = [list(map(_time_process, calls)) for calls in zip(*commands.values(), strict=True)]
    medians = [median(own) for own in zip(*rounds, strict=True)]
    return table(
        ["Process", "Median, s", "Times the imports"],
        *(
            [name, f"{seconds:.2f}", f"{seconds / medians[0]:.2f}"]
            for name, seconds in zip(commands, medians, strict=True)
        ),
    )


def first_use_table(run: Run) -> str:
    """`qbp demo` with no kernel compiled, and again."""
    cache = {"NUMBA_CACHE_DIR": str(run.scratch / "kernels")}
    first, second = (_time_process([*_QBP, "demo"], cache) for _ in range(2))
    return table(
        ["The first demo, s", "The second, s", "Ratio"],
        [f"{first:.1f}", f"{second:.1f}", f"{first / second:.1f}"],
    )


def _sample(run: Run, size: int) -> list[Path]:
    paths = [query.path for query in run.queries]
    return random.Random(0).sample(paths, min(size, len(paths)))


def _time_process(arguments: list[str], variables: dict[str, str] | None = None) -> float:
    began = perf_counter()
    process = subprocess.run(
        [sys.executable, *arguments], capture_output=True, env=os.environ | (variables or {})
    )
    if process.returncode:
        raise QbpError(f"{arguments} failed: {process.stderr.decode(errors='replace')}")
    return perf_counter() - began
