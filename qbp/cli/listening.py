"""`qbp query --listen`: search while the microphone runs, and show the songs that lead."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import qbp
from qbp.cli import microphone
from qbp.cli.hit_table import leading_songs
from qbp.cli.terminal import tell
from qbp.library.live_search import LONGEST_S


def listen(start: Callable[[float], qbp.LiveSearch], device: str | None, path: Path) -> qbp.Result:
    """Search with what `start` makes for the microphone's rate, and keep the sound in `path`."""
    with microphone.opened("--listen", device) as source:
        live = start(source.rate)
        tell(f"Listening to {source.name} for up to {LONGEST_S:g} s. Play or sing now.")
        tell("Ctrl+C stops, and searches for what was heard.")
        with suppress(KeyboardInterrupt), closing(source.blocks()) as blocks, _board() as show:
            while not live.is_done and (block := next(blocks, None)) is not None:
                hits = live.feed(block)
                show(live.seconds, leading_songs(hits))
    source.save(path)
    try:
        return qbp.Result(str(path), live.finish())
    except qbp.PhraseError as error:
        return qbp.Result(str(path), [], str(error).replace("the recording", str(path)))


@contextmanager
def _board() -> Iterator[Callable[[float, list[str]], None]]:
    """Lines that change in place on a terminal. A log gets a line when the first changes."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        with Live(console=Console(stderr=True), transient=True, redirect_stdout=False) as live:
            yield lambda seconds, lines: live.update(
                Text("\n".join([f"{seconds:.0f} s", *lines]), no_wrap=True, overflow="ellipsis")
            )
        return
    told: list[str] = []

    def log(seconds: float, lines: list[str]) -> None:
        if lines and lines[:1] != told:
            told[:] = lines[:1]
            tell(f"{seconds:.0f} s: {lines[0]}")

    yield log
