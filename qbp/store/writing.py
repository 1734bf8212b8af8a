"""The statements that change an index. Each function runs inside the caller's transaction."""

from __future__ import annotations

import json
import os
from pathlib import Path

from sqlalchemy import Connection, delete, insert, select, update

from qbp.store.layout import EncodedArray
from qbp.store.records import SongContent, SongFile
from qbp.store.schema import arrays, chunks, files, first_chunk_id, songs


def put_file(connection: Connection, file: SongFile, content: SongContent) -> int:
    """Record that `file` now holds `content`, which is stored only once. Return the song's id."""
    song_id = _put_song(connection, content)
    former_song_id = _song_at(connection, file.path)
    row = {
        "path": os.fsencode(file.path),
        "song_id": song_id,
        "mount_point": os.fsencode(file.mount_point),
        **file.stamp._asdict(),
        **file.tags._asdict(),
    }
    connection.execute(insert(files).prefix_with("OR REPLACE"), row)
    if former_song_id is not None:
        _delete_if_unheld(connection, former_song_id)
    return song_id


def lacks(connection: Connection, song_id: int, feature: str) -> bool:
    """Whether the song is there, but without this feature."""
    has_it = select(arrays.c.id).filter_by(song_id=song_id, feature=feature).exists()
    return connection.scalar(select(songs.c.id).filter_by(id=song_id).where(~has_it)) is not None


def put_array(connection: Connection, song_id: int, feature: str, array: EncodedArray) -> None:
    """Store a feature that the song does not have yet."""
    row = {
        **array.layout._asdict(),
        "song_id": song_id,
        "feature": feature,
        "frame_shape": json.dumps(array.layout.frame_shape),
        "stored_bytes": sum(map(len, array.chunks)),
    }
    numbered = enumerate(
        array.chunks, first_chunk_id(connection.execute(insert(arrays), row).lastrowid)
    )
    if array.chunks:
        connection.execute(insert(chunks), [{"id": key, "data": data} for key, data in numbered])


def delete_file(connection: Connection, path: Path) -> bool:
    """Forget a file, and its song if no other file holds it. Return whether it was known."""
    song_id = _song_at(connection, path)
    if song_id is None:
        return False
    connection.execute(delete(files).where(files.c.path == os.fsencode(path)))
    _delete_if_unheld(connection, song_id)
    return True


def delete_song(connection: Connection, song_id: int) -> bool:
    """Delete a song with its arrays and files. Return whether it was there."""
    for array_id in connection.scalars(select(arrays.c.id).filter_by(song_id=song_id)).all():
        first, last = first_chunk_id(array_id), first_chunk_id(array_id + 1) - 1
        connection.execute(delete(chunks).where(chunks.c.id.between(first, last)))
    return connection.execute(delete(songs).filter_by(id=song_id)).rowcount > 0


def _put_song(connection: Connection, content: SongContent) -> int:
    twins = select(songs.c.id, songs.c.analyser).filter_by(content_hash=content.content_hash)
    twin = connection.execute(twins).first()
    if twin is None:
        return _insert_song(connection, content)
    if twin.analyser == content.analyser:
        return twin.id
    # A new analysis takes a new id, so that whatever a reader knows about an id stays true.
    connection.execute(update(songs).filter_by(id=twin.id).values(content_hash=b""))
    song_id = _insert_song(connection, content)
    connection.execute(update(files).filter_by(song_id=twin.id).values(song_id=song_id))
    delete_song(connection, twin.id)
    return song_id


def _insert_song(connection: Connection, content: SongContent) -> int:
    row = {
        "content_hash": content.content_hash,
        "analyser": content.analyser,
        "duration": content.duration,
        "tuning_cents": content.tuning_cents,
        "level_db": content.level_db,
    }
    song_id = connection.execute(insert(songs), row).lastrowid
    for feature, array in content.arrays.items():
        put_array(connection, song_id, feature, array)
    return song_id


def _song_at(connection: Connection, path: Path) -> int | None:
    return connection.scalar(select(files.c.song_id).filter_by(path=os.fsencode(path)))


def _delete_if_unheld(connection: Connection, song_id: int) -> None:
    if connection.scalar(select(files.c.size).filter_by(song_id=song_id).limit(1)) is None:
        delete_song(connection, song_id)
