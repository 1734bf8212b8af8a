"""One view of songs from several indexes, which can also be sent to another machine."""

from __future__ import annotations

import hashlib
import heapq
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar
from weakref import WeakValueDictionary, finalize

import numpy as np

from qbp.errors import ClusterError, LibraryError
from qbp.features.settings import RECORDED
from qbp.features.written import Pace
from qbp.store.records import Identity, joint_id, split_id
from qbp.store.store import Store
from qbp.store.view import SongsView

Value = TypeVar("Value")


class Part(NamedTuple):
    """Some songs of one index, by its own ids. `digest` tells them from any other songs."""

    path: Path
    song_ids: tuple[int, ...]
    digest: bytes

    @classmethod
    def of(cls, path: Path, songs: Sequence[Identity]) -> Part:
        digest = hashlib.sha256(b"".join(b"%d:%s" % (s.song_id, s.content_hash) for s in songs))
        return cls(path, tuple(song.song_id for song in songs), digest.digest())


class _Opened(NamedTuple):
    views: list[SongsView]
    durations: dict[int, float]


class JoinedSongs:
    """Reads as a `SongsView` does, by joint ids.

    It pickles as paths and ids alone. The copy opens those indexes read-only when it is first
    read, so a scheduler that only passes it on needs none of the files.
    """

    def __init__(self, parts: tuple[Part, ...]) -> None:
        self._parts = parts
        self._opened: _Opened | None = None
        self._opening = threading.Lock()

    @classmethod
    def over(cls, stores: Sequence[Store], song_ids: Sequence[Iterable[int] | None]) -> JoinedSongs:
        """A view of these songs of each open store."""
        songs = [store.identities(ids) for store, ids in zip(stores, song_ids, strict=True)]
        joined = cls(tuple(map(Part.of, (store.path for store in stores), songs)))
        joined._opened = _join(stores, songs)
        return joined

    def __reduce__(self) -> tuple[object, ...]:
        return _arrive, (self._parts,)

    @property
    def durations(self) -> Mapping[int, float]:
        return self._open().durations

    @cached_property
    def paths(self) -> Mapping[int, Path]:
        return _by_joint_id(view.paths for view in self._open().views)

    @property
    def fingerprints(self) -> Mapping[int, bytes]:
        return _by_joint_id(view.fingerprints for view in self._open().views)

    @cached_property
    def tunings(self) -> Mapping[int, float]:
        return _by_joint_id(view.tunings for view in self._open().views)

    @cached_property
    def paces(self) -> Mapping[int, Pace]:
        return _by_joint_id(view.paces for view in self._open().views)

    def read(self, feature: str, song_id: int) -> np.ndarray:
        number, own_id = split_id(song_id)
        return self._open().views[number].read(feature, own_id)

    def read_all(self, feature: str) -> Iterator[tuple[int, np.ndarray]]:
        for number, view in enumerate(self._open().views):
            for own_id, array in view.read_all(feature):
                yield joint_id(number, own_id), array

    def read_windows(
        self, feature: str, windows: Sequence[tuple[int, int, int]]
    ) -> list[np.ndarray]:
        asked: dict[int, list[tuple[int, int, int]]] = {}
        numbers = []
        for song_id, start, stop in windows:
            number, own_id = split_id(song_id)
            asked.setdefault(number, []).append((own_id, start, stop))
            numbers.append(number)
        views = self._open().views
        found = {n: iter(views[n].read_windows(feature, spans)) for n, spans in asked.items()}
        return [next(found[number]) for number in numbers]

    def _open(self) -> _Opened:
        with self._opening:
            if self._opened is None:
                stores, songs = zip(*map(self._open_part, self._parts), strict=True)
                self._opened = _join(stores, songs)
            return self._opened

    def _open_part(self, part: Part) -> tuple[Store, list[Identity]]:
        try:
            store = Store(part.path, RECORDED, read_only=True, among=len(self._parts))
        except LibraryError as error:
            raise ClusterError(
                f"A worker cannot read {part.path}. Every worker must see the index at that "
                "very path: share its folder, or copy it there."
            ) from error
        finalize(self, store.close)
        songs = store.identities(part.song_ids)
        if Part.of(part.path, songs) != part:
            raise ClusterError(
                f"A worker finds other songs in {part.path} than this machine does. "
                "If it has a copy, bring that up to date. Then try again."
            )
        return store, songs


def _by_joint_id(each: Iterable[Mapping[int, Value]]) -> dict[int, Value]:
    return {joint_id(n, i): value for n, own in enumerate(each) for i, value in own.items()}


def _join(stores: Sequence[Store], songs: Sequence[Sequence[Identity]]) -> _Opened:
    """The songs come in order of hash, as they would from a single index."""
    views = [store.view_of(own) for store, own in zip(stores, songs, strict=True)]
    renumbered = [
        [(song.content_hash, joint_id(number, song.song_id), song.duration) for song in own]
        for number, own in enumerate(songs)
    ]
    return _Opened(views, {key: duration for _, key, duration in heapq.merge(*renumbered)})


_arrived: WeakValueDictionary[tuple[Part, ...], JoinedSongs] = WeakValueDictionary()


def _arrive(parts: tuple[Part, ...]) -> JoinedSongs:
    """All the shards in one process share one view, with its connections and its cache."""
    return _arrived.setdefault(parts, JoinedSongs(parts))
