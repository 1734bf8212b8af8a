"""Read the arrays of a fixed set of songs, for a search."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from sqlalchemy import bindparam, func, select

from qbp.errors import LibraryError
from qbp.features.attacks import BANDS
from qbp.features.settings import FRAME_RATE, N_LEAD_ROWS
from qbp.features.version import ARRANGEMENT, is_of_score
from qbp.features.written import PACED, Pace
from qbp.runtime.lru import LruCache
from qbp.store.assembling import Span, assemble
from qbp.store.codec import ChunkDecoder, DamagedChunkError
from qbp.store.database import Database
from qbp.store.layout import Layout, parse_layout
from qbp.store.records import Identity
from qbp.store.schema import arrays, chunks, files, first_chunk_id
from qbp.text.paths import file_of

# Whole features are fetched about this many chunks at a time, to bound memory and lock time.
_BATCH_CHUNKS = 256
# Earlier releases did not store these. Until they are refreshed, their songs read as having none.
_BLANK_IF_MISSING = {
    "lead": Layout("|u1", (N_LEAD_ROWS,), 0, 1, "none"),
    "attacks": Layout("|i1", (len(BANDS),), 0, 1, "none"),
    "peaks": Layout("<u4", (), 0, 1, "none"),
}
# The ids go in as one JSON list, so the statement is compiled once and has no limit on its length.
_IDS = select(func.json_each(bindparam("ids")).table_valued("value"))
_CHUNKS_BY_ID = select(chunks).where(chunks.c.id.in_(_IDS))
_FILES_BY_SONG = select(files.c.song_id, files.c.path).where(files.c.song_id.in_(_IDS))
_ARRAYS_BY_SONG = select(*arrays.c["song_id", "id", *Layout._fields]).where(
    arrays.c.feature == bindparam("feature"), arrays.c.song_id.in_(_IDS)
)


class SongsView:
    """The songs that a search reads, as of when the view was made. Threads may share it.

    Every array returned is the caller's own. A song that is removed from the index while the view
    is in use reads as zeros, so that a search survives an indexer working beside it.
    """

    def __init__(
        self, database: Database, songs: Sequence[Identity], chunk_cache: LruCache[bytes]
    ) -> None:
        self._database = database
        self._durations = {song.song_id: song.duration for song in songs}
        self._songs = songs
        self._cache = chunk_cache
        self._arrays: defaultdict[str, dict[int, Span]] = defaultdict(dict)
        self._fully_listed: set[str] = set()

    @property
    def durations(self) -> Mapping[int, float]:
        """Each song's length in seconds, by id."""
        return self._durations

    @cached_property
    def paths(self) -> Mapping[int, Path]:
        """Each song's file, by id. Of several copies, it is the first that exists."""
        with self._database.reading() as connection:
            rows = connection.execute(_FILES_BY_SONG, {"ids": json.dumps([*self._durations])}).all()
        paths: dict[int, Path] = {}
        for song_id, path in sorted(rows):
            if song_id not in paths or not os.path.exists(file_of(paths[song_id])):  # noqa: PTH110
                paths[song_id] = Path(os.fsdecode(path))
        return paths

    @property
    def fingerprints(self) -> Mapping[int, bytes]:
        return {song.song_id: song.fingerprint for song in self._songs}

    @cached_property
    def tunings(self) -> Mapping[int, float]:
        """How far each song's bins lie above A440's, in semitones."""
        return {song.song_id: song.tuning_cents / 100 for song in self._songs}

    @cached_property
    def paces(self) -> Mapping[int, Pace]:
        """Of the songs that are scores."""
        return {
            song.song_id: Pace(
                self._whole(f"{PACED}lead", song.song_id).stop / FRAME_RATE / song.duration or 1,
                song.weights_id.startswith(ARRANGEMENT),
            )
            for song in self._songs
            if is_of_score(song.weights_id)
        }

    def read(self, feature: str, song_id: int) -> np.ndarray:
        """One song's whole feature, with time on the last axis."""
        return next(self._read_whole([self._whole(feature, song_id)]))[1]

    def read_all(self, feature: str) -> Iterator[tuple[int, np.ndarray]]:
        """Every song's id and whole feature, in order of id."""
        batch: list[Span] = []
        n_chunks = 0
        for song_id in sorted(self._durations):
            batch.append(self._whole(feature, song_id))
            n_chunks += batch[-1].layout.n_chunks
            if n_chunks >= _BATCH_CHUNKS:
                yield from self._read_whole(batch)
                batch, n_chunks = [], 0
        yield from self._read_whole(batch)

    def read_windows(
        self, feature: str, windows: Sequence[tuple[int, int, int]]
    ) -> list[np.ndarray]:
        """Frames `start:stop` for each (song id, start, stop), with zeros outside the song."""
        if feature not in self._fully_listed:  # A search of a large library meets few of its songs.
            self._look_up(feature, (song_id for song_id, _, _ in windows))
        spans = [
            Span(*self._whole(feature, song_id)[:3], int(start), int(stop))
            for song_id, start, stop in windows
        ]
        owners = _owners(spans)
        decoded = {key: chunk for key in owners if (chunk := self._cache.get(key)) is not None}
        fetched = self._fetch({key: span for key, span in owners.items() if key not in decoded})
        for key, chunk in fetched.items():
            # Whoever takes a whole array, as a shard takes its summaries, keeps it.
            if not owners[key].is_whole():
                self._cache.put(key, chunk, len(chunk))
        return assemble(spans, decoded | fetched)

    def _read_whole(self, batch: Sequence[Span]) -> Iterator[tuple[int, np.ndarray]]:
        decoded = self._fetch(_owners(batch))
        for span in batch:
            yield span.song_id, assemble([span], decoded)[0]

    def _fetch(self, owners: Mapping[int, Span]) -> dict[int, bytes]:
        """Read and decode the chunks with these ids, leaving out those of removed songs."""
        if not owners:
            return {}
        with self._database.reading() as connection:
            rows = connection.execute(_CHUNKS_BY_ID, {"ids": json.dumps(list(owners))}).all()
        decoder, decoded = ChunkDecoder(), {}
        for key, data in rows:
            span = owners[key]
            try:
                decoded[key] = decoder.decode(data, span.layout, key - span.first_id)
            except DamagedChunkError as error:
                self._refuse_unless_removed(span.song_id, f"has damaged data ({error})")
        for song_id in {owners[key].song_id for key in owners.keys() - decoded.keys()}:
            self._refuse_unless_removed(song_id, "has lost some data")
        return decoded

    def _whole(self, feature: str, song_id: int) -> Span:
        stored = self._arrays[feature]
        if song_id not in stored and feature not in self._fully_listed:
            self._look_up(feature, self._durations)
            self._fully_listed.add(feature)
        if song_id in stored:
            return stored[song_id]
        if feature in _BLANK_IF_MISSING:
            return Span(song_id, 0, _BLANK_IF_MISSING[feature], 0, 0)
        self._refuse_unless_removed(int(song_id), f"has no feature {feature!r}")
        if not stored:
            raise LibraryError(
                f"The songs left {self._database.path} during the search. Try again."
            )
        return Span(
            song_id, 0, next(iter(stored.copy().values())).layout._replace(n_frames=0), 0, 0
        )

    def _look_up(self, feature: str, song_ids: Iterable[int]) -> None:
        stored = self._arrays[feature]
        if wanted := [int(song_id) for song_id in song_ids if song_id not in stored]:
            with self._database.reading() as connection:
                asked = {"feature": feature, "ids": json.dumps(wanted)}
                rows = connection.execute(_ARRAYS_BY_SONG, asked).all()
            for song_id, array_id, *columns in rows:
                if layout := parse_layout(*columns):
                    first = first_chunk_id(array_id)
                    stored[song_id] = Span(song_id, first, layout, 0, layout.n_frames)

    def _refuse_unless_removed(self, song_id: int, fault: str) -> None:
        with self._database.reading() as connection:
            path = connection.scalar(select(func.min(files.c.path)).filter_by(song_id=song_id))
        if path is not None:
            raise LibraryError(
                f"In {self._database.path}, the song {os.fsdecode(path)} {fault}. "
                "`qbp check --repair` indexes it again."
            )


def _owners(spans: Sequence[Span]) -> dict[int, Span]:
    """The chunks that these spans need, each with a span that lies in it."""
    return {key: span for span in spans for key in span.chunk_ids()}
