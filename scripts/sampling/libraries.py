"""Open what a set of samples is searched in."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path

import qbp


def open_with(folder: Path, among: Sequence[Path]) -> qbp.Library:
    """The set's own songs, which are indexed now if need be, and those of other indexes."""
    with qbp.Library(index := folder / "library.db") as own:
        own.add(folder / "library")
    return qbp.Library([index, *among])


def songs_inside(folder: Path, library: qbp.Library) -> list[qbp.Song]:
    """Without the music that was laid over the samples, which would be a right answer too."""
    outside = set(map(Path, (folder / "outside.txt").read_text(encoding="utf-8").splitlines()))
    return [song for song in library.songs() if song.path not in outside]


def loops_of(folder: Path) -> list[tuple[str, Path, float, float]]:
    """Each song's name, and the file and the seconds that it loops."""
    with (folder / "loops.csv").open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return [(song, Path(source), float(start), float(end)) for song, source, start, end in rows]
