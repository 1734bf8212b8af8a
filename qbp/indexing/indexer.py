"""Bring the index up to date with some files and folders."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from qbp.audio.tags import Tags
from qbp.indexing import drives
from qbp.indexing.cue_sheets import update_tracks
from qbp.indexing.extract import Extracted, Recognised, extract, extract_on_cluster
from qbp.indexing.prune import prune as prune_missing
from qbp.indexing.refresh import refresh
from qbp.indexing.repair import drop_from_bins, files_to_recheck
from qbp.indexing.report import IndexReport, Problem, Progress, Tally, in_order
from qbp.indexing.scores import extract_score, songs_of, wanted
from qbp.indexing.signatures import SCORE, describe_non_audio, may_be_recording
from qbp.indexing.walk import FoundFile, Loop, unreadable, walk
from qbp.indexing.workers import run_each
from qbp.store.records import KnownFile, SongFile
from qbp.store.store import Store
from qbp.text.paths import AnyPath, split_tune

if TYPE_CHECKING:
    from qbp.cluster.connection import Connection

_is_ready: ContextVar[Callable[[FoundFile], bool]] = ContextVar("is_ready", default=lambda _: True)


@contextmanager
def reading_only(is_ready: Callable[[FoundFile], bool]) -> Iterator[None]:
    """Let this thread's runs pass over the other files, such as those that are being copied."""
    former = _is_ready.set(is_ready)
    try:
        yield
    finally:
        _is_ready.reset(former)


def index_paths(
    store: Store,
    paths: Iterable[AnyPath],
    *,
    prune: bool = False,
    scores: bool = False,
    code_page: str | None = None,
    jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cluster: Connection | None = None,
) -> IndexReport:
    """Analyse the songs that are new or changed, and commit each as it is done.

    The parameters are those of `Library.add`. A bad file is listed among the report's failures,
    and does not stop the run.
    """
    folders = [Path(path) for path in paths]
    run = _Run(store, jobs, progress, cluster)
    retagged = run.with_foreign_tags() if code_page else set()
    work, written = _plan(_without_index(walk(folders), store), run.known, retagged, run.report)
    work = [found._replace(code_page=code_page) for found in work]
    written = written if scores else run.chosen(written, folders, work)
    work, written = (list(filter(_is_ready.get(), files)) for files in (work, written))
    tunes, dropped = run.plan_scores(written)
    is_changed = tunes or dropped or not all(map(run.is_unchanged, work))
    needs_writing = not folders or prune or code_page or is_changed
    if not needs_writing and store.is_read_only():  # It can be searched as it is.
        run.report.unchanged.extend(found.path for found in work)
        return in_order(run.report)
    run.take_in(work)
    run.take_in_scores(tunes, dropped)
    run.recheck_the_rest(work)
    run.report.removed.extend(drop_from_bins(store, folders))
    if prune:  # Only now, so that a file that has moved keeps its song.
        prune_missing(store, folders, run.report)
    run.name_tracks()
    refresh(store, run.report, jobs=jobs, progress=progress, cluster=cluster)
    return in_order(run.report)


