"""Bring songs up to date with today's networks, from their stored spectrograms or notes alone."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from qbp.errors import LibraryError
from qbp.features.analysis import derive, fingerprint
from qbp.features.settings import RECORDED
from qbp.features.version import has_todays_networks, is_of_score, score_id, weights_id
from qbp.indexing.extract import encode_arrays
from qbp.indexing.report import IndexReport, Problem, Progress, Tally
from qbp.indexing.scores import drawn, stored_notes
from qbp.indexing.workers import run_each
from qbp.store.layout import EncodedArray
from qbp.store.records import Sources
from qbp.store.store import Store

if TYPE_CHECKING:
    from qbp.cluster.connection import Connection


def refresh(
    store: Store,
    report: IndexReport,
    *,
    jobs: int | None,
    progress: Callable[[Progress], None] | None,
    cluster: Connection | None = None,
) -> None:
    """Redo what other weights or other code derived, and commit each song as it is done."""
    current = weights_id(), score_id(True), score_id(False)
    work = sorted(store.outdated(*current), key=lambda song: -song.duration)
    if not work:
        return
    store.check_writable()
    tally = Tally("Refreshing", [song.n_bytes for song in work], progress)
    task = partial(_derive, store.path)
    with closing(run_each(task, work, jobs=jobs, on_crash=_crashed, cluster=cluster)) as run:
        for song, outcome in run:
            if isinstance(outcome, Problem):
                report.failures.append(outcome)
            elif outcome:
                store.renew(song.song_id, *outcome)
                report.refreshed.append(song.path)
            tally.count(song.n_bytes, song.path)


def _derive(index: Path, song: Sources) -> tuple[str, dict[str, EncodedArray]] | Problem | None:
    """None means that another process has refreshed or removed the song."""
    try:
        with Store(index, RECORDED) as store:
            # On a cluster, another index may go by the same path.
            stored = store.identities([song.song_id])
            if any(each.content_hash != song.content_hash for each in stored):
                return Problem(song.path, f"{song.path}: a worker has another index at {index}.")
            is_score = any(is_of_score(each.weights_id) for each in stored)
            source = store.read(song.song_id, "notes" if is_score else "spectrogram")
    except LibraryError as error:
        return Problem(song.path, str(error))
    if source is None:
        return None
    if is_score:
        return drawn(stored_notes(source))
    keeps_the_rest = all(has_todays_networks(each.weights_id) for each in stored)
    return weights_id(), encode_arrays(fingerprint(source) if keeps_the_rest else derive(source))


def _crashed(song: Sources) -> Problem:
    return Problem(
        song.path, f"{song.path}: the process that was refreshing it died. Try fewer jobs."
    )
