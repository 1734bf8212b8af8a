"""The time and memory of a whole `qbp` process."""

import resource
import subprocess
import sys
from time import perf_counter
from typing import NamedTuple


class Usage(NamedTuple):
    """`megabytes` is the peak resident memory of the process, or of its largest worker."""

    seconds: float
    megabytes: float


def run_qbp(*arguments: object) -> Usage:
    # A child inherits its parent's peak, so a small process stands in between.
    output = subprocess.check_output([sys.executable, "-I", __file__, *map(str, arguments)])
    return Usage(*map(float, output.split()))


def _measure(arguments: list[str]) -> None:
    began = perf_counter()
    process = subprocess.run([sys.executable, "-m", "qbp", *arguments], capture_output=True)
    seconds = perf_counter() - began
    if process.returncode:
        sys.exit(process.stderr.decode(errors="replace"))
    unit = 1 if sys.platform == "darwin" else 1024
    print(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit / 1e6)


if __name__ == "__main__":
    _measure(sys.argv[1:])
