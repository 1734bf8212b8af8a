"""Print a library's groups and themes, as tables for people or as records for programs."""

from collections.abc import Sequence
from dataclasses import asdict, fields

import click

from qbp.cli.hit_table import echo_styled, fit, song_line, table_width
from qbp.cli.records import RecordWriter
from qbp.cli.terminal import count, printable
from qbp.export.playlist import m3u
from qbp.export.wording import signed, song_title
from qbp.notation.notes import note_name
from qbp.results import CONFIDENT, Group, Occurrence, Theme, Version
from qbp.text.times import format_time

_KINDS = {
    "identical": "identical",
    "recording": "same recording",
    "composition": "same composition",
}
_ROW = "  {:>9} {:>9} {:>4} {:>5} {:>5}  {}"
_THEME_COLUMNS = "theme", "theme_confidence", "part", "notes"


def print_groups(groups: Sequence[Group], output_format: str) -> None:
    versions = [(number, song) for number, group in enumerate(groups, 1) for song in group.songs]
    if output_format == "table":
        found = f"{count(len(groups), 'group')}, of {count(len(versions), 'file')} in all"
        click.echo(found if groups else "No two songs are the same.")
        for group in groups:
            click.echo()
            for song in group.songs:
                line = song_line(song, song.confidence, table_width() - 19)
                echo_styled(f"  {_KINDS[song.kind]:<17}{line}")
    elif output_format == "m3u":
        click.echo(m3u((song.song, song.title, song.artist) for _, song in versions), nl=False)
    else:
        records = RecordWriter(output_format, ["group", *(field.name for field in fields(Version))])
        rows = [{"group": number, **asdict(song)} for number, song in versions]
        records.write_all(rows, {"groups": list(map(asdict, groups))})


def print_themes(themes: Sequence[Theme], output_format: str) -> None:
    if output_format == "table":
        return _print_themes(themes)
    records = RecordWriter(output_format, [*_THEME_COLUMNS, *(f.name for f in fields(Occurrence))])
    rows = [
        dict(
            zip(_THEME_COLUMNS, (each.name, each.confidence, each.part, _named(each)), strict=True)
        )
        | asdict(place)
        for each in themes
        for place in each.places
    ]
    whole = [asdict(each) | {"notes": [note._asdict() for note in each.notes]} for each in themes]
    records.write_all(rows, {"themes": whole})


def _print_themes(themes: Sequence[Theme]) -> None:
    n_sure = sum(theme.confidence >= CONFIDENT for theme in themes)
    guesses = count(len(themes) - n_sure, "guess", "guesses")
    found = count(n_sure, "theme") + f", and {guesses}" * (n_sure < len(themes))
    click.echo(found if n_sure else f"No theme is sure, only {guesses}" if themes else "No themes.")
    if themes:
        click.echo("\n" + _ROW.format("Start", "End", "Key", "Tempo", "Conf", "Song"))
    for theme in themes:
        songs = count(len({place.song for place in theme.places}), "song")
        title = f"Theme {theme.name}, in {count(len(theme.places), 'place')} in {songs}"
        echo_styled(
            "\n" + click.style(title + " (a guess)" * (theme.confidence < CONFIDENT), bold=True)
        )
        echo_styled(fit(f"  {theme.part}: {_named(theme)}", min(table_width(), 100)))
        for at in theme.places:
            times, name = (format_time(at.start), format_time(at.end)), printable(song_title(at))
            facts = signed(at.transpose), f"{at.tempo:.2f}", f"{at.confidence:.0%}"
            echo_styled(fit(_ROW.format(*times, *facts, name), table_width()))


def _named(theme: Theme) -> str:
    return " ".join(note_name(note.pitch) for note in theme.notes)
