"""Results for other programs to read."""

import csv
import json
import sys
from collections.abc import Mapping, Sequence

import click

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
            self._csv.writerow({name: _cell(value) for name, value in record.items()})
            sys.stdout.flush()
        elif self._format == "jsonl":
            click.echo(json.dumps(record, default=str))
        else:
            self._held.append(record)

    def finish(self) -> None:
        if self._format == "json":
            click.echo(json.dumps(self._held, default=str, indent=2))


def _cell(value: object) -> object:
    return json.dumps(value) if isinstance(value, bool) else value
