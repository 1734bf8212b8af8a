"""Keep the index up with the folders that `qbp serve` was given."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from time import monotonic

import qbp
from qbp.export.wording import scores_left_out
from qbp.indexing.drives import is_missing
from qbp.indexing.indexer import reading_only
from qbp.indexing.signatures import (
    SCORE,
    describe_non_audio,
    has_score_suffix,
    may_be_recording,
)
from qbp.indexing.walk import FoundFile, walk
from qbp.store.records import Stamp

_LOOK_EVERY_S, _RETRY_S = 2.0, 30.0
# Listing a large folder on a network drive is slow, and may take this share of the time.
_LOOKING_SHARE = 0.02

_log = logging.getLogger("qbp")


class Watcher:
    """One thread calls `look` again and again. Others may read `progress`, `failures`, and the
    `missing` files of indexed songs.

    It lists the folders rather than ask the system for events, which network drives do not send.
    """

    def __init__(
        self,
        library: qbp.Library,
        folders: Iterable[Path] = (),
        jobs: int | None = None,
        scores: bool = False,
    ) -> None:
        self._library, self.folders, self._jobs = library, list(folders), jobs
        self._scores, self._n_left_out = scores, 0
        self.progress = qbp.Progress(0, 0, 0, 0) if self.folders else None
        self.failures: list[str] = []
        self.missing: frozenset[Path] = frozenset()
        self._listed: dict[Path, Stamp] | None = None
        self._indexed: dict[Path, Stamp] | None = None
        # A damaged song is read only once, so its warning is kept for as long as the file is.
        self._warnings: dict[Path, str] = {}

    @property
    def n_to_come(self) -> int:
        """How many files the indexing has yet to read."""
        now = self.progress
        return now.files_total - now.files_done if now and now.activity == "Indexing" else 0

    def look(self) -> float:
        """Index what is new, and return the seconds to wait before the next look."""
        began = monotonic()
        before, self._listed = self._listed, self._files()
        # A file that is not as it was last time is still being copied.
        settled = {
            path: stamp
            for path, stamp in self._listed.items()
            if before is None or before.get(path) == stamp
        }
        looking_s = monotonic() - began
        try:
            if self.folders and self._has_news(settled):
                self._index(settled)
            self._indexed, began = settled, monotonic()
            songs = self._library.songs() if self._library.path.exists() else []
            self.missing = frozenset(song.path for song in songs if is_missing(song.path))
        except qbp.QbpError as error:
            self._fail(str(error))
            return _RETRY_S
        return max(_LOOK_EVERY_S, (looking_s + monotonic() - began) / _LOOKING_SHARE)

    def _files(self) -> dict[Path, Stamp]:
        """Without the index, which may lie in one of the folders, and keeps changing."""
        index = os.path.realpath(self._library.path)
        return {
            found.path: found.stamp
            for found in walk(self.folders)
            if isinstance(found, FoundFile) and not str(found.path).startswith(index)
        }

    def _has_news(self, settled: dict[Path, Stamp]) -> bool:
        if self._indexed is None:
            return True
        return any(_may_matter(path) for path, _ in settled.items() ^ self._indexed.items())

    def _index(self, settled: dict[Path, Stamp]) -> None:
        self._warnings = {
            path: message
            for path, message in self._warnings.items()
            if settled.get(path) == (self._indexed or {}).get(path)
        }
        try:
            with reading_only(lambda found: settled.get(found.path) == found.stamp):
                report = self._library.add(
                    self.folders, scores=self._scores, jobs=self._jobs, progress=self._note
                )
        finally:
            self.progress = None
        problems = [problem.message for problem in (*report.failures, *report.warnings)]
        for message in problems:
            self._fail(message)
        for problem in report.failures:
            self._warnings.pop(problem.path, None)
        if len(report.left_out) > self._n_left_out:
            _log.warning("%s", scores_left_out(len(report.left_out)))
        self._n_left_out = len(report.left_out)
        self.failures = list(dict.fromkeys([*problems, *self._warnings.values()]))

    def _note(self, progress: qbp.Progress) -> None:
        self.progress = progress
        if problem := progress.problem:
            self._warnings[problem.path] = problem.message
            self._fail(problem.message)

    def _fail(self, message: str) -> None:
        if message not in self.failures:
            self.failures.append(message)
            _log.warning("%s", message if message.isprintable() else ascii(message))


def _may_matter(path: Path) -> bool:
    """As for the indexer, a song may have any name."""
    if may_be_recording(path) or has_score_suffix(path) or path.suffix.lower() == ".cue":
        return True
    try:
        return describe_non_audio(path) in (None, SCORE)
    except OSError:
        return False
