"""End a worker process whose decoder hangs. In any other process this does nothing.

faulthandler's timer runs in C, so it fires even while a stuck call holds the GIL.
"""

from __future__ import annotations

import faulthandler
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")

PATIENCE_S = 60.0

_patience_s: float | None = None
_nowhere = -1


def enable(patience_s: float) -> None:
    global _patience_s, _nowhere
    _patience_s, _nowhere = patience_s, os.open(os.devnull, os.O_WRONLY)


@contextmanager
def watched() -> Iterator[None]:
    """The block must end in time, or begin to read from `with_heartbeat`."""
    _start()
    try:
        yield
    finally:
        _stop()


def with_heartbeat(items: Iterable[Item]) -> Iterator[Item]:
    """Each item must come in time. What the reader does with it may take any time."""
    with watched():
        for item in items:
            _stop()
            yield item
            _start()


def _start() -> None:
    if _patience_s is not None:
        faulthandler.dump_traceback_later(_patience_s, file=_nowhere, exit=True)


def _stop() -> None:
    if _patience_s is not None:
        faulthandler.cancel_dump_traceback_later()
