"""Progress within one query, and a way to stop it, for methods that spend seconds on each song."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import TypeVar

import numpy as np

from qbp.text.times import format_wait
from qbp.types import Songs

Item = TypeVar("Item")

_INTERVAL_S = 20
_check: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


@contextmanager
def stopped_by(check: Callable[[], None]) -> Iterator[None]:
    """Let this thread's searches call `check` between their steps. It stops them by raising."""
    former = _check.set(check)
    try:
        yield
    finally:
        _check.reset(former)


def stop_if_unwanted(*_: object) -> None:
    _check.get()()


def while_wanted(items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        stop_if_unwanted()
        yield item


def read_with_progress(songs: Songs, feature: str, method: str) -> Iterator[tuple[int, np.ndarray]]:
    """As `Songs.read_all`, but one song at a time, and with a line now and then on a long wait."""
    durations = songs.durations
    total_s, done_s = sum(durations.values()), 0.0
    began = last_told = monotonic()
    for n_done, song_id in enumerate(while_wanted(sorted(durations)), 1):
        yield song_id, songs.read(feature, song_id)
        done_s += durations[song_id]
        now = monotonic()
        left_s = (now - began) * (total_s - done_s) / (done_s or 1)
        if min(now - last_told, left_s) >= _INTERVAL_S:
            last_told = now
            # A warning reaches standard error even where logging was never set up.
            logging.getLogger("qbp").warning(
                "%s: %d of %d songs, about %s left for this phrase",
                *(method, n_done, len(durations), format_wait(left_s)),
            )
