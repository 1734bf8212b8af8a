"""`qbp check`: verify the index."""

from pathlib import Path

import click

import qbp
from qbp.cli.commands.index import add_songs
from qbp.cli.options import index_option, jobs_option
from qbp.cli.progress import shown_progress
from qbp.cli.terminal import count, printable, tell


@click.command()
@index_option
@click.option("--repair", is_flag=True, help="Index the damaged songs again from their files.")
@jobs_option
def check(index_path: Path | None, repair: bool, jobs: int | None) -> None:
    """Verify every song's data, and name the files to index again."""
    with qbp.Library(index_path) as library:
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
        damaged = [problem.path for problem in problems]
        library.remove(damaged)
        if add_songs(library, damaged, jobs).failures:
            raise SystemExit(1)
