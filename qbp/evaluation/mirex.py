"""MIREX's distance matrix: a title, numbered files, and under `Q/R` a row for each query."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from qbp.evaluation.spreadsheet import decimal_mark_of, line_error, parse_number

_HEADER = re.compile(r'[\s"]*Q/R[\s",;]+\d', re.IGNORECASE)
_FILE = re.compile(r'[\s"]*(\d+)"?[\s,;]+"?(.+?)[\s",;]*')


class Distances(NamedTuple):
    line: int
    query: str
    distances: dict[str, float]


def is_matrix(text: str) -> bool:
    return any(map(_HEADER.match, text.splitlines()))


def read_matrix(path: Path, text: str) -> Iterator[Distances]:
    lines = text.rstrip("\0\x1a").splitlines()
    top = next(n for n, line in enumerate(lines) if _HEADER.match(line))
    files = {int(found[1]): found[2] for found in map(_FILE.fullmatch, lines[:top]) if found}
    delimiter = next((mark for mark in ";," if mark in lines[top]), None)
    rows = {
        number: cells
        for number, line in enumerate(lines[top:], top + 1)
        if (cells := _cells(line, delimiter)) and not cells[0].startswith("#")
    }
    mark = decimal_mark_of([cell for cells in rows.values() for cell in cells], delimiter or "")

    def file(line: int, cell: str) -> str:
        if not cell.isdecimal() or int(cell) not in files:
            raise line_error(path, line, f"no file has the number {cell!r}. List it above Q/R.")
        return files[int(cell)]

    songs, seen = [file(top + 1, cell) for cell in rows.pop(top + 1)[1:]], set()
    for line, (first, *cells) in rows.items():
        if (query := file(line, first)) in seen:
            raise line_error(path, line, f"is a second row for file {first}. Keep one of the two.")
        seen.add(query)
        if len(cells) != len(songs):
            cause = (
                f"has {len(cells)} distances, but Q/R has {len(songs)} files. Give one for each."
            )
            raise line_error(path, line, cause)
        try:
            distances = [parse_number(cell, mark) for cell in cells]
        except ValueError as error:
            raise line_error(path, line, f"the distance {error}") from error
        yield Distances(line, query, dict(zip(songs, distances, strict=True)))


def _cells(line: str, delimiter: str | None) -> list[str]:
    cells = line.replace('"', "").strip().rstrip(delimiter).split(delimiter)
    return [cell.strip() for cell in cells] if any(cells) else []
