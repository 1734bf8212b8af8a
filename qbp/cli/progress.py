"""Progress and an estimate of the time left, on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Self

import qbp
from qbp.cli.terminal import tell
from qbp.text.times import format_wait

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_INTERVAL_S = 10


class Meter:
    """A bar that vanishes afterwards on a terminal, and a line now and then in a log."""

    def __init__(self, activity: str) -> None:
        self._activity = activity
        self._started = self._last_logged = monotonic()
        self._lines: list[str] = []
        self._bar = _make_bar(activity, self._lines) if sys.stderr.isatty() else None

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    def update(self, done: int, total: int, share: float | None = None) -> None:
        """`share` is the part of the work that is done, where the items differ in size."""
        now = monotonic()
        share = done / max(total, 1) if share is None else share
        status = f"{done:,} of {total:,}"
        if 0 < share < 1:
            left_s = (now - self._started) * (1 - share) / share
            status += f", about {format_wait(left_s)} left"
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=share, total=1, status=status)
        elif now - self._last_logged >= _LOG_INTERVAL_S and done < total:
            self._last_logged = now
            tell(f"{self._activity}: {status}")

    def show(self, lines: Sequence[str]) -> None:
        """Put these under the bar, in place of the last. A log does not get them."""
        self._lines[:] = lines
        if self._bar:
            self._bar.refresh()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Take the bar away while something else is printed."""
        self.__exit__()
        yield
        self.__enter__()


@contextmanager
def shown_progress() -> Iterator[Callable[[qbp.Progress], None]]:
    """A `progress` callback for the library: a meter for each activity, and a line a problem."""
    meter: Meter | None = None
    with ExitStack() as running:

        def show(progress: qbp.Progress) -> None:
            nonlocal meter
            if meter is None or not progress.files_done:
                running.close()
                meter = running.enter_context(Meter(progress.activity))
            share = progress.bytes_done / max(progress.bytes_total, 1)
            meter.update(progress.files_done, progress.files_total, share)
            if progress.problem:
                with meter.hidden():
                    tell(progress.problem.message)
            if progress.files_done == progress.files_total:
                running.close()

        yield show


def _make_bar(activity: str, lines: Sequence[str]) -> Progress:
    from rich.console import Console, RenderableType
    from rich.progress import BarColumn, Progress
    from rich.text import Text

    class WithLines(Progress):
        def get_renderables(self) -> Iterator[RenderableType]:
            yield from super().get_renderables()
            yield from (Text(line, no_wrap=True, overflow="ellipsis") for line in list(lines))

    bar = WithLines(
        activity,
        BarColumn(),
        "{task.fields[status]}",
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task(activity, total=None, status="")
    return bar
