"""Bring the index up to date with some files and folders."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path

from qbp.errors import SettingError
from qbp.features.analysis import analyser_id
from qbp.indexing.extract import Extracted, extract
from qbp.indexing.recognise import describe_non_audio
from qbp.indexing.report import IndexReport, Problem, Progress
from qbp.indexing.walk import FoundFile, unreadable, walk
from qbp.indexing.workers import run_each
from qbp.store.records import KnownFile
from qbp.store.store import Store


def index_paths(
    store: Store,
    paths: Iterable[str | os.PathLike[str]],
    *,
    jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> IndexReport:
    """Analyse the songs that are new or changed, and commit each as it is done.

    Parameters
    ----------
    store : Store
    paths : iterable of paths
        Files, and folders to search at any depth.
    jobs : int, optional
        How many songs to analyse at once. The default is one for each core.
    progress : callable, optional
        Called in the caller's thread, before the first analysis and after each.

    Returns
    -------
    IndexReport
        A bad file is listed among its failures, and does not stop the run.
    """
    if jobs is not None and jobs < 1:
        raise SettingError(f"The number of jobs must be 1 or more, not {jobs}.")
    notify = progress or (lambda _: None)
    report = IndexReport()
    known = store.known_files()
    work = _plan(walk(paths), known, report)
    bytes_done, bytes_total = 0, sum(found.stamp.size for found in work)
    notify(Progress(0, len(work), 0, bytes_total))
    with closing(run_each(extract, work, jobs=jobs, on_crash=_crashed)) as outcomes:
        for files_done, (found, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, Extracted):
                _commit(store, outcome)
                (report.updated if found.path in known else report.added).append(found.path)
                problem, listed_in = outcome.warning, report.warnings
            else:
                problem, listed_in = outcome, report.failures
            if problem:
                listed_in.append(problem)
            bytes_done += found.stamp.size
            notify(Progress(files_done, len(work), bytes_done, bytes_total, found.path, problem))
    return report.sorted()


def _plan(
    entries: Iterable[FoundFile | Problem], known: Mapping[Path, KnownFile], report: IndexReport
) -> list[FoundFile]:
    """Return the files to analyse, and enter the others in the report."""
    analyser = analyser_id()
    work = []
    for entry in entries:
        if isinstance(entry, Problem):
            report.failures.append(entry)
        elif known.get(entry.path) == KnownFile(entry.stamp, analyser):
            report.unchanged.append(entry.path)
        elif (problem := _rule_out(entry.path)) is None:
            work.append(entry)
        elif entry.expected or entry.path in known:
            report.failures.append(problem)
    # With the largest first, no core is left with a long song at the end.
    return sorted(work, key=lambda found: -found.stamp.size)


def _rule_out(path: Path) -> Problem | None:
    try:
        kind = describe_non_audio(path)
    except OSError as error:
        return unreadable(path, error)
    return Problem(path, f"{path}: is {kind}. Index a recording instead.") if kind else None


def _commit(store: Store, song: Extracted) -> None:
    song_id = store.add(song.file, song.content)
    # If the song was known under a path that has gone, then it has moved here.
    copies = store.copies(song_id)
    if len(copies) > 1:
        others = [copy.path for copy in copies if copy.path != song.file.path]
        store.remove_files(path for path in others if not os.path.lexists(path))


def _crashed(found: FoundFile) -> Problem:
    return Problem(
        found.path,
        f"{found.path}: the process that was analysing it died. "
        "Check that the file plays, or use fewer jobs if memory is short.",
    )
