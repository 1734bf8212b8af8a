"""`qbp related`: find what a whole song shares with the library."""

from __future__ import annotations

import os
from pathlib import Path

import click

import qbp
from qbp.cli import options
from qbp.cli.exports import write_all_clips
from qbp.cli.first_run import compile_if_needed
from qbp.cli.progress import shown_progress
from qbp.cli.related_table import print_related
from qbp.cli.terminal import tell


@click.command()
@click.argument("song", metavar="FILE", type=options.ANY_PATH)
@options.index_option
@options.only_option
@click.option(
    "--top",
    type=click.IntRange(min=1),
    metavar="N",
    help="The best N songs, confident or not. By default all confident ones, or else five guesses.",
)
@options.format_option("json", "jsonl", "csv", "m3u")
@options.plot_option("the songs' time lines, joined where they match")
@options.folder_option("--clips", "Write each passage here as two WAV files, one from each song.")
@options.jobs_option
@options.scheduler_option
def related(
    song: str,
    index_paths: tuple[Path, ...],
    scheduler: str | None,
    only: tuple[str, ...],
    top: int | None,
    output_format: str,
    plot: Path | None,
    clips: Path | None,
    jobs: int | None,
) -> None:
    """Find where anything from a whole song turns up in other songs.

    It finds samples, covers, live versions, quotations, a borrowed bass line and a shared tune, in
    any key and arrangement. FILE is a song of the library, or any recording, MIDI file or score of
    up to 30 minutes. A shared passage is no finding of plagiarism.

    \b
    qbp related ~/Music/song.flac
    qbp related demo.wav --plot shared.png --clips passages
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with qbp.Library(index_paths, scheduler=scheduler) as library:
        if library.path.exists():
            compile_if_needed()
        with shown_progress() as show:
            found = library.related(song, top=top, only=only or None, jobs=jobs, progress=show)
        print_related(song, found, output_format)
        lengths = {each.path: each.duration for each in library.songs()}
    if (plot or clips) and not found:
        tell(f"{song}: no passages, so there is nothing to write.")
        return
    if plot:
        from qbp.export.time_lines import write_time_lines

        write_time_lines(plot, Path(song), found, lengths)
        tell(f"Wrote {plot}")
    if clips:
        from qbp.export.clips import passage_clips

        if not write_all_clips(clips, passage_clips(Path(song).expanduser(), found)):
            raise SystemExit(1)
