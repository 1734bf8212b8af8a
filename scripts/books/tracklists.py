"""Measure `qbp tracklist` on sets from scripts.books.sets.

python -m scripts.books.tracklists SET... [--among INDEX]... [--verbose]
"""

from __future__ import annotations

import csv
import time
from collections.abc import Sequence
from pathlib import Path

import click

import qbp
from scripts.benchmarking.markdown import table

TOLERANCE_S = 3.0
_PATH = click.Path(exists=True, resolve_path=True, path_type=Path)
_HEADER = "Set", "Hours searched", "Items", "Named", "and both ends", "Wrong rows", "Seconds"

Item = tuple[str, float, float]


def _items(folder: Path) -> list[Item]:
    with (folder / "tracks.csv").open(encoding="utf-8", newline="") as file:
        return [
            (row["song"], float(row["start"]), float(row["end"])) for row in csv.DictReader(file)
        ]


def _is_of(track: qbp.Track, item: Item) -> bool:
    return str(track.song) == item[0] and track.start < item[2] and item[1] < track.end


def scored(tracks: Sequence[qbp.Track], items: Sequence[Item], *, verbose: bool) -> list[str]:
    """An item counts as placed only if it is one row."""
    n_named = n_placed = 0
    for item in (inside := [item for item in items if item[0]]):
        errors = [(t.start - item[1], t.end - item[2]) for t in tracks if _is_of(t, item)]
        is_placed = len(errors) == 1 and max(map(abs, errors[0])) <= TOLERANCE_S
        n_named, n_placed = n_named + bool(errors), n_placed + is_placed
        if verbose and not is_placed:
            click.echo(f"{item}: off by {[(round(a, 1), round(b, 1)) for a, b in errors]}")
    named = [track for track in tracks if track.song]
    wrong = [track for track in named if not any(_is_of(track, item) for item in items)]
    for track in wrong if verbose else ():
        click.echo(f"Wrong: {track}")
    return [str(len(inside)), str(n_named), str(n_placed), f"{len(wrong)} of {len(named)}"]


@click.command(help=__doc__)
@click.argument("folders", metavar="SET...", nargs=-1, required=True, type=_PATH)
@click.option("--among", type=_PATH, multiple=True, help="Repeatable. A DJ set needs its own.")
@click.option("--verbose", is_flag=True, help="List the mistakes.")
def main(folders: tuple[Path, ...], among: tuple[Path, ...], verbose: bool) -> None:
    rows = []
    for folder in folders:
        indexes = list(among)
        if (book := folder / "book.abc").exists():
            with qbp.Library(folder / "library.db") as own:
                own.add(book)
            indexes.append(own.path)
        outside = set(map(Path, (folder / "outside.txt").read_text("utf-8").splitlines()))
        with qbp.Library(indexes) as library:
            songs = [song for song in library.songs() if song.path not in outside]
            began = time.perf_counter()
            tracks = library.tracklist(folder / "set.flac", only=songs)
            seconds = f"{time.perf_counter() - began:.0f}"
        hours = f"{sum(song.duration for song in songs) / 3600:.0f}"
        rows.append([folder.name, hours, *scored(tracks, _items(folder), verbose=verbose), seconds])
    click.echo(table(_HEADER, *rows))


if __name__ == "__main__":
    main()
