"""Compile the kernels before the first search, and show how that goes."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from qbp.cli.progress import Meter
from qbp.cli.terminal import tell


@contextmanager
def compiling(*, without: Collection[str] = (), waits: bool = True) -> Iterator[None]:
    """Helpers compile while the block runs. At its end, wait for them."""
    from qbp.library.precompiling import (  # Slow to import, so not for `--help`.
        precompile,
        uncompiled,
    )
    from qbp.runtime.compiling import WAIT_NOTICE

    if stages := [name for name in uncompiled() if name not in without]:
        tell(WAIT_NOTICE)
    finished = precompile(stages)
    yield
    if stages and waits:
        with Meter("Compiling") as meter:
            meter.update(0, len(stages))
            for done, _ in enumerate(finished, start=1):
                meter.update(done, len(stages))


def compile_if_needed(*, in_background: bool = False) -> None:
    with compiling(waits=not in_background):
        pass
