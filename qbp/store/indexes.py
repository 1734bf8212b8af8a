"""One index or several, read as one library."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from qbp.audio.cue import Track
from qbp.features.settings import RECORDED
from qbp.store.layout import EncodedArray
from qbp.store.records import LibraryInfo, Song, Sources, joint_id, split_id
from qbp.store.store import Store

if TYPE_CHECKING:
    from qbp.store.joined import JoinedSongs
    from qbp.store.view import SongsView


class Indexes:
    """The methods are those of `Store`, with joint ids.

    Where two indexes hold the same sound, or the same path, the one that is named first counts.
    """

    def __init__(self, paths: Sequence[Path], *, create: bool = False) -> None:
        with ExitStack() as opened:
            self.stores = [
                opened.enter_context(Store(p, RECORDED, create=create, among=len(paths)))
                for p in paths
            ]
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    def state(self) -> int:
        return sum(store.state() for store in self.stores)  # Each only grows.

    def song_files(self) -> list[Song]:
        if len(self.stores) == 1:
            return self.stores[0].song_files()
        by_hash: dict[bytes, int] = {}
        by_path: dict[Path, Song] = {}
        for number, store in enumerate(self.stores):
            ids = {
                song.song_id: by_hash.setdefault(song.content_hash, joint_id(number, song.song_id))
                for song in store.identities()
            }
            for song in store.song_files():
                if song.id in ids:  # Otherwise it came a moment ago, and the state has changed.
                    by_path.setdefault(song.path, replace(song, id=ids[song.id]))
        return sorted(by_path.values(), key=lambda song: bytes(song.path))

    def tracks(self) -> dict[Path, tuple[Track, ...]]:
        return {path: own for store in self.stores[::-1] for path, own in store.tracks().items()}

    def view(
        self, song_ids: Iterable[int] | None = None, *, portable: bool = False
    ) -> SongsView | JoinedSongs:
        """A `portable` view can be sent to another machine."""
        if len(self.stores) == 1 and not portable:
            return self.stores[0].view(song_ids)
        from qbp.store.joined import JoinedSongs  # Listing songs need not wait for numba.

        wanted = {song.id for song in self.song_files()} if song_ids is None else song_ids
        return JoinedSongs.over(self.stores, self._own_ids(wanted))

    def info(self) -> LibraryInfo:
        first, *others = each = [store.info() for store in self.stores]
        if not others:
            return first
        files = self.song_files()
        durations = {song.id: song.duration for song in files}
        return replace(
            first,
            n_songs=len(durations),
            n_files=len(files),
            hours=sum(durations.values()) / 3600,
            file_bytes=sum(info.file_bytes for info in each),
            feature_bytes=dict(sum((Counter(info.feature_bytes) for info in each), Counter())),
        )

    def lacking(self, feature: str) -> list[Sources]:
        return [
            song._replace(song_id=joint_id(number, song.song_id))
            for number, store in enumerate(self.stores)
            for song in store.lacking(feature)
        ]

    def check_writable(self, song_ids: Iterable[int]) -> None:
        """Only the indexes of these songs need be."""
        for store, own_ids in zip(self.stores, self._own_ids(song_ids), strict=True):
            if own_ids:
                store.check_writable()

    def read_only_songs(self, song_ids: Iterable[int]) -> set[int]:
        """Those of these songs whose index cannot be written."""
        return {
            joint_id(number, own_id)
            for number, own_ids in enumerate(self._own_ids(song_ids))
            if own_ids and self.stores[number].is_read_only()
            for own_id in own_ids
        }

    def add_array(self, song_id: int, feature: str, array: EncodedArray) -> None:
        number, own_id = split_id(song_id)
        self.stores[number].add_array(own_id, feature, array)

    def _own_ids(self, song_ids: Iterable[int]) -> list[list[int]]:
        own_ids: list[list[int]] = [[] for _ in self.stores]
        for number, own_id in map(split_id, song_ids):
            own_ids[number].append(own_id)
        return own_ids
