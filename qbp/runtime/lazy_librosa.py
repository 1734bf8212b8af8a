"""librosa compiles with numba, whose caches qbp guards in the processes that are its own."""

import functools
import threading
from importlib import import_module
from typing import Any

_is_own_process = threading.Event()


def claim_process() -> None:
    """For the `qbp` command and its workers. In anybody else's program, numba is left alone."""
    _is_own_process.set()


@functools.cache
def load_librosa() -> Any:
    """Call it where librosa is used, since its submodules take seconds to load."""
    from qbp.runtime.compiling import give_others_a_cache
    from qbp.runtime.numba_caches import guard_caches

    give_others_a_cache()
    if _is_own_process.is_set():
        guard_caches()
    return import_module("librosa")
