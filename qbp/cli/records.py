"""Results for other programs to read."""

import csv
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import PurePath

import click

from qbp.cli.terminal import printable
from qbp.text.cells import as_plain_text

Record = Mapping[str, object]


class RecordWriter:
    """Prints `jsonl` (a record a line) and `csv` as records arrive, and `json` at the end."""

    def __init__(self, output_format: str, columns: Sequence[str]) -> None:
        self._format = output_format
        self._held: list[Record] = []
        self._csv = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
        if output_format == "csv":
            self._csv.writeheader()

    def write(self, record: Record) -> None:
        if self._format == "csv":
            self._csv.writerow({name: _cell(name, value) for name, value in record.items()})
            sys.stdout.flush()
        elif self._format == "jsonl":
            click.echo(json.dumps(record, default=str))
        else:
            self._held.append(record)

    def write_all(self, rows: Sequence[Record], whole: Record) -> None:
        """An answer that is `rows` in CSV, and one object in JSON."""
        for record in rows if self._format == "csv" else [whole]:
            self.write(record)
        self.finish()

    def finish(self) -> None:
        if self._format == "json":
            click.echo(json.dumps(self._held, default=str, indent=2))


def _cell(column: str, value: object) -> object:
    """Text must stay text, both on a terminal and in a spreadsheet."""
    if isinstance(value, bool):
        return json.dumps(value)
    if not isinstance(value, str | PurePath):
        return value
    text = "\n".join(map(printable, str(value).split("\n")))
    return as_plain_text(
        text, is_path=column in ("query", "recording") or isinstance(value, PurePath)
    )
