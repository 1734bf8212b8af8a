"""Options and value types that commands share."""

import logging
import sys
from collections.abc import Callable
from pathlib import Path

import click

from qbp.errors import SettingError
from qbp.text.times import parse_time

# The library reports on each input, so that one bad path does not stop the others.
ANY_PATH = click.Path(readable=False)
READ_STDIN = "qbp.read_stdin"
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def _quiet_dask(ctx: click.Context, param: click.Parameter, address: str | None) -> str | None:
    """Dask logs a traceback for each failure, which qbp then reports in a line."""
    if address is not None:
        for part in ("batched", "client", "comm", "comm.tcp", "core", "protocol.core", "utils"):
            logging.getLogger(f"distributed.{part}").addFilter(lambda record: False)
    return address


def with_piped_paths(
    ctx: click.Context, param: click.Parameter, words: tuple[str, ...]
) -> tuple[str | Path, ...]:
    """Put the paths on standard input in place of `-`."""
    if "-" not in words:
        return words
    from qbp.text.playlists import listed_in  # Slow to import, so not for `--help`.

    ctx.meta[READ_STDIN] = True
    piped = listed_in(sys.stdin.buffer.read(), Path.cwd(), "standard input")
    return *(word for word in words if word != "-"), *piped


def _index_option(several: str) -> Callable[[Callable], Callable]:
    # Always repeatable, or click would silently keep only the last.
    return click.option(
        "--index",
        "index_paths",
        multiple=True,
        type=click.Path(readable=False, path_type=Path),
        metavar="DB",
        help=f"The index file. By default $QBP_INDEX, or library.db in your data folder.{several}",
    )


def format_option(*others: str) -> Callable[[Callable], Callable]:
    return click.option(
        "--format",
        "output_format",
        type=click.Choice(["table", *others]),
        default="table",
        help="How to print the results. A table by default.",
    )


def plot_option(what: str) -> Callable[[Callable], Callable]:
    return click.option(
        "--plot",
        type=click.Path(dir_okay=False, path_type=Path),
        callback=_checked_plot,
        metavar="FILE",
        help=f"Draw {what}, as .png, .svg or .pdf.",
    )


def _checked_plot(ctx: click.Context, param: click.Parameter, plot: Path | None) -> Path | None:
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise click.UsageError(f"--plot needs a name that ends in {', '.join(_PLOT_SUFFIXES)}.")
    return plot


def folder_option(name: str, help_text: str) -> Callable[[Callable], Callable]:
    folder = click.Path(file_okay=False, path_type=Path)
    return click.option(name, type=folder, metavar="DIR", help=help_text)


index_option = _index_option(" Repeat it to read several as one library.")
one_index_option = _index_option("")
scheduler_option = click.option(
    "--scheduler",
    callback=_quiet_dask,
    metavar="ADDRESS",
    help="Work on the Dask cluster whose scheduler is here, such as tcp://HOST:8786.",
)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many cores to use. All by default.",
)
scores_option = click.option(
    "--scores",
    is_flag=True,
    help="Take a folder's MIDI files and scores too. By default they are taken only from a folder "
    "that holds no audio.",
)
only_option = click.option(
    "--only",
    multiple=True,
    callback=with_piped_paths,
    metavar="TEXT",
    help="Only the songs in this folder, file or M3U playlist, or with this in their artist, album "
    "or title. - reads paths from standard input. Can be repeated.",
)


class Time(click.ParamType):
    """Seconds, from `83.4` or `1:23.4`."""

    name = "time"

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return parse_time(value)
        except SettingError as error:
            self.fail(str(error), param, ctx)


class Range(click.ParamType):
    """A pair of numbers, from `LOW:HIGH` or from one value that is both."""

    name = "range"

    def __init__(self, number: Callable[[str], float], example: str) -> None:
        self._number = number
        self._example = example

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, float]:
        low, colon, high = value.partition(":")
        try:
            return self._number(low), self._number(high if colon else low)
        except ValueError:
            self.fail(f"{value!r} is not a value or a range such as {self._example}.", param, ctx)
