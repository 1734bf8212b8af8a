"""Print a track list, as a table for people or in a format for programs."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path

import click

from qbp.cli.hit_table import echo_styled, fit, table_width
from qbp.cli.records import RecordWriter
from qbp.cli.terminal import count, printable
from qbp.export.labels import LABEL_FORMATS
from qbp.export.playlist import m3u
from qbp.export.wording import signed, track_name
from qbp.results import Track
from qbp.text.times import format_wait

_ROW = "{:>8} {:>8} {:>5} {:<9} {:>3} {:>5}  {}"
_HEADINGS = "Start", "End", "Conf", "Same", "Key", "Tempo", "Song"


def print_tracks(recording: str, tracks: Sequence[Track], output_format: str) -> None:
    from qbp.export.tracks import cue_sheet, track_labels  # Slow to import, so not for `--help`.

    if output_format == "table":
        _print_table(recording, tracks)
    elif output_format == "m3u":
        click.echo(m3u((t.song, t.title, t.artist) for t in tracks if t.song), nl=False)
    elif output_format == "cue":
        click.echo(cue_sheet(Path(recording), tracks).encode(), nl=False)
    elif output_format in LABEL_FORMATS:
        click.echo(track_labels(output_format, Path(recording), tracks).encode(), nl=False)
    else:
        records = RecordWriter(output_format, ["recording", *(f.name for f in fields(Track))])
        own, rows = {"recording": recording}, list(map(asdict, tracks))
        records.write_all([own | row for row in rows], own | {"tracks": rows})


def _print_table(recording: str, tracks: Sequence[Track]) -> None:
    n_named = sum(track.song is not None for track in tracks)
    unknown = count(len(tracks) - n_named, "unknown stretch", "unknown stretches")
    summary = count(n_named, "track") + f", and {unknown}" * (n_named < len(tracks))
    click.echo(f"{printable(recording)}: {summary if n_named else 'no song of the library'}\n")
    click.echo(_ROW.format(*_HEADINGS))
    for track in tracks:
        times = format_wait(track.start), format_wait(track.end)
        text = fit(_ROW.format(*times, *_facts(track), printable(track_name(track))), table_width())
        echo_styled(text if track.song else click.style(text, dim=True))


def _facts(track: Track) -> tuple[str, ...]:
    if track.song is None:
        return ("",) * 4
    same = "recording" if track.same_recording else "notes"
    return f"{track.confidence:.0%}", same, signed(track.transpose or 0), f"{track.tempo:.2f}"
