"""Print each phrase's hits, as a table for people or as records for programs."""

import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path

import click

from qbp.cli.records import RecordWriter
from qbp.cli.terminal import count, printable
from qbp.export.playlist import m3u
from qbp.export.wording import (
    bars_of,
    part_that_fits,
    place_in_album,
    sameness,
    signed,
    song_name,
    song_title,
)
from qbp.results import Hit, RelatedSong, Result, Version, is_in_likely_song
from qbp.text.times import format_time

_HEADINGS = ("Start", "End", "Transpose", "Tempo", "Confidence")
_ROW = "  {:>9} {:>9} {:>10} {:>6} {:>11}"
_NARROW_HEADINGS = ("Start", "End", "Key", "Tempo", "Conf")
_NARROW_ROW = "{:>8} {:>7} {:>3} {:>5} {:>4}"
_GUESS = "  guess"
_SHORTEST_PATH = 16
# So many songs are shown while a search goes on, if they are at least this likely.
_N_LEADING, _FAINTEST = 3, 0.02


class HitPrinter:
    """Prints results as they arrive, as `table`, `json`, `jsonl` or `csv`."""

    def __init__(self, output_format: str) -> None:
        self._format = output_format
        columns = ["query", *(field.name for field in fields(Hit))]
        columns.insert(columns.index("confident") + 1, "error")  # Newer columns go last.
        self._records = RecordWriter(output_format, columns)

    def write(self, result: Result) -> None:
        hits = [asdict(hit) for hit in result.hits]
        error = {"error": result.error} if result.error else {}
        if self._format == "csv":
            for hit in hits or [{}]:
                self._records.write({"query": result.query, **hit, **error})
        elif self._format != "table":
            self._records.write({"query": result.query, "hits": hits, **error})
        elif not result.error:
            print_hits(result.query, result.hits)

    def finish(self) -> None:
        self._records.finish()


class PlaylistPrinter:
    """Gathers the songs that were found, without the guesses."""

    def __init__(self) -> None:
        self._hits: list[Hit] = []

    def write(self, result: Result) -> None:
        self._hits += filter(is_in_likely_song, result.hits)

    def finish(self) -> None:
        click.echo(m3u((hit.song, hit.title, hit.artist) for hit in self._hits), nl=False)


def print_hits(query: str, hits: Sequence[Hit]) -> None:
    """Print the hits under their songs, with songs and the hits in each best first."""
    width = table_width()
    wide = width >= len(_ROW.format(*_HEADINGS) + _GUESS)
    row, headings = (_ROW, _HEADINGS) if wide else (_NARROW_ROW, _NARROW_HEADINGS)
    click.echo(f"{printable(query)}: {_summary(hits)}\n")
    by_song: dict[Path, list[Hit]] = {}
    for hit in hits:
        by_song.setdefault(hit.song, []).append(hit)
    if hits:
        click.echo(row.format(*headings))
    for song_hits in sorted(by_song.values(), key=lambda own: -(own[0].song_confidence or 0)):
        echo_styled(song_line(song_hits[0], song_hits[0].song_confidence, width))
        song_hits.sort(key=lambda hit: query.find(hit.phrase or ""))
        for before, hit in zip([None, *song_hits], song_hits, strict=False):
            if hit.phrase and (before is None or before.phrase != hit.phrase):
                echo_styled(fit(f"    {printable(hit.phrase)}", width))
            text = row.format(*_cells(hit))
            echo_styled(text if hit.confident else click.style(text + _GUESS, dim=True))
            if same := sameness(hit):
                echo_styled(fit(f"      {same}", width))
            if part := part_that_fits(hit):
                echo_styled(fit(f"      only {part}", width))
            if place := bars_of(hit) or place_in_album(hit):
                echo_styled(fit(f"      {printable(place)}", width))
    if hits:
        click.echo()


def leading_songs(hits: Sequence[Hit], *, with_times: bool = False) -> list[str]:
    """A line for each of the likeliest songs, for an answer that is not final."""
    best: dict[Path, Hit] = {}
    for hit in sorted(hits, key=lambda hit: -(hit.song_confidence or 0)):
        if (hit.song_confidence or 0) >= _FAINTEST:
            best.setdefault(hit.song, hit)
    return [
        f"{hit.song_confidence:>4.0%}  {printable(song_title(hit))}"
        + with_times * f", at {format_time(hit.start)}"
        for hit in list(best.values())[:_N_LEADING]
    ]


def table_width() -> int:
    """A file or a pipe has no width, and gets whole paths."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize


def echo_styled(line: str) -> None:
    click.echo(line, color=False if os.environ.get("NO_COLOR") else None)


def song_line(hit: Hit | RelatedSong | Version, chance: float | None, width: int) -> str:
    """The song's verdict and name, and as much of the end of its path as there is room for."""
    from rich.cells import cell_len

    verdict = "" if chance is None else f"{chance:>4.0%}  "
    name = fit(verdict + printable(song_name(hit.song, hit.title, hit.artist)), width)
    room = width - cell_len(name) - len("  ()")
    path = (
        f"  ({fit(printable(str(hit.song))[::-1], room)[::-1]})" if room >= _SHORTEST_PATH else ""
    )
    return click.style(name, bold=True) + path


def fit(text: str, room: int) -> str:
    from rich.cells import cell_len, set_cell_size  # They know that some letters are twice as wide.

    return text if cell_len(text) <= room else set_cell_size(text, room - 3) + "..."


def _summary(hits: Sequence[Hit]) -> str:
    confident = [hit for hit in hits if hit.confident]
    guesses = count(len(hits) - len(confident), "guess", "guesses")
    if not confident and (likely := {hit.song for hit in hits if is_in_likely_song(hit)}):
        return f"probably in {count(len(likely), 'song')}, but no place is sure"
    if not confident:
        return f"no convincing match, only {guesses}" if hits else "no match"
    n_songs = len({hit.song for hit in confident})
    found = f"{count(len(confident), 'hit')} in {count(n_songs, 'song')}"
    return found if len(confident) == len(hits) else f"{found}, and {guesses}"


def _cells(hit: Hit) -> tuple[str, ...]:
    return (
        format_time(hit.start),
        format_time(hit.end),
        signed(hit.transpose),
        f"{hit.tempo:.2f}",
        "-" if hit.confidence is None else f"{hit.confidence:.0%}",
    )
