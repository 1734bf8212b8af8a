"""Labelled sets: a folder with `library/`, `queries.csv` and `truth.csv`, or a single CSV."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from qbp.errors import QbpError
from qbp.evaluation.names import Names, find_file
from qbp.evaluation.spreadsheet import Row, has_columns, readings
from qbp.text.paths import folded
from qbp.text.times import format_time

ABSENT = "absent"
_KINDS = {"": True, "occurrence": True, "variant": False, "song": False}

Labels = TypeVar("Labels")


@dataclass(frozen=True)
class Place:
    """Where a phrase sounds, in seconds. `song` is a file's name, or its path in the index.

    An occurrence is `required`. A variant, a near or transposed copy, is only right if reported.
    A label that is not `timed` says only that the phrase is somewhere in the song.
    """

    song: str
    start: float
    end: float
    required: bool = True
    timed: bool = True


@dataclass(frozen=True)
class Query:
    """A phrase's file, and every place where it sounds. An absent phrase has none.

    A query that `is_whole` is a song, whose other versions are sought. `itself` is the song that
    its file is, which is no answer.
    """

    path: Path
    condition: str
    truth: tuple[Place, ...]
    is_whole: bool = False
    itself: str | None = None

    @property
    def is_timed(self) -> bool:
        """Whether a hit's place can be judged, and not only its song."""
        return any(place.timed for place in self.truth)


def read_queries(folder: Path, songs: Names | None = None) -> list[Query]:
    """Read a set's labels. A query's condition is the name of the folder that holds it.

    With `songs`, each place is checked against the index and names its song by path.
    """
    truth = read_table(
        folder / "truth.csv",
        ("phrase", "song", "start", "end", "kind"),
        partial(_places_by_phrase, songs=songs),
    )
    return read_table(
        folder / "queries.csv", ("query", "phrase"), partial(_set_queries, truth=truth)
    )


def read_label_file(path: Path, songs: Names) -> list[Query]:
    """Read a CSV of `query`, `song`, `start` and `end`, with a row for each place.

    A row without a song marks an absent phrase, and one without times names only the song.
    `condition` and `kind` are optional.
    """
    return read_table(path, timed_columns(path), partial(_listed_queries, songs=songs))


def timed_columns(path: Path) -> tuple[str, ...]:
    """A table of queries and songs has both columns of times, or neither."""
    names = ("query", "song")
    is_timed = any(has_columns(path, (*names, time)) for time in ("start", "end"))
    return (*names, "start", "end") if is_timed else names


def read_table(
    path: Path, columns: Sequence[str], interpret: Callable[[list[Row]], Labels]
) -> Labels:
    """A legacy code page does not say which it is, so take the likeliest in which files exist."""
    tables = readings(path, columns)
    if len(tables) == 1:
        return interpret(tables[0])
    sound, errors = [], []
    for rows in tables:
        try:
            sound.append((rows, interpret(rows)))
        except QbpError as error:
            errors.append(error)
    if not sound:
        raise QbpError(f"{errors[0]} If its letters look wrong, save it as UTF-8.") from errors[0]
    rows, labels = sound[0]
    for other_rows, _ in sound[1:]:
        for row, other in zip(rows, other_rows, strict=False):
            if column := next((c for c in ("query", "song") if not _same(row, other, c)), None):
                raise row.error(
                    f"the {column} may be {row[column]!r} or {other[column]!r}, since the file "
                    "does not name its encoding. Save it as UTF-8."
                )
    return labels


def _same(row: Row, other: Row, column: str) -> bool:
    return Path(row[column]).name == Path(other[column]).name


def _places_by_phrase(rows: list[Row], songs: Names | None) -> dict[str, list[Place]]:
    truth = defaultdict(list)
    for row in rows:
        truth[row["phrase"]].append(_place(row, songs, row.path.parent / "library"))
    return truth


def _set_queries(rows: list[Row], truth: dict[str, list[Place]]) -> list[Query]:
    files = map(_query_file, rows)
    return [
        Query(file, file.parent.name, tuple(truth.get(row["phrase"], ())))
        for file, row in zip(files, rows, strict=True)
    ]


def _listed_queries(rows: list[Row], songs: Names) -> list[Query]:
    by_file: dict[Path, list[Row]] = defaultdict(list)
    for row in rows:
        by_file[_query_file(row)].append(row)
    in_folders = len({file.parent for file in by_file}) > 1
    queries = []
    for file, own in by_file.items():
        placed = [row for row in own if row["song"] or row["start"] or row["end"]]
        if placed and (bare := next((row for row in own if row not in placed), None)):
            raise bare.error(
                f"has no song, which marks an absent phrase, but row {placed[0].number} gives "
                "that query a place. Complete or delete the row."
            )
        unnamed = ABSENT if not placed else file.parent.name if in_folders else "present"
        truth = dict.fromkeys(_place(row, songs, row.path.parent) for row in placed)
        queries.append(Query(file, _condition(own) or unnamed, tuple(truth)))
    return queries


def _condition(rows: list[Row]) -> str:
    named = {folded(row["condition"]): row for row in rows if row["condition"]}
    if len(named) > 1:
        first, second, *_ = named.values()
        raise second.error(
            f"puts its query under {second['condition']!r}, but row {first.number} says "
            f"{first['condition']!r}. Give a query one condition."
        )
    return next(iter(named), "")


def _query_file(row: Row) -> Path:
    if not row["query"]:
        raise row.error("has no query. Name the phrase's file in every row.")
    if file := find_file(row.path.parent, row["query"]):
        return file
    raise row.error(
        f"the query {row['query']!r} is not a file. Give its path from {row.path.name}'s folder."
    )


def _place(row: Row, songs: Names | None, folder: Path) -> Place:
    timed = row["kind"].lower() != "song" and bool(row["kind"] or row["start"] or row["end"])
    start, end = (row.seconds("start"), row.seconds("end")) if timed else (0, math.inf)
    # A variant that lacks its first notes may start before its song does.
    if end <= max(start, 0):
        raise row.error(f"ends at {row['end']}, which is not after its start at {row['start']}.")
    if (required := _KINDS.get(row["kind"].lower())) is None:
        raise row.error(f"the kind {row['kind']!r} is unknown. Write occurrence, variant or song.")
    if not row["song"]:
        raise row.error("has times but no song. Name the song, or clear them if it is absent.")
    if songs is None:
        return Place(row["song"], start, end, required and timed, timed)
    song = songs.labelled(folder, row["song"], row.error)
    if start >= (duration := songs.durations.get(song, math.inf)):
        # Spreadsheets take a typed 1:23 for a time of day, and save it as 01:23:00.
        advice = "Write minutes as 1:23.0." if row["start"].count(":") == 2 else "Check the row."
        raise row.error(
            f"starts at {row['start']}, but {row['song']} ends at {format_time(duration)}. {advice}"
        )
    return Place(str(song), start, end, required and timed, timed)
