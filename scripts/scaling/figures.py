"""What has been measured, kept in the work folder so that the parts can run at different times."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path

from benchmarking.markdown import table

from .libraries import NAMES

HOURS = "Hours"


class Figures:
    def __init__(self, work: Path) -> None:
        self._folder = work / "figures"

    def save(self, part: str, library: str, values: Mapping[str, float]) -> None:
        self._folder.mkdir(exist_ok=True)
        self._path(part, library).write_text(json.dumps(values, indent=1))

    def load(self, part: str) -> list[dict[str, float]]:
        """A part's figures for each library that has them, smallest first."""
        paths = (self._path(part, name) for name in NAMES)
        return [json.loads(path.read_text()) for path in paths if path.exists()]

    def table(self, part: str) -> str:
        """A row for each measure and a column for each library."""
        columns = self.load(part)
        measures = dict.fromkeys(name for column in columns for name in column)
        header, *rows = ([name, *(_show(c.get(name)) for c in columns)] for name in measures)
        return table(header, *rows)

    def _path(self, part: str, library: str) -> Path:
        return self._folder / f"{part}-{library}.json"


def _show(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
