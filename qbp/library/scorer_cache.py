"""The methods that were used last, each ready to search its songs."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qbp.indexing.cost_notices import announce_refresh, announce_search
from qbp.indexing.report import Progress
from qbp.runtime.pools import Pool
from qbp.scorers.base import Scorer, Search, ShardedScorer
from qbp.search.pacing import paces_of
from qbp.store.indexes import Indexes
from qbp.store.records import split_id

if TYPE_CHECKING:
    from qbp.store.unsaved import Unsaved
    from qbp.types import Songs

# Each may hold as much memory as the whole library's summaries.
_N_KEPT = 3


@dataclass(frozen=True)
class _Prepared:
    scorer: Scorer
    search: Search


class ScorerCache:
    """Keeps the last few scorers prepared, each for its set of songs. Threads may share it.

    Those that search in shards do so on `pool`.
    """

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._has_suggested = False
        self._unsaved: Unsaved = {}
        self._lock = threading.Lock()
        self._kept: OrderedDict[tuple[type, str, frozenset[int]], _Prepared] = OrderedDict()
        self._preparing = threading.Lock()

    def get(
        self,
        store: Indexes,
        scorer: Scorer,
        song_ids: frozenset[int],
        *,
        n_phrases: int,
        jobs: int | None,
        progress: Callable[[Progress], None] | None,
    ) -> Search:
        """Prepare `scorer` for these songs unless it is ready, computing what features it lacks."""
        # An id is never reused, so this key also notices what other processes add and remove.
        key = type(scorer), repr(scorer), song_ids
        if ready := self._find(key):
            return ready.search
        with self._preparing:
            if ready := self._find(key):
                return ready.search
            view: Songs = store.view(song_ids, portable=self._pool.is_remote)
            announce_search(scorer, sum(view.durations.values()) / 3600, n_phrases)
            if features := scorer.features():
                from qbp.indexing.on_demand import compute_features, require
                from qbp.store.unsaved import SongsWithUnsaved

                problems = compute_features(
                    store, features, song_ids, jobs=jobs, progress=progress, unsaved=self._unsaved
                )
                require(problems)
                if self._unsaved:
                    view = SongsWithUnsaved(view, self._unsaved)
            with self._lock:
                while len(self._kept) >= _N_KEPT:
                    self._kept.popitem(last=False)
            if isinstance(scorer, ShardedScorer):
                self._suggest_refresh(store, song_ids.difference(paces_of(view)))
                ready = _Prepared(scorer, scorer.prepare_on(view, self._pool))
            else:
                ready = _Prepared(scorer, scorer.prepare(view))
            with self._lock:
                self._kept[key] = ready
            return ready.search

    def drop_outdated(self, song_ids: frozenset[int], former_ids: frozenset[int]) -> None:
        """Free those that can no longer be asked for, now that the index holds `song_ids`."""
        with self._lock:
            for key in list(self._kept):
                if not key[2] <= song_ids or (key[2] == former_ids != song_ids):
                    del self._kept[key]

    def _suggest_refresh(self, store: Indexes, song_ids: frozenset[int]) -> None:
        if self._has_suggested:
            return
        if old := [song.song_id for song in store.lacking("peaks") if song.song_id in song_ids]:
            self._has_suggested = True
            announce_refresh(len(old), store.stores[split_id(old[0])[0]].path)

    def _find(self, key: tuple[type, str, frozenset[int]]) -> _Prepared | None:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key)
