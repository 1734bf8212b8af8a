"""Tables as people type them and spreadsheets save them."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qbp.errors import QbpError, SettingError
from qbp.text import encodings
from qbp.text.paths import folded
from qbp.text.times import parse_time

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DELIMITERS = ",;\t|"
_SECONDS = r"(?:s|secs?|seconds?)"
_HEADER_UNIT = re.compile(rf"([ _]time)?([ _]{_SECONDS}| ?[(\[]({_SECONDS}|m+:ss)[)\]])?$")
_TIME_UNIT = re.compile(rf" ?{_SECONDS}$")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<group>[ ,.'])\d{3}(?!(?P=group))[.,]\d+")
_GROUPED_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_SCIENTIFIC = re.compile(r"\d(\.\d+)?e[+-]?\d\d?")


@dataclass(frozen=True)
class Row:
    """A row's trimmed cells, by their lower-case headings. `number` counts as spreadsheets do."""

    path: Path
    number: int
    cells: Mapping[str, str]
    decimal_mark: str = "."

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def error(self, cause: str) -> QbpError:
        return QbpError(f"{self.path}, row {self.number}: {cause}")

    def number_in(self, column: str) -> float:
        try:
            return parse_number(self[column], self.decimal_mark)
        except ValueError as error:
            raise self.error(f"the {column} {error}") from error

    def seconds(self, column: str) -> float:
        """A cell such as `83.5`, `83,5`, `1:23.5` or `83.5 s`. It may be negative."""
        text = _TIME_UNIT.sub("", unicodedata.normalize("NFKC", self[column]).lower())
        sign = -1 if text.startswith("-") else 1
        text = re.sub(r"^[+-]", "", text)
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped["group"], "")
        elif (either := _GROUPED_OR_DECIMAL.fullmatch(text)) and either[1] != self.decimal_mark:
            whole, decimal = text.replace(either[1], ""), text.replace(either[1], self.decimal_mark)
            raise self.error(
                f"the {column} {text!r} is ambiguous. Write {whole} or {decimal}, in seconds."
            )
        text = text.replace(",", ".")
        try:
            return sign * (float(text) if _SCIENTIFIC.fullmatch(text) else parse_time(text))
        except SettingError as error:
            raise self.error(
                f"the {column} {self[column]!r} is not a time. Give it in seconds (83.5) "
                "or in minutes (1:23.5)."
            ) from error


def line_error(path: Path, number: int, cause: str) -> QbpError:
    """For a file that is no spreadsheet."""
    return QbpError(f"{path}, line {number}: {cause}")


def parse_number(text: str, decimal_mark: str = ".") -> float:
    """A score such as `-0.5`, `0,5`, `1,234.5`, `2e-4` or `50%`. NaN is a `ValueError` too."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip().removeprefix("'")
    scale, text = 0.01 if text.endswith("%") else 1, text.removesuffix("%").strip()
    digits = text.lstrip("+-")
    if grouped := _GROUPED.fullmatch(digits):
        text = text.replace(grouped["group"], "")
    elif (either := _GROUPED_OR_DECIMAL.fullmatch(digits)) and either[1] != decimal_mark:
        raise ValueError(f"{text!r} is ambiguous. Write it without a mark between thousands.")
    with suppress(ValueError):
        if not math.isnan(number := float(text.replace(",", "."))):
            return number * scale
    raise ValueError(f"{text!r} is not a number. Write one such as 0.75.")


def readings(path: Path, columns: Sequence[str]) -> list[list[Row]]:
    """The rows under the header that has these columns, once for each likely encoding.

    Only a file in a legacy code page has several readings, the likeliest first.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise QbpError(
            f"{path}: cannot be read ({error.strerror}). Name a labelled set's folder or a CSV."
        ) from error
    if data.startswith(_WORKBOOKS):
        raise QbpError(f"{path}: is a workbook or an archive. Save its sheet as CSV.")
    texts = list(dict.fromkeys(encodings.readings(data)))
    if not texts:
        raise QbpError(f"{path}: is not text in a known encoding. Save it as CSV in UTF-8.")
    return [_rows(path, text, columns) for text in texts]


def has_columns(path: Path, columns: Sequence[str]) -> bool:
    try:
        _find_header(path, encodings.decode(path.read_bytes()).replace("\ufeff", ""), columns)
    except (OSError, QbpError):
        return False
    return True


def _rows(path: Path, text: str, columns: Sequence[str]) -> list[Row]:
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    delimiter, header, records = _find_header(path, text, columns)
    if twice := [name for name in columns if header.count(name) > 1]:
        raise QbpError(f"{path}: has two columns called {twice[0]}. Rename one.")
    records = [
        (number, cells)
        for number, cells in records
        if any(cells) and list(map(_heading, cells)) != header and not _is_comment(cells)
    ]
    mark = decimal_mark_of([cell for _, cells in records for cell in cells], delimiter)
    rows = []
    for number, cells in records:
        rows.append(Row(path, number, dict(zip(header, cells, strict=False)), mark))
        if any(cells[len(header) :]):
            raise rows[-1].error(
                f"has more cells than the header. Put quotes round a cell that holds {delimiter!r}."
            )
    return rows


def _find_header(
    path: Path, text: str, columns: Sequence[str]
) -> tuple[str, list[str], list[tuple[int, list[str]]]]:
    """The delimiter, the headings, and the numbered records below them. Titles may come first."""
    fewest = list(columns)
    for delimiter in _DELIMITERS:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            records = [(n, [cell.strip() for cell in cells]) for n, cells in enumerate(reader, 1)]
        except csv.Error as error:
            raise QbpError(f"{path}, row {reader.line_num}: {error}. Check its quotes.") from error
        for number, cells in records:
            header = list(map(_heading, cells))
            if not (missing := [name for name in columns if name not in header]):
                return delimiter, header, records[number:]
            fewest = min(fewest, missing, key=len)
    raise QbpError(
        f"{path}: lacks the columns {', '.join(fewest)}. Its header needs {', '.join(columns)}."
    )


def _heading(cell: str) -> str:
    return _HEADER_UNIT.sub("", folded(cell), count=1)


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("# ") and not any(cells[1:])


def decimal_mark_of(cells: Sequence[str], delimiter: str) -> str:
    """The mark of the numbers that leave no doubt, or else the one that goes with the delimiter."""
    marks = {
        number[1]
        for cell in cells
        if (number := re.fullmatch(r"-?[\d:]+([.,])\d+", cell))
        and not _GROUPED_OR_DECIMAL.fullmatch(cell.lstrip("-"))
    }
    return marks.pop() if len(marks) == 1 else "," if delimiter == ";" else "."
