"""`qbp themes`: list the phrases that recur in the library."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import click

import qbp
from qbp.cli import options
from qbp.cli.exports import write_all_clips
from qbp.cli.first_run import compile_if_needed
from qbp.cli.map_tables import print_themes
from qbp.cli.progress import shown_progress
from qbp.cli.terminal import count, tell


@click.command()
@options.index_option
@options.only_option
@click.option("--within", is_flag=True, help="Also take the phrases that return inside one song.")
@click.option(
    "--top",
    type=click.IntRange(min=1),
    metavar="N",
    help="The best N themes, confident or not. By default up to 40 confident ones.",
)
@options.format_option("json", "jsonl", "csv")
@options.plot_option("a chart of the themes against the songs")
@options.folder_option("--clips", "Write each place here as a WAV file.")
@options.folder_option("--midi", "Write each theme here as a MIDI file, which can be a phrase.")
@options.jobs_option
@options.scheduler_option
def themes(
    index_paths: tuple[Path, ...],
    scheduler: str | None,
    only: tuple[str, ...],
    output_format: str,
    plot: Path | None,
    clips: Path | None,
    midi: Path | None,
    **choices: Any,
) -> None:
    """List the phrases that recur in more than one song, the most distinctive first.

    It needs no query. What it works out is kept, so you can stop it, and a later run compares only
    new songs.

    \b
    qbp themes --only ~/Music/Soundtrack --plot themes.pdf
    qbp themes --only symphony.flac --within --midi themes
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with qbp.Library(index_paths, scheduler=scheduler) as library, shown_progress() as show:
        if library.path.exists():
            compile_if_needed()
        found = library.themes(only=only or None, progress=show, **choices)
        lengths = {song.path: song.duration for song in library.songs(only=only or None)}
    print_themes(found, output_format)
    if len(lengths) == 1 and not choices["within"]:
        tell("That is one song. --within finds the themes that return inside it.")
    if (plot or clips or midi) and not found:
        tell("No themes, so there is nothing to write.")
    elif not _write_files(found, lengths, plot, clips, midi):
        raise SystemExit(1)


def _write_files(
    found: list[qbp.Theme],
    lengths: dict[Path, float],
    plot: Path | None,
    clips: Path | None,
    midi: Path | None,
) -> bool:
    if plot:
        from qbp.export.theme_chart import write_theme_chart

        write_theme_chart(plot, found, lengths)
        tell(f"Wrote {plot}")
    if midi:
        from qbp.export.files import write_new
        from qbp.export.midi import midi_file

        for theme in found:
            write_new(midi, f"theme {theme.name}", ".mid", midi_file(theme.notes))
        tell(f"Wrote {count(len(found), 'MIDI file')} in {midi}")
    if clips:
        from qbp.export.clips import theme_clips

        return write_all_clips(clips, theme_clips(found))
    return True
