"""`qbp relocate`: tell the index where its songs now are."""

from pathlib import Path

import click

import qbp
from qbp.cli.options import ANY_PATH, one_index_option
from qbp.cli.terminal import count, tell


@click.command()
@click.argument("old", type=ANY_PATH)
@click.argument("new", type=ANY_PATH)
@one_index_option
def relocate(old: str, new: str, index_paths: tuple[Path, ...]) -> None:
    """Tell the index that the songs under OLD are now under NEW.

    Nothing is analysed again, and no audio file is touched.

    \b
    qbp relocate /media/old-disk/Music ~/Music
    """
    from qbp.indexing.drives import is_missing

    with qbp.Library(index_paths) as library:
        paths = library.relocate(old, new)
    if not paths:
        tell(f"{old}: is not in the index. `qbp list` shows the paths that are.")
        raise SystemExit(1)
    tell(f"{count(len(paths), 'file')} relocated.")
    if absent := list(filter(is_missing, paths)):
        tell(f"Not found there: {count(len(absent), 'file')}, such as {absent[0]}. Check the path.")
