"""Read back everything that the index holds about a song."""

from __future__ import annotations

from collections.abc import Collection

from sqlalchemy import select

from qbp.errors import LibraryError
from qbp.store.codec import ChunkDecoder, DamagedChunkError
from qbp.store.database import DAMAGED, Database
from qbp.store.layout import Layout, parse_layout
from qbp.store.schema import arrays, chunks, first_chunk_id, songs

_BATCH_CHUNKS = 256


def check_structure(database: Database) -> None:
    """Raise unless SQLite's own pages and indexes are sound."""
    with database.reading() as connection:
        if connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar() != "ok":
            raise LibraryError(f"{database.path} {DAMAGED}")


def damaged_features(database: Database, song_id: int, required: Collection[str]) -> list[str]:
    """The features that cannot be read, and those of `required` that are missing."""
    query = select(*arrays.c["feature", "id", *Layout._fields]).filter_by(song_id=song_id)
    with database.reading() as connection:
        rows = connection.execute(query).all()
    damaged = set(required) - {row.feature for row in rows}
    for feature, array_id, *columns in rows:
        layout = parse_layout(*columns)
        if layout is None or not _decodes(database, first_chunk_id(array_id), layout):
            damaged.add(feature)
    with database.reading() as connection:
        removed_meanwhile = connection.scalar(select(songs.c.id).filter_by(id=song_id)) is None
    return [] if removed_meanwhile else sorted(damaged)


def _decodes(database: Database, first_id: int, layout: Layout) -> bool:
    decoder = ChunkDecoder()
    for start in range(first_id, first_id + layout.n_chunks, _BATCH_CHUNKS):
        stop = min(start + _BATCH_CHUNKS, first_id + layout.n_chunks)
        with database.reading() as connection:
            query = select(chunks).where(chunks.c.id.between(start, stop - 1))
            rows = connection.execute(query).all()
        if len(rows) != stop - start:
            return False
        try:
            for key, data in rows:
                decoder.decode(data, layout, key - first_id)
        except DamagedChunkError:
            return False
    return True
