"""The index, as the layers above see it."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self

from sqlalchemy import ColumnElement, Connection, func, null, select, true

from qbp.audio.cue import Track
from qbp.features.version import ARRANGEMENT, TUNE
from qbp.runtime.lru import LruCache
from qbp.store import writing
from qbp.store.database import ReadOnlyError
from qbp.store.format import open_database, recorded_settings
from qbp.store.layout import EncodedArray
from qbp.store.migrations import add_columns, missing_columns, stored_version
from qbp.store.records import (
    Identity,
    KnownFile,
    LibraryInfo,
    Song,
    SongContent,
    SongFile,
    Sources,
    Stamp,
    tracks_from_text,
)
from qbp.store.schema import arrays, files, songs
from qbp.text.paths import AnyPath

if TYPE_CHECKING:
    import numpy as np

    from qbp.store.view import SongsView

_CACHE_BYTES = 64 << 20
_FILES_PER_COMMIT = 32


class Store:
    """An open index, which threads may share. Use it in a `with` statement, or `close` it.

    Parameters
    ----------
    path : str or path
        The index file.
    settings : mapping
        The analysis settings, as JSON values. A new index records them, and an existing one must
        have been made with the same.
    create : bool
        Make the index, and its folder, if it is missing. Otherwise no file is ever created.
    read_only : bool
        Never write, not even to migrate or to roll back what a killed writer left.
    among : int
        How many indexes are read as one library, and so share the memory for cached chunks.

    Raises
    ------
    LibraryError
        From any method, if the index is missing, foreign, damaged or cannot be written.
    """

    def __init__(
        self,
        path: AnyPath,
        settings: Mapping[str, object],
        *,
        create: bool = False,
        read_only: bool = False,
        among: int = 1,
    ) -> None:
        self.path = Path(path).absolute()
        self._database = open_database(self.path, settings, create=create, read_only=read_only)
        self._cache = LruCache[bytes](_CACHE_BYTES // among)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def song_files(self) -> list[Song]:
        """List every song once for each file that holds it, in order of path."""
        query = select(
            *files.c["song_id", "path", "title", "artist", "album"],
            *songs.c["duration", "tuning_cents", "level_db"],
            songs.c.analyser.startswith(TUNE) | songs.c.analyser.startswith(ARRANGEMENT),
        ).join_from(files, songs)
        with self._database.reading() as connection:
            rows = connection.execute(query.order_by(files.c.path)).all()
        return [Song(key, Path(os.fsdecode(path)), *rest) for key, path, *rest in rows]

    def view(self, song_ids: Iterable[int] | None = None) -> SongsView:
        """Give a search its access to every song, or to those with these ids."""
        return self.view_of(self.identities(song_ids))

    def view_of(self, listed: Iterable[Identity]) -> SongsView:
        """As `view`, for songs that have been looked up already."""
        from qbp.store.view import SongsView  # Listing songs need not wait for numba.

        return SongsView(self._database, list(listed), self._cache)

    def identities(self, song_ids: Iterable[int] | None = None) -> list[Identity]:
        """Every song, or these, in order of hash: ids depend on which worker finished first."""
        columns = songs.c["id", "content_hash", "duration", "analyser", "tuning_cents"]
        query = select(*columns).order_by(songs.c.content_hash)
        if song_ids is not None:
            listed = func.json_each(json.dumps(list(map(int, song_ids)))).table_valued("value")
            query = query.where(songs.c.id.in_(select(listed)))
        with self._database.reading() as connection:
            return [Identity(*row) for row in connection.execute(query).all()]

    def read(self, song_id: int, feature: str) -> np.ndarray | None:
        """One song's whole feature, or None if the song is no longer there."""
        view = self.view([song_id])
        return view.read(feature, song_id) if view.durations else None

    def state(self) -> int:
        """A number that changes whenever any process changes the index."""
        return self._database.state()

    def sources(self) -> list[Sources]:
        """Every song, with its files."""
        return self._sources(true())

    def outdated(self, *weights_ids: str) -> list[Sources]:
        """The songs that none of these weights analysed."""
        return self._sources(songs.c.analyser.not_in(weights_ids))

    def content_hashes(self) -> frozenset[bytes]:
        with self._database.reading() as connection:
            return frozenset(connection.scalars(select(songs.c.content_hash)))

    def lacking(self, feature: str) -> list[Sources]:
        """The songs that do not have a feature."""
        has_it = select(arrays.c.id).filter_by(song_id=songs.c.id, feature=feature).exists()
        return self._sources(~has_it)

    def _sources(self, condition: ColumnElement[bool]) -> list[Sources]:
        query = select(
            *songs.c["id", "content_hash", "duration"], *files.c["path", "size", "modified_ns"]
        ).join_from(songs, files)
        with self._database.reading() as connection:
            rows = connection.execute(query.where(condition).order_by(files.c.path)).all()
        found: dict[int, Sources] = {}
        for key, content_hash, duration, path, *stamp in rows:
            song = found.setdefault(key, Sources(key, content_hash, duration, {}))
            song.files[Path(os.fsdecode(path))] = Stamp(*stamp)
        return list(found.values())

    def known_files(self, song_id: int | None = None) -> dict[Path, KnownFile]:
        """Every file, or those of one song, as it was when it was indexed."""
        query = select(*files.c["path", "size", "modified_ns", "mount_point"])
        if song_id is not None:
            query = query.filter_by(song_id=song_id)
        with self._database.reading() as connection:
            reader = null() if missing_columns(connection) else files.c.reader
            rows = connection.execute(query.add_columns(reader)).all()
        roots = {root: Path(os.fsdecode(root)) for root in {row.mount_point for row in rows}}
        return {
            Path(os.fsdecode(path)): KnownFile(Stamp(size, modified_ns), roots[root], version or 0)
            for path, size, modified_ns, root, version in rows
        }

    def tracks(self) -> dict[Path, tuple[Track, ...]]:
        """Of each file that has a cue sheet, beside it or else among its tags."""
        return self._tracks(func.coalesce(files.c.sheet_tracks, files.c.tag_tracks))

    def sheet_tracks(self) -> dict[Path, tuple[Track, ...]]:
        return self._tracks(files.c.sheet_tracks)

    def _tracks(self, column: ColumnElement[str]) -> dict[Path, tuple[Track, ...]]:
        with self._database.reading() as connection:
            if missing_columns(connection):
                return {}
            rows = connection.execute(select(files.c.path, column).where(column.is_not(None))).all()
        return {Path(os.fsdecode(path)): tracks_from_text(text) for path, text in rows}

    def check_structure(self) -> None:
        """Raise if the file is damaged in a way that no one song accounts for."""
        from qbp.store import verify

        verify.check_structure(self._database)

    def damaged_features(self, song_id: int, required: Collection[str]) -> list[str]:
        from qbp.store import verify

        return verify.damaged_features(self._database, song_id, required)

    def info(self) -> LibraryInfo:
        """Count what the index holds."""
        totals = select(func.count(), func.total(songs.c.duration))
        sizes = select(arrays.c.feature, func.sum(arrays.c.stored_bytes)).group_by(arrays.c.feature)
        with self._database.reading() as connection:
            n_songs, seconds = connection.execute(totals).one()
            n_pages = connection.exec_driver_sql("PRAGMA page_count").scalar_one()
            page_bytes = connection.exec_driver_sql("PRAGMA page_size").scalar_one()
            return LibraryInfo(
                path=self.path,
                format_version=stored_version(connection),
                settings=recorded_settings(connection),
                n_songs=n_songs,
                n_files=connection.execute(select(func.count()).select_from(files)).scalar_one(),
                hours=seconds / 3600,
                file_bytes=n_pages * page_bytes,
                feature_bytes={row[0]: row[1] for row in connection.execute(sizes)},
            )

    def add(self, file: SongFile, content: SongContent) -> int:
        """Store a song in one transaction, in place of what its file held before. Return its id."""
        with self._writing_files() as connection:
            return writing.put_file(connection, file, content)

    def link(self, copies: Sequence[tuple[SongFile, bytes]]) -> dict[Path, int]:
        """Record files as holding the songs with these hashes. Return the ids of those found."""
        with self._writing_files() as connection:
            return writing.link_files(connection, copies)

    def set_sheet_tracks(self, tracks: Mapping[Path, Sequence[Track]]) -> None:
        with self._writing_files() as connection:
            writing.set_sheet_tracks(connection, tracks)

    @contextmanager
    def _writing_files(self) -> Iterator[Connection]:
        with self._database.writing() as connection:
            add_columns(connection)
            yield connection

    def renew(self, song_id: int, weights_id: str, derived: Mapping[str, EncodedArray]) -> None:
        """Replace some of a song's features by what other weights derive."""
        with self._database.writing() as connection:
            writing.renew_song(connection, song_id, weights_id, derived)

    def relocate(self, destination: Callable[[str], tuple[Path, Path] | None]) -> list[Path]:
        """Move each file for which `destination` gives a path and a mount point, all or none."""
        with self._writing_files() as connection:
            return writing.move_files(connection, destination)

    def add_array(self, song_id: int, feature: str, array: EncodedArray) -> None:
        """Store one more feature, unless another process has done so or removed the song."""
        with self._database.writing() as connection:
            if writing.lacks(connection, song_id, feature):
                writing.put_array(connection, song_id, feature, array)

    def check_writable(self) -> None:
        """Raise now what the first commit would raise after some slow work."""
        with self._database.writing() as connection:
            connection.exec_driver_sql(f"PRAGMA user_version = {stored_version(connection)}")
            connection.rollback()

    def is_read_only(self) -> bool:
        try:
            self.check_writable()
        except ReadOnlyError:
            return True
        return False

    def remove_files(self, paths: Iterable[Path]) -> int:
        """Forget files, and the songs that no other file holds. Return how many were known."""
        waiting, n_removed = list(paths), 0
        for start in range(0, len(waiting), _FILES_PER_COMMIT):
            with self._database.writing() as connection:
                batch = waiting[start : start + _FILES_PER_COMMIT]
                n_removed += sum(writing.delete_file(connection, path) for path in batch)
        return n_removed
