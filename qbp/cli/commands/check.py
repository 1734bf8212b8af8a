"""`qbp check`: verify the index."""

from __future__ import annotations

import os
from pathlib import Path

import click

import qbp
from qbp.cli.commands.index import add_songs
from qbp.cli.options import index_option, jobs_option
from qbp.cli.progress import shown_progress
from qbp.cli.terminal import count, printable, tell
from qbp.text.paths import file_of


@click.command()
@index_option
@click.option("--repair", is_flag=True, help="Index the damaged songs again from their files.")
@jobs_option
def check(index_paths: tuple[Path, ...], repair: bool, jobs: int | None) -> None:
    """Verify every song's data, and name the files to index again."""
    with qbp.Library(index_paths) as library:
        if repair and len(library.paths) > 1:
            raise click.UsageError("--repair changes one index at a time. Name just one.")
        with shown_progress() as show:
            problems = library.check(progress=show)
        if not problems:
            tell(f"{count(library.info().n_songs, 'song')} checked, and no damage found.")
            return
        for problem in problems:
            click.echo(printable(problem.message))
        if not repair:
            tell(f"{count(len(problems), 'file')} to index again. `qbp check --repair` does so.")
            raise SystemExit(1)
        if not _repair(library, [problem.path for problem in problems], jobs):
            raise SystemExit(1)


def _repair(library: qbp.Library, damaged: list[Path], jobs: int | None) -> bool:
    """Return whether all is well again. A song that has no file at hand is left as it is."""
    at_hand = {path for path in damaged if os.access(file_of(path), os.R_OK)}
    curable = {song.id for song in library.songs(only=at_hand)}
    offline = {path: library.songs(only=path) for path in damaged if path not in at_hand}
    # A song is analysed anew only once none of its files is left in the index.
    copies = {path for path, songs in offline.items() if any(s.id in curable for s in songs)}
    library.remove(at_hand | copies)
    for path in offline:
        if path in copies:
            tell(f"{path}: is offline, and was dropped for its copy. Index it when it is back.")
        else:
            tell(
                f"{path}: is offline, so its damaged song stays in the index. "
                "Bring the file back and repair again, or drop it with `qbp remove`."
            )
    failures = add_songs(library, sorted(at_hand), jobs).failures if at_hand else []
    for failure in failures:
        tell(f"{failure.path}: is no longer in the index, and searches will not find it.")
    return not (offline or failures)
