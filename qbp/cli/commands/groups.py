"""`qbp groups`: list the songs that belong together."""

from __future__ import annotations

from pathlib import Path

import click

import qbp
from qbp.cli import options
from qbp.cli.first_run import compile_if_needed
from qbp.cli.map_tables import print_groups
from qbp.cli.progress import shown_progress


@click.command()
@options.index_option
@options.only_option
@options.format_option("json", "jsonl", "csv", "m3u")
@options.jobs_option
@options.scheduler_option
def groups(
    index_paths: tuple[Path, ...],
    scheduler: str | None,
    only: tuple[str, ...],
    output_format: str,
    jobs: int | None,
) -> None:
    """List the songs that are the same: as files, as recordings or as compositions.

    It finds copies, other encodings, edits, covers, live takes and scores, and never changes a
    file. What it works out is kept, so you can stop it, and a later run compares only new songs.

    \b
    qbp groups
    qbp groups --only ~/Music/Live --format csv
    """
    with qbp.Library(index_paths, scheduler=scheduler) as library, shown_progress() as show:
        if library.path.exists():
            compile_if_needed()
        found = library.groups(only=only or None, jobs=jobs, progress=show)
    print_groups(found, output_format)
