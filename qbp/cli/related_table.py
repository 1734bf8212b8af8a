"""Print related songs, as a table for people or as records for programs."""

from collections.abc import Sequence
from dataclasses import asdict, fields

import click

from qbp.cli.hit_table import echo_styled, song_line, table_width
from qbp.cli.records import RecordWriter
from qbp.cli.terminal import count, printable
from qbp.export.playlist import m3u
from qbp.export.wording import sameness, signed
from qbp.results import Passage, RelatedSong
from qbp.text.times import format_time

_ROW = "  {:>15}  {:>15}  {:<4} {:>9} {:>6} {:>10}"
_HEADINGS = "Here", "There", "Part", "Transpose", "Tempo", "Confidence"
_SONG_COLUMNS = "query", "song", "title", "artist", "song_confidence", "confident"


def print_related(query: str, songs: Sequence[RelatedSong], output_format: str) -> None:
    if output_format == "table":
        return _print_table(query, songs)
    if output_format == "m3u":
        return click.echo(m3u((s.song, s.title, s.artist) for s in songs if s.confident), nl=False)
    records = RecordWriter(output_format, [*_SONG_COLUMNS, *(f.name for f in fields(Passage))])
    rows = []
    for song in songs:
        cells = query, song.song, song.title, song.artist, song.confidence, song.confident
        rows += [dict(zip(_SONG_COLUMNS, cells, strict=True)) | asdict(p) for p in song.passages]
    records.write_all(rows, {"query": query, "songs": [asdict(song) for song in songs]})


def _print_table(query: str, songs: Sequence[RelatedSong]) -> None:
    click.echo(f"{printable(query)}: {_summary(songs)}\n")
    if songs:
        click.echo(_ROW.format(*_HEADINGS))
    for song in songs:
        echo_styled(song_line(song, song.confidence, table_width()))
        for passage in song.passages:
            text = _ROW.format(*_cells(passage))
            echo_styled(text if song.confident else click.style(f"{text}  guess", dim=True))
            if same := sameness(passage):
                click.echo(f"      {same}")


def _summary(songs: Sequence[RelatedSong]) -> str:
    n_sure = sum(song.confident for song in songs)
    guesses = count(len(songs) - n_sure, "guess", "guesses")
    if not n_sure:
        return f"no related song, only {guesses}" if songs else "no related song"
    found = f"shares passages with {count(n_sure, 'song')}"
    return found if n_sure == len(songs) else f"{found}, and {guesses}"


def _cells(passage: Passage) -> tuple[str, ...]:
    return (
        f"{format_time(passage.query_start)}-{format_time(passage.query_end)}",
        f"{format_time(passage.start)}-{format_time(passage.end)}",
        passage.part,
        signed(passage.transpose),
        f"{passage.tempo:.2f}",
        f"{passage.confidence:.0%}",
    )
