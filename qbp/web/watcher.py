"""Keep the index up with the folders that `qbp serve` was given."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from pathlib import Path
from time import monotonic

import qbp
from qbp.export.wording import scores_left_out
from qbp.indexing.signatures import has_score_suffix, may_be_recording
from qbp.indexing.walk import FoundFile, walk
from qbp.store.records import Stamp

_LOOK_EVERY_S, _RETRY_S = 2.0, 30.0
# Listing a large folder on a network drive is slow, and may take this share of the time.
_LOOKING_SHARE = 0.02

_log = logging.getLogger("qbp")


class Watcher:
    """One thread calls `look` again and again. Others may read `progress` and `failures`.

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
        self._listed: dict[Path, Stamp] | None = None
        self._indexed: dict[Path, Stamp] | None = None

    def look(self) -> float:
        """Index what is new, and return the seconds to wait before the next look."""
        began = monotonic()
        before, self._listed = self._listed, _music_in(self.folders)
        wait_s = max(_LOOK_EVERY_S, (monotonic() - began) / _LOOKING_SHARE)
        is_being_copied = before not in (None, self._listed)
        if not self.folders or is_being_copied or self._listed == self._indexed:
            return wait_s
        try:
            report = self._library.add(
                self.folders, scores=self._scores, jobs=self._jobs, progress=self._note
            )
        except qbp.QbpError as error:
            self._fail(str(error))
            return _RETRY_S
        finally:
            self.progress = None
        for problem in report.failures:
            self._fail(problem.message)
        if len(report.left_out) > self._n_left_out:
            _log.warning("%s", scores_left_out(len(report.left_out)))
        self._n_left_out = len(report.left_out)
        self._indexed, self.failures = self._listed, [p.message for p in report.failures]
        return wait_s

    def _note(self, progress: qbp.Progress) -> None:
        self.progress = progress
        if progress.problem:
            self._fail(progress.problem.message)

    def _fail(self, message: str) -> None:
        if message not in self.failures:
            self.failures.append(message)
            _log.warning("%s", message if message.isprintable() else ascii(message))


def _music_in(folders: list[Path]) -> dict[Path, Stamp]:
    """By suffix alone, since the index may lie in one of the folders, and keeps changing."""
    return {
        found.path: found.stamp
        for found in walk(folders)
        if isinstance(found, FoundFile) and _may_matter(found.path)
    }


def _may_matter(path: Path) -> bool:
    return (
        may_be_recording(path) or has_score_suffix(path) or path.suffix.lower() in (".cue", ".xml")
    )
