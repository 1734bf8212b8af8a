"""A labelled set: `library/`, `queries/CONDITION/`, `queries.csv` and `truth.csv` in one folder."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from qbp.errors import QbpError


@dataclass(frozen=True)
class Place:
    """Where a phrase sounds, in seconds. `song` is a file's name.

    An occurrence is `required`. A variant, a near or transposed copy, is only right if reported.
    """

    song: str
    start: float
    end: float
    required: bool = True


@dataclass(frozen=True)
class Query:
    """A phrase's file, and every place where it sounds. An absent phrase has none."""

    path: Path
    condition: str
    truth: tuple[Place, ...]


def read_queries(folder: Path) -> list[Query]:
    """Read a set's labels. A query's condition is the name of the folder that holds it."""
    truth = defaultdict(list)
    for row in _read_table(folder / "truth.csv", "phrase", "song", "start", "end", "kind"):
        try:
            start, end = float(row["start"]), float(row["end"])
        except ValueError as error:
            raise QbpError(f"{folder / 'truth.csv'}: {error}. Give times in seconds.") from error
        truth[row["phrase"]].append(Place(row["song"], start, end, row["kind"] == "occurrence"))
    return [
        Query(folder / row["query"], Path(row["query"]).parent.name, tuple(truth[row["phrase"]]))
        for row in _read_table(folder / "queries.csv", "query", "phrase")
    ]


def _read_table(path: Path, *columns: str) -> list[dict[str, str]]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            table = csv.DictReader(file, restval="")
            if missing := [name for name in columns if name not in (table.fieldnames or ())]:
                raise QbpError(f"{path}: lacks the columns {', '.join(missing)}. Check its header.")
            return list(table)
    except OSError as error:
        raise QbpError(
            f"{path}: cannot be read ({error.strerror}). Name the folder of a labelled set."
        ) from error
