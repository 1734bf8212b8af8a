"""One phrase's hits, laid out for people to read."""

from collections.abc import Sequence
from pathlib import Path

import click

from qbp.cli.terminal import count, printable, song_name
from qbp.results import Hit
from qbp.times import format_time

_ROW = "  {:>9} {:>9} {:>10} {:>6} {:>11}"


def print_hits(query: str, hits: Sequence[Hit]) -> None:
    """Print the hits under their songs, with songs and the hits in each best first."""
    click.echo(f"{printable(query)}: {_summary(hits)}\n")
    by_song: dict[Path, list[Hit]] = {}
    for hit in hits:
        by_song.setdefault(hit.song, []).append(hit)
    if hits:
        click.echo(_ROW.format("Start", "End", "Transpose", "Tempo", "Confidence"))
    for song, song_hits in by_song.items():
        name = song_name(song, song_hits[0].title, song_hits[0].artist)
        click.echo(f"{click.style(name, bold=True)}  ({printable(str(song))})")
        for hit in song_hits:
            click.echo(_row(hit))
    if hits:
        click.echo()


def _summary(hits: Sequence[Hit]) -> str:
    confident = [hit for hit in hits if hit.confident]
    guesses = count(len(hits) - len(confident), "guess", "guesses")
    if not confident:
        return f"no convincing match, only {guesses}" if hits else "no match"
    n_songs = len({hit.song for hit in confident})
    found = f"{count(len(confident), 'hit')} in {count(n_songs, 'song')}"
    return found if len(confident) == len(hits) else f"{found}, and {guesses}"


def _row(hit: Hit) -> str:
    row = _ROW.format(
        format_time(hit.start),
        format_time(hit.end),
        f"{hit.transpose:+}" if hit.transpose else "0",
        f"{hit.tempo:.2f}",
        "-" if hit.confidence is None else f"{hit.confidence:.0%}",
    )
    return row if hit.confident else click.style(f"{row}  guess", dim=True)
