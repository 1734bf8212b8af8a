"""`qbp tracklist`: tell what is played when in a long recording."""

from __future__ import annotations

import os
from pathlib import Path

import click

import qbp
from qbp.cli import options
from qbp.cli.first_run import compile_if_needed
from qbp.cli.progress import shown_progress
from qbp.cli.terminal import count, tell
from qbp.cli.track_table import print_tracks
from qbp.export.labels import LABEL_FORMATS
from qbp.text.paths import expand_home
from qbp.text.times import format_wait


@click.command()
@click.argument("recording", type=options.ANY_PATH)
@options.index_option
@options.only_option
@options.format_option("json", "jsonl", "csv", "cue", "m3u", *LABEL_FORMATS)
@options.plot_option("the tracks on a time line")
@options.folder_option("--clips", "Write each row here as a WAV file.")
@options.jobs_option
@options.scheduler_option
def tracklist(
    recording: str,
    index_paths: tuple[Path, ...],
    scheduler: str | None,
    only: tuple[str, ...],
    output_format: str,
    plot: Path | None,
    clips: Path | None,
    jobs: int | None,
) -> None:
    """List what is played when in a DJ set, a broadcast, a concert or a session.

    A song is known by its very recording where that is played, and otherwise by its notes. The
    RECORDING may last 12 hours. Ctrl+C prints the list as far as it has come.

    \b
    qbp tracklist set.mp3
    qbp tracklist session.flac --format cue > session.cue
    qbp tracklist session.flac --plot session.png --clips tunes
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tracks: list[qbp.Track] = []

    def keep(so_far: list[qbp.Track]) -> None:
        tracks[:] = so_far

    path = Path(expand_home(recording))
    try:
        with qbp.Library(index_paths, scheduler=scheduler) as library, shown_progress() as show:
            if library.path.exists():
                compile_if_needed()
            keep(library.tracklist(path, only=only or None, jobs=jobs, progress=show, so_far=keep))
    except KeyboardInterrupt:
        if tracks:
            tell(f"The list ends at {format_wait(max(track.end for track in tracks))}.")
        raise
    finally:
        if tracks:
            print_tracks(recording, tracks, output_format)
            _write_files(path, tracks, plot, clips)


def _write_files(
    path: Path, tracks: list[qbp.Track], plot: Path | None, clips: Path | None
) -> None:
    if plot:
        from qbp.export.track_plot import write_track_plot

        write_track_plot(plot, path, tracks)
        tell(f"Wrote {plot}")
    if clips:
        from qbp.export.tracks import write_track

        for number, track in enumerate(tracks, start=1):
            write_track(clips, path, track, number)
        tell(f"Wrote {count(len(tracks), 'clip')} in {clips}")
