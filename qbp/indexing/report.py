"""What the indexer tells its caller, during a run and after it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path


@dataclass(frozen=True)
class Problem:
    """Something wrong with one file. `message` names the file, the cause and what to do."""

    path: Path
    message: str


@dataclass(frozen=True)
class Progress:
    """How much of an `activity` is done. Bytes predict time better than files do.

    `path` is the file just finished, or None before the first. `problem` is its failure or warning.
    """

    files_done: int
    files_total: int
    bytes_done: int
    bytes_total: int
    path: Path | None = None
    problem: Problem | None = None
    activity: str = "Indexing"


class Tally:
    """Reports progress through files of these sizes: at once, and then after each."""

    def __init__(
        self, activity: str, sizes: Sequence[int], progress: Callable[[Progress], None] | None
    ) -> None:
        self._notify = progress or (lambda _: None)
        self._last = Progress(0, len(sizes), 0, sum(sizes), activity=activity)
        self._notify(self._last)

    def count(self, size: int, path: Path, problem: Problem | None = None) -> None:
        done, n_bytes = self._last.files_done + 1, self._last.bytes_done + size
        self._last = replace(
            self._last, files_done=done, bytes_done=n_bytes, path=path, problem=problem
        )
        self._notify(self._last)


@dataclass(frozen=True)
class IndexReport:
    """What became of each file. A warning is no failure.

    `removed` files were pruned, and `refreshed` ones brought up to date without their audio.
    `left_out` are scores in a folder of recordings. Each tune of a book counts as a file.
    """

    added: list[Path] = field(default_factory=list)
    updated: list[Path] = field(default_factory=list)
    unchanged: list[Path] = field(default_factory=list)
    failures: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    moved: list[Path] = field(default_factory=list)
    removed: list[Path] = field(default_factory=list)
    refreshed: list[Path] = field(default_factory=list)
    left_out: list[Path] = field(default_factory=list)


def in_order(report: IndexReport) -> IndexReport:
    """The same report in order of path, whichever worker finished first."""
    return IndexReport(*(sorted(getattr(report, part.name), key=_order) for part in fields(report)))


def _order(entry: Path | Problem) -> str:
    return str(entry.path if isinstance(entry, Problem) else entry)
