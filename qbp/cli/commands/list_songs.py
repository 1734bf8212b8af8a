"""`qbp list`: show the songs in the library."""

from __future__ import annotations

from pathlib import Path

import click

import qbp
from qbp.cli.options import format_option, index_option, only_option
from qbp.cli.records import RecordWriter
from qbp.cli.terminal import count, printable, tell
from qbp.export.playlist import m3u
from qbp.export.wording import song_name
from qbp.text.times import format_time

_COLUMNS = ("path", "title", "artist", "album", "duration", "tuning_cents", "level_db")
_N_NAMED = 5


@click.command("list")
@index_option
@only_option
@format_option("json", "jsonl", "csv", "m3u")
def list_songs(index_paths: tuple[Path, ...], only: tuple[str, ...], output_format: str) -> None:
    """List the songs in the library.

    \b
    qbp list --only beatles
    """
    with qbp.Library(index_paths) as library:
        songs = library.songs(only=only or None)
    if output_format == "table":
        _print_table(songs)
    elif output_format == "m3u":
        click.echo(m3u((song.path, song.title, song.artist) for song in songs), nl=False)
    else:
        _write_records(songs, output_format)
    if only and not songs:
        named = ", ".join(map(str, only[:_N_NAMED])) + " and more" * (len(only) > _N_NAMED)
        raise qbp.QbpError(f"No song matches --only {named}. `qbp list` shows them all.")


def _write_records(songs: list[qbp.Song], output_format: str) -> None:
    writer = RecordWriter(output_format, _COLUMNS)
    for song in songs:
        writer.write({column: _rounded(getattr(song, column)) for column in _COLUMNS})
    writer.finish()


def _rounded(value: object) -> object:
    return round(value, 3) if isinstance(value, float) else value


def _print_table(songs: list[qbp.Song]) -> None:
    names = [printable(song_name(song.path, song.title, song.artist)) for song in songs]
    # One long name pushes out its own row, rather than all of them.
    width = min(max(map(len, ["Song", *names])), 40)
    if songs:
        click.echo(f"{'Length':>9}  {'Song':{width}}  File")
    for song, name in zip(songs, names, strict=True):
        click.echo(f"{format_time(song.duration):>9}  {name:{width}}  {printable(str(song.path))}")
    tell(f"{count(len(songs), 'song')}.")