class _Run:
    def __init__(
        self,
        store: Store,
        jobs: int | None,
        progress: Callable[[Progress], None] | None,
        cluster: Connection | None,
    ) -> None:
        self.report = IndexReport()
        self.known = store.known_files()
        self._store, self._jobs, self._progress = store, jobs, progress
        self._cluster = cluster
        is_old = any(known.is_from_earlier_reader for known in self.known.values())
        self._stored = self._stored_tags() if is_old else {}

    def _stored_tags(self) -> dict[Path, tuple[int, Tags]]:
        songs = self._store.song_files()
        return {song.path: (song.id, Tags(song.title, song.artist, song.album)) for song in songs}

    def with_foreign_tags(self) -> set[Path]:
        """The files whose tags may read differently in another code page."""
        self._stored = self._stored or self._stored_tags()
        return {path for path, (_, tags) in self._stored.items() if not _is_ascii(tags)}

    def is_unchanged(self, file: FoundFile | SongFile) -> bool:
        return file.path in self.known and self.known[file.path].stamp == file.stamp

    def take_in(self, work: Sequence[FoundFile]) -> None:
        if work:
            self._store.check_writable()
            lengths = {song.content_hash: song.duration for song in self._store.identities()}
            task = extract_on_cluster if self._cluster else extract
            if unlinked := self._read(work, partial(task, known=lengths), self._cluster):
                # Their songs were dropped meanwhile.
                self._read(unlinked, partial(task, known={}), self._cluster)

    def chosen(
        self, written: Sequence[FoundFile], folders: Sequence[Path], work: Sequence[FoundFile]
    ) -> list[FoundFile]:
        """The scores to take without being asked to. The others are reported as left out."""
        if not written:
            return []
        known = {song.path for song in self._store.song_files() if not song.is_score}
        seen = [*self.report.unchanged, *(found.path for found in work)]
        recordings = [path for path in seen if path in known or may_be_recording(path)]
        taken = dict.fromkeys(wanted(written, folders, recordings, self.known))
        self.report.left_out.extend(found.path for found in written if found not in taken)
        return list(taken)

    def plan_scores(self, written: Sequence[FoundFile]) -> tuple[list[FoundFile], list[Path]]:
        """Return the tunes to read, and the indexed ones that their books no longer hold."""
        tunes: dict[Path, FoundFile] = {}
        books = set()
        for found in written:
            if isinstance(own := songs_of(found), Problem):
                self.report.failures.append(own)
            elif own:
                tunes |= {tune.path: tune for tune in own}
                books.add(str(found.path))
        self.report.unchanged.extend(path for path, own in tunes.items() if self.is_unchanged(own))
        gone = [path for path in self.known if path not in tunes and split_tune(path)[0] in books]
        return [tune for tune in tunes.values() if not self.is_unchanged(tune)], gone

    def take_in_scores(self, tunes: Sequence[FoundFile], dropped: Sequence[Path]) -> None:
        """A tune takes a moment, so sending it to a cluster would gain nothing."""
        if tunes:
            self._store.check_writable()
            self._read(tunes, extract_score, None)
        self._store.remove_files(dropped)
        self.report.removed.extend(dropped)

    def recheck_the_rest(self, work: Sequence[FoundFile]) -> None:
        """Nobody asked for these files, so one that fails is only a warning."""
        tried, n_failures = {found.path for found in work}, len(self.report.failures)
        self.take_in([found for found in files_to_recheck(self._store) if found.path not in tried])
        self.report.warnings.extend(self.report.failures[n_failures:])
        del self.report.failures[n_failures:]

    def name_tracks(self) -> None:
        report = self.report
        seen = [*report.added, *report.updated, *report.moved, *report.unchanged]
        changed, problems = update_tracks(self._store, seen)
        report.warnings.extend(problems)
        renamed = set(changed).intersection(report.unchanged)
        report.unchanged[:] = [path for path in report.unchanged if path not in renamed]
        report.updated.extend(renamed)

    def _read(
        self,
        work: Sequence[FoundFile],
        task: Callable[[FoundFile], Extracted | Recognised | Problem | None],
        cluster: Connection | None,
    ) -> list[FoundFile]:
        """Store or link each file. Return those that were recognised but could not be linked."""
        tally = Tally("Indexing", [found.stamp.size for found in work], self._progress)
        # These are linked together at the end, since two files may have swapped their names.
        replacing: dict[FoundFile, Recognised] = {}
        unlinked = []
        outcomes = run_each(task, work, jobs=self._jobs, on_crash=_crashed, cluster=cluster)
        with closing(outcomes):
            for found, outcome in outcomes:
                if cluster and isinstance(outcome, Extracted | Recognised):
                    # Pruning asks whether the drive is plugged in here, not on the worker.
                    here = replace(outcome.file, mount_point=drives.mount_point(found.path))
                    outcome = outcome._replace(file=here)
                problem = outcome if isinstance(outcome, Problem | None) else outcome.warning
                if isinstance(outcome, Extracted):
                    self._enter(outcome.file, self._store.add(outcome.file, outcome.content))
                elif isinstance(outcome, Recognised) and self._has_changed(found):
                    replacing[found] = outcome
                elif isinstance(outcome, Recognised):
                    unlinked += self._link({found: outcome})
                if problem:
                    (self.report.failures if problem is outcome else self.report.warnings).append(
                        problem
                    )
                tally.count(found.stamp.size, found.path, problem)
        return unlinked + self._link(replacing)

    def _has_changed(self, found: FoundFile) -> bool:
        return found.path in self.known and not self.is_unchanged(found)

    def _link(self, recognised: Mapping[FoundFile, Recognised]) -> list[FoundFile]:
        copies = [(copy.file, copy.content_hash) for copy in recognised.values()]
        song_ids = self._store.link(copies) if copies else {}
        for file, _ in copies:
            if file.path in song_ids:
                self._enter(file, song_ids[file.path])
        return [found for found in recognised if found.path not in song_ids]

    def _enter(self, file: SongFile, song_id: int) -> None:
        """Report a stored file. If its song was known under a path that has gone, it has moved."""
        left_behind = [
            path
            for path, known in self._store.known_files(song_id).items()
            if path != file.path
            and drives.is_missing(path)
            and drives.is_mounted(known.mount_point)
        ]
        self._store.remove_files(left_behind)
        if self.is_unchanged(file) and self._stored.get(file.path) == (song_id, file.tags):
            self.report.unchanged.append(file.path)
        elif file.path in self.known:
            self.report.updated.append(file.path)
        else:
            (self.report.moved if left_behind else self.report.added).append(file.path)


