"""The methods that were used last, each ready to search its songs."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from qbp.costs import announce_search
from qbp.errors import SettingError
from qbp.features.feature import Feature
from qbp.indexing.report import Progress
from qbp.plugins import make_scorer, scorers
from qbp.scorers.base import Scorer, Search
from qbp.store.indexes import Indexes

# Each may hold as much memory as the whole library's summaries.
_N_KEPT = 3


@dataclass(frozen=True)
class _Prepared:
    scorer: Scorer
    search: Search


class PreparedMethods:
    """Threads may share it."""

    def __init__(self) -> None:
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
            view = store.view(song_ids)
            announce_search(scorer, sum(view.durations.values()) / 3600, n_phrases)
            if features := scorer.features():
                from qbp.indexing.on_demand import compute_features, require

                require(compute_features(store, features, song_ids, jobs=jobs, progress=progress))
            with self._lock:
                while len(self._kept) >= _N_KEPT:
                    self._kept.popitem(last=False)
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

    def _find(self, key: tuple[type, str, frozenset[int]]) -> _Prepared | None:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key)


def choose_scorer(method: str | Scorer, settings: Mapping[str, object] | None) -> Scorer:
    if isinstance(method, str):
        return make_scorer(method, settings)
    if not isinstance(method, Scorer):
        raise SettingError(f"The method must be a name or an instance of Scorer, not {method!r}.")
    if settings:
        raise SettingError("Settings go with a method's name. Give a Scorer its own parameters.")
    return method


def choose_features(wanted: Sequence[str | Feature]) -> list[Feature]:
    """A name means that feature of the installed methods, or all those of the method so called."""
    names = [each for each in wanted if isinstance(each, str)]
    offered = _installed_features() if names else {}
    chosen = [each for each in wanted if not isinstance(each, str)]
    for name in names:
        if name not in offered:
            raise SettingError(f"There is no feature {name!r}. Choose from {', '.join(offered)}.")
        chosen += offered[name]
    return chosen


def _installed_features() -> dict[str, list[Feature]]:
    by_name: dict[str, list[Feature]] = {}
    by_method = {}
    for method, scorer in scorers().items():
        try:
            features = scorer().features()
        except TypeError:  # It has a parameter without a default.
            continue
        for feature in features:
            by_name.setdefault(feature.name, []).append(feature)
            by_method[method] = list(features)
    return by_name | {method: found for method, found in by_method.items() if method not in by_name}
