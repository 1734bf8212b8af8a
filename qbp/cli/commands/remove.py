"""`qbp remove`: drop songs from the library."""

from pathlib import Path

import click

import qbp
from qbp.cli.options import ANY_PATH, one_index_option
from qbp.cli.terminal import count, tell


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=ANY_PATH)
@one_index_option
def remove(paths: tuple[str, ...], index_paths: tuple[Path, ...]) -> None:
    """Drop files and folders from the library.

    The audio files are not touched, and need not exist any more.

    \b
    qbp remove ~/Music/podcasts
    """
    with qbp.Library(index_paths) as library:
        unknown = [path for path in paths if not library.songs(only=Path(path))]
        removed = library.remove(paths)
    for path in unknown:
        tell(f"{path}: is not in the index. `qbp list` shows the paths that are.")
    tell(f"{count(len(removed), 'file')} removed from the index.")
    if unknown:
        raise SystemExit(1)
