"""The index, as the layers above see it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Self

from sqlalchemy import ColumnElement, func, select

from qbp.store import writing
from qbp.store.cache import ChunkCache
from qbp.store.format import open_database, recorded_settings
from qbp.store.layout import EncodedArray
from qbp.store.records import KnownFile, Song, SongContent, SongFile, Sources, Stamp, StoreInfo
from qbp.store.schema import FORMAT_VERSION, arrays, files, songs
from qbp.store.selection import matching

if TYPE_CHECKING:
    from qbp.store.view import SongsView

_CACHE_BYTES = 64 << 20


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

    Raises
    ------
    StoreError
        From any method, if the index is missing, foreign, damaged or cannot be written.
    """

    def __init__(
        self, path: str | os.PathLike[str], settings: Mapping[str, object], *, create: bool = False
    ) -> None:
        self.path = Path(path).absolute()
        self._database = open_database(self.path, settings, create=create)
        self._cache = ChunkCache(_CACHE_BYTES)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def songs(
        self,
        *,
        under: str | os.PathLike[str] | None = None,
        artist: str | None = None,
        title: str | None = None,
    ) -> list[Song]:
        """List the songs that meet every condition given, in order of path.

        A song that several files hold is listed once, under the first of them that matches.

        Parameters
        ----------
        under : str or path, optional
            A file, or a folder that it lies in at any depth. It need not exist any more.
        artist, title : str, optional
            A part of that tag, in any letter case. The file's name stands in for a missing title.
        """
        chosen: dict[int, Song] = {}
        for song in matching(self.copies(), under=under, artist=artist, title=title):
            chosen.setdefault(song.id, song)
        return list(chosen.values())

    def copies(self, song_id: int | None = None) -> list[Song]:
        """List every song, or one, once for each file that holds it, in order of path."""
        query = select(
            *files.c["song_id", "path", "title", "artist", "album"],
            *songs.c["duration", "tuning_cents", "level_db"],
        ).join_from(files, songs)
        if song_id is not None:
            query = query.where(songs.c.id == song_id)
        with self._database.reading() as connection:
            rows = connection.execute(query.order_by(files.c.path)).all()
        return [Song(key, Path(os.fsdecode(path)), *rest) for key, path, *rest in rows]

    def view(self, song_ids: Iterable[int] | None = None) -> SongsView:
        """Give a search its access to every song, or to those with these ids."""
        from qbp.store.view import SongsView  # Listing songs need not wait for numba.

        with self._database.reading() as connection:
            rows = connection.execute(
                select(songs.c.id, songs.c.duration).order_by(songs.c.id)
            ).all()
        wanted = None if song_ids is None else set(song_ids)
        durations = {key: duration for key, duration in rows if wanted is None or key in wanted}
        return SongsView(self._database, durations, self._cache)

    def state(self) -> int:
        """A number that changes whenever any process changes the index."""
        return self._database.state()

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

    def known_files(self) -> dict[Path, KnownFile]:
        """Every file as it was when it was indexed."""
        query = select(files.c.path, files.c.size, files.c.modified_ns, songs.c.analyser)
        with self._database.reading() as connection:
            rows = connection.execute(query.join_from(files, songs)).all()
        return {
            Path(os.fsdecode(path)): KnownFile(Stamp(size, modified_ns), analyser)
            for path, size, modified_ns, analyser in rows
        }

    def info(self) -> StoreInfo:
        """Count what the index holds."""
        totals = select(func.count(), func.total(songs.c.duration))
        sizes = select(arrays.c.feature, func.sum(arrays.c.stored_bytes)).group_by(arrays.c.feature)
        with self._database.reading() as connection:
            n_songs, seconds = connection.execute(totals).one()
            n_pages = connection.exec_driver_sql("PRAGMA page_count").scalar_one()
            page_bytes = connection.exec_driver_sql("PRAGMA page_size").scalar_one()
            return StoreInfo(
                path=self.path,
                format_version=FORMAT_VERSION,
                settings=recorded_settings(connection),
                n_songs=n_songs,
                n_files=connection.execute(select(func.count()).select_from(files)).scalar_one(),
                hours=seconds / 3600,
                file_bytes=n_pages * page_bytes,
                feature_bytes={row[0]: row[1] for row in connection.execute(sizes)},
            )

    def add(self, file: SongFile, content: SongContent) -> int:
        """Store a song in one transaction, in place of what its file held before. Return its id."""
        with self._database.writing() as connection:
            return writing.put_file(connection, file, content)

    def add_array(self, song_id: int, feature: str, array: EncodedArray) -> None:
        """Store one more feature, unless another process has done so or removed the song."""
        with self._database.writing() as connection:
            if writing.lacks(connection, song_id, feature):
                writing.put_array(connection, song_id, feature, array)

    def check_writable(self) -> None:
        """Raise now what the first commit would raise after some slow work."""
        with self._database.writing() as connection:
            connection.exec_driver_sql(f"PRAGMA user_version = {FORMAT_VERSION}")
            connection.rollback()

    def remove(self, song_ids: Iterable[int]) -> int:
        """Delete songs, whichever files hold them, and return how many there were."""
        n_removed = 0
        for song_id in song_ids:
            with self._database.writing() as connection:
                n_removed += writing.delete_song(connection, song_id)
        return n_removed

    def remove_files(self, paths: Iterable[Path]) -> int:
        """Forget files, and the songs that no other file holds. Return how many were known."""
        n_removed = 0
        for path in paths:
            with self._database.writing() as connection:
                n_removed += writing.delete_file(connection, path)
        return n_removed