def _is_ascii(tags: Tags) -> bool:
    return all(text.isascii() for text in tags if text)


def _without_index(
    entries: Iterable[FoundFile | Problem], store: Store
) -> Iterator[FoundFile | Problem]:
    """On POSIX, a look inside the index would drop the locks that other threads hold on it."""
    index = Path(os.path.realpath(store.path))
    for entry in entries:
        if isinstance(entry, Problem) or entry.expected or entry.path != index:
            yield entry


def _plan(
    entries: Iterable[FoundFile | Problem],
    known: Mapping[Path, KnownFile],
    retagged: set[Path],
    report: IndexReport,
) -> tuple[list[FoundFile], list[FoundFile]]:
    """Return the recordings to read and the scores, and enter the other files in the report."""
    work: list[FoundFile] = []
    written: list[FoundFile] = []
    for entry in entries:
        if isinstance(entry, Problem):
            (report.warnings if isinstance(entry, Loop) else report.failures).append(entry)
        elif (former := known.get(entry.path)) and former.stamp == entry.stamp:
            if former.is_from_earlier_reader or entry.path in retagged:
                work.append(entry._replace(expected=True, required=True))
            else:
                report.unchanged.append(entry.path)
        elif (kind := _rule_out(entry.path)) in (None, SCORE):
            taken = entry._replace(expected=True, required=True) if former else entry
            (written if kind else work).append(taken)
        elif isinstance(kind, Problem) and (entry.expected or former):
            report.failures.append(kind)
    # New names go first, as one may hold the song that a changed file is about to drop.
    # Then with the largest first, no core is left with a long song at the end.
    return sorted(work, key=lambda found: (found.path in known, -found.stamp.size)), written


def kinds_under(paths: Iterable[AnyPath]) -> list[tuple[str, int]]:
    """What the files are, where none is a song, and how many. The commonest come first."""
    kinds: Counter[str] = Counter()
    for found in walk(paths):
        if isinstance(found, FoundFile):
            with suppress(OSError):
                kinds[describe_non_audio(found.path) or "of an unknown kind, or too short"] += 1
    return kinds.most_common()


def _rule_out(path: Path) -> Problem | str | None:
    """Return `SCORE` for a score, and None for what may be a recording."""
    try:
        if (kind := describe_non_audio(path)) == SCORE:
            return SCORE
    except OSError as error:
        return unreadable(path, error)
    remedy = "Copy or download it again." if kind == "empty" else "Index a recording or a score."
    return Problem(path, f"{path}: is {kind}. {remedy}") if kind else None


def _crashed(found: FoundFile) -> Problem:
    return Problem(
        found.path,
        f"{found.path}: the process that was reading it crashed or hung. "
        "Check that the file plays, or use fewer jobs if memory is short.",
    )
