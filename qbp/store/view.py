"""Read the arrays of a fixed set of songs, for a search."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import bindparam, func, select

from qbp.errors import StoreError
from qbp.store.cache import ChunkCache
from qbp.store.codec import ChunkDecoder, DamagedChunkError
from qbp.store.database import Database
from qbp.store.layout import Layout, parse_layout
from qbp.store.schema import arrays, chunks, files, first_chunk_id

# Whole features are fetched about this many chunks at a time, to bound memory and lock time.
_BATCH_CHUNKS = 256
# A view of so few songs looks up their arrays, rather than listing those of all.
_FEW_SONGS = 200
# The ids go in as one JSON list, so the statement is compiled once and has no limit on its length.
_CHUNKS_BY_ID = select(chunks).where(
    chunks.c.id.in_(select(func.json_each(bindparam("ids")).table_valued("value")))
)


class _StoredArray(NamedTuple):
    song_id: int
    first_id: int
    layout: Layout

    def chunk_ids(self, start: int, stop: int) -> range:
        """The chunks that hold any of the frames `start:stop`."""
        start, stop = max(start, 0), min(stop, self.layout.n_frames)
        if start >= stop:
            return range(0)
        step = self.layout.chunk_frames
        return range(self.first_id + start // step, self.first_id + (stop - 1) // step + 1)

    def assemble(self, decoded: Mapping[int, np.ndarray], start: int, stop: int) -> np.ndarray:
        """Copy the frames `start:stop` out of the chunks, with zeros where there is none."""
        layout = self.layout
        window = np.zeros((*layout.frame_shape, max(stop - start, 0)), layout.dtype)
        for chunk_id in self.chunk_ids(start, stop):
            if (chunk := decoded.get(chunk_id)) is not None:
                offset = (chunk_id - self.first_id) * layout.chunk_frames - start
                first, last = max(offset, 0), min(offset + chunk.shape[-1], stop - start)
                window[..., first:last] = chunk[..., first - offset : last - offset]
        return window


class SongsView:
    """The songs that a search reads, as of when the view was made. Threads may share it.

    Every array returned is the caller's own. A song that is removed from the index while the view
    is in use reads as zeros, so that a search survives an indexer working beside it.
    """

    def __init__(
        self, database: Database, durations: Mapping[int, float], chunk_cache: ChunkCache
    ) -> None:
        self._database = database
        self._durations = durations
        self._cache = chunk_cache
        self._arrays: dict[str, dict[int, _StoredArray]] = {}

    @property
    def durations(self) -> Mapping[int, float]:
        """Each song's length in seconds, by id."""
        return self._durations

    def read(self, feature: str, song_id: int) -> np.ndarray:
        """One song's whole feature, with time on the last axis."""
        return next(self._read_whole([self._array(feature, song_id)]))[1]

    def read_all(self, feature: str) -> Iterator[tuple[int, np.ndarray]]:
        """Every song's id and whole feature, in order of id."""
        batch: list[_StoredArray] = []
        n_chunks = 0
        for song_id in sorted(self._durations):
            batch.append(self._array(feature, song_id))
            n_chunks += batch[-1].layout.n_chunks
            if n_chunks >= _BATCH_CHUNKS:
                yield from self._read_whole(batch)
                batch, n_chunks = [], 0
        yield from self._read_whole(batch)

    def read_windows(
        self, feature: str, windows: Sequence[tuple[int, int, int]]
    ) -> list[np.ndarray]:
        """Frames `start:stop` for each (song id, start, stop), with zeros outside the song."""
        spans = [
            (self._array(feature, song), int(start), int(stop)) for song, start, stop in windows
        ]
        owners = {
            key: array for array, start, stop in spans for key in array.chunk_ids(start, stop)
        }
        decoded = self._cache.get_many(owners)
        fetched = self._fetch({key: array for key, array in owners.items() if key not in decoded})
        self._cache.put_many(fetched)
        decoded |= fetched
        return [array.assemble(decoded, start, stop) for array, start, stop in spans]

    def _read_whole(self, batch: Sequence[_StoredArray]) -> Iterator[tuple[int, np.ndarray]]:
        decoded = self._fetch(
            {key: array for array in batch for key in array.chunk_ids(0, array.layout.n_frames)}
        )
        for array in batch:
            yield array.song_id, array.assemble(decoded, 0, array.layout.n_frames)

    def _fetch(self, owners: Mapping[int, _StoredArray]) -> dict[int, np.ndarray]:
        """Read and decode the chunks with these ids, leaving out those of removed songs."""
        if not owners:
            return {}
        with self._database.reading() as connection:
            rows = connection.execute(_CHUNKS_BY_ID, {"ids": json.dumps(list(owners))}).all()
        decoder, decoded = ChunkDecoder(), {}
        for key, data in rows:
            array = owners[key]
            try:
                decoded[key] = decoder.decode(data, array.layout, key - array.first_id)
            except DamagedChunkError as error:
                self._refuse_unless_removed(array.song_id, f"has damaged data ({error})")
        for song_id in {owners[key].song_id for key in owners.keys() - decoded.keys()}:
            self._refuse_unless_removed(song_id, "has lost some data")
        return decoded

    def _array(self, feature: str, song_id: int) -> _StoredArray:
        if feature not in self._arrays:
            self._arrays[feature] = self._list_arrays(feature)
        stored = self._arrays[feature]
        if song_id in stored:
            return stored[song_id]
        self._refuse_unless_removed(int(song_id), f"has no feature {feature!r}")
        if not stored:
            raise StoreError(f"The songs left {self._database.path} during the search. Try again.")
        return _StoredArray(song_id, 0, next(iter(stored.values())).layout._replace(n_frames=0))

    def _list_arrays(self, feature: str) -> dict[int, _StoredArray]:
        query = select(*arrays.c["song_id", "id", *Layout._fields]).filter_by(feature=feature)
        if len(self._durations) <= _FEW_SONGS:
            query = query.where(arrays.c.song_id.in_(self._durations))
        with self._database.reading() as connection:
            rows = connection.execute(query).all()
        return {
            song_id: _StoredArray(song_id, first_chunk_id(array_id), layout)
            for song_id, array_id, *columns in rows
            if (layout := parse_layout(*columns)) is not None
        }

    def _refuse_unless_removed(self, song_id: int, fault: str) -> None:
        with self._database.reading() as connection:
            path = connection.scalar(select(func.min(files.c.path)).filter_by(song_id=song_id))
        if path is not None:
            raise StoreError(
                f"In {self._database.path}, the song {os.fsdecode(path)} {fault}. "
                "`qbp check --repair` indexes it again."
            )
