"""What an open library holds: its index files, its list of songs and its prepared methods."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from qbp.errors import LibraryError, SettingError
from qbp.indexing.report import Progress
from qbp.library.arguments import as_list
from qbp.library.catalogue import Catalogue, Selection, Selector
from qbp.library.scorer_cache import ScorerCache
from qbp.library.searcher import Asked, Request, Searcher
from qbp.library.together import check_together, hits_together
from qbp.results import Hit
from qbp.runtime.cores import limited_to
from qbp.runtime.pools import Pool
from qbp.runtime.threads import one_blas_thread
from qbp.scorers.base import Scorer, Search
from qbp.scorers.gap import GapScorer
from qbp.search.pipeline import Pipeline
from qbp.store.indexes import Indexes
from qbp.store.store import Store
from qbp.types import Songs

if TYPE_CHECKING:
    from qbp.cluster.connection import Connection

Only = Selector | Iterable[Selector] | None
Tell = Callable[[Progress], None] | None


class Resources:
    """Each is opened on first use, and renewed when the index changes. Threads may share them."""

    def __init__(self, paths: tuple[Path, ...], local_pool: Pool, scheduler: str | None) -> None:
        self.paths, self._pool = paths, local_pool
        self.cluster: Connection | None = None
        if scheduler is not None:
            from qbp.cluster import connection, pool  # Dask is optional, and slow to import.

            self.cluster = connection.Connection(scheduler)
            self.cluster.client()
            self._pool = pool.ClusterPool(self.cluster)
        self._lock = threading.RLock()
        self._indexes: Indexes | None = None
        self._catalogue: Catalogue | None = None
        self._scorers = ScorerCache(self._pool)

    def close(self) -> None:
        with self._lock:
            if self._indexes is not None:
                self._indexes.close()
            self._indexes = self._catalogue = None
            self._scorers = ScorerCache(self._pool)
            if self.cluster is not None:
                self.cluster.close()

    def indexes(self, *, create: bool = False) -> Indexes:
        with self._lock:
            if self._indexes is None:
                self._indexes = Indexes(self.paths, create=create)
            return self._indexes

    def writable(self, *, create: bool = False) -> Store:
        if len(self.paths) > 1:
            raise SettingError(
                f"Only one index can be changed at a time, and {len(self.paths)} are named. "
                "Name just the one to change."
            )
        return self.indexes(create=create).stores[0]

    def view(self, song_ids: Iterable[int] | None = None) -> Songs:
        return self.indexes().view(song_ids, portable=self._pool.is_remote)

    def catalogue(self) -> Catalogue:
        with self._lock:
            store, former = self.indexes(), self._catalogue
            state = store.state()
            if former is not None and former.state == state:
                return former
            self._catalogue = Catalogue(store.song_files(), store.tracks(), state)
            if former is not None:
                self._scorers.drop_outdated(self._catalogue.everything.ids, former.everything.ids)
            return self._catalogue

    def selection(self, only: Only) -> Selection:
        """Never an empty one."""
        catalogue = self.catalogue()
        if not catalogue.files:
            empty = f"{self.paths[0]} holds" if len(self.paths) == 1 else "These indexes hold"
            raise LibraryError(f"{empty} no songs. Add some with `qbp index FOLDER`.")
        selection = catalogue.select(None if only is None else as_list(only))
        if not selection.songs:
            raise SettingError(
                "No song in the index has that folder, artist, album or title. "
                "`qbp list` shows them all."
            )
        return selection

    def prepared(
        self,
        scorer: Scorer,
        song_ids: frozenset[int],
        n_phrases: int,
        jobs: int | None,
        progress: Tell,
    ) -> Search:
        with limited_to(jobs):
            return self._scorers.get(
                self.indexes(), scorer, song_ids, n_phrases=n_phrases, jobs=jobs, progress=progress
            )

    def pipeline(self, song_ids: Iterable[int], jobs: int | None) -> Pipeline:
        """The default method, for the jobs that search piece by piece."""
        return cast(Pipeline, self.prepared(GapScorer(), frozenset(song_ids), 1, jobs, None))

    def searcher(
        self,
        request: Request,
        only: Only,
        scorer: Scorer,
        n_phrases: int = 1,
        jobs: int | None = None,
        progress: Tell = None,
    ) -> Searcher:
        catalogue, (songs, song_ids) = self.catalogue(), self.selection(only)
        search = self.prepared(scorer, song_ids, n_phrases, jobs, progress)
        return Searcher(search, songs, catalogue.files, catalogue.tracks, self._bars, request)

    def search_together(
        self, asked: list[Asked], scorer: Scorer, only: Only = None, progress: Tell = None
    ) -> list[Hit]:
        """Each phrase has a name and a cut of its own."""
        check_together(asked, scorer)
        searcher = self.searcher(asked[0].request, only, scorer, len(asked), progress=progress)
        with one_blas_thread:
            return hits_together(searcher, asked)

    def _bars(self, song_id: int) -> np.ndarray:
        view = self.indexes().view([song_id])
        return view.read("bars", song_id) if view.durations else np.empty((2, 0))
