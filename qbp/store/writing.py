"""The statements that change an index. Each function runs inside the caller's transaction."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from qbp.audio.cue import Track
from qbp.store.layout import EncodedArray
from qbp.store.records import READER_VERSION, SAME_LENGTH_S, SongContent, SongFile, tracks_to_text
from qbp.store.schema import arrays, chunks, files, first_chunk_id, songs


def put_file(connection: Connection, file: SongFile, content: SongContent) -> int:
    """Record that `file` now holds `content`, which is stored only once. Return the song's id."""
    song_id = _put_song(connection, content)
    _put_files(connection, [(file, song_id)])
    return song_id


def link_files(connection: Connection, copies: Sequence[tuple[SongFile, bytes]]) -> dict[Path, int]:
    """Record files as holding stored songs, by content hash. Return the ids of those found."""
    found = [
        (file, song_id)
        for file, content_hash in copies
        if (song_id := _song_with(connection, content_hash)) is not None
    ]
    _put_files(connection, found)
    return {file.path: song_id for file, song_id in found}


def set_sheet_tracks(connection: Connection, tracks: Mapping[Path, Sequence[Track]]) -> None:
    for path, own in tracks.items():
        row = update(files).filter_by(path=os.fsencode(path))
        connection.execute(row.values(sheet_tracks=tracks_to_text(own)))


def move_files(
    connection: Connection, destination: Callable[[str], tuple[Path, Path] | None]
) -> list[Path]:
    """Give files new paths and mount points. One already indexed at a new path stays."""
    moves = [
        (row, *place)
        for row in connection.execute(select(files)).mappings().all()
        if (place := destination(os.fsdecode(row["path"])))
    ]
    if not moves:
        return []
    connection.execute(
        delete(files).where(files.c.path == bindparam("old")),
        [{"old": row["path"]} for row, _, _ in moves],
    )
    connection.execute(
        insert(files).prefix_with("OR IGNORE"),
        [
            {**row, "path": os.fsencode(path), "mount_point": os.fsencode(root)}
            for row, path, root in moves
        ],
    )
    unheld = select(songs.c.id).where(songs.c.id.not_in(select(files.c.song_id)))
    for song_id in connection.scalars(unheld).all():
        delete_song(connection, song_id)
    return sorted(path for _, path, _ in moves)


def renew_song(
    connection: Connection, song_id: int, weights_id: str, derived: Mapping[str, EncodedArray]
) -> int | None:
    """Replace some of a song's features and keep the rest. Return its new id, if it was there."""
    row = connection.execute(select(songs).filter_by(id=song_id)).mappings().first()
    if row is None:
        return None
    # A new analysis takes a new id, so that whatever a reader knows about an id stays true.
    connection.execute(update(songs).filter_by(id=song_id).values(content_hash=b""))
    new_id = connection.execute(
        insert(songs), {**row, "id": None, "analyser": weights_id}
    ).lastrowid
    kept = update(arrays).filter_by(song_id=song_id).where(arrays.c.feature.not_in(derived))
    connection.execute(kept.values(song_id=new_id))
    connection.execute(update(files).filter_by(song_id=song_id).values(song_id=new_id))
    delete_song(connection, song_id)
    for feature, array in derived.items():
        put_array(connection, new_id, feature, array)
    return new_id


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
    twins = select(*songs.c["id", "analyser", "duration"]).filter_by(
        content_hash=content.content_hash
    )
    twin = connection.execute(twins).first()
    if twin is None:
        return _insert_song(connection, content)
    if abs(twin.duration - content.duration) > SAME_LENGTH_S:
        return _replace_song(connection, twin.id, content)
    if twin.analyser == content.weights_id:
        return twin.id
    return renew_song(connection, twin.id, content.weights_id, content.arrays) or twin.id


def _replace_song(connection: Connection, song_id: int, content: SongContent) -> int:
    """The same sound was once put at other times, so none of its features is worth keeping."""
    connection.execute(update(songs).filter_by(id=song_id).values(content_hash=b""))
    new_id = _insert_song(connection, content)
    connection.execute(update(files).filter_by(song_id=song_id).values(song_id=new_id))
    delete_song(connection, song_id)
    return new_id


def _put_files(connection: Connection, holders: Sequence[tuple[SongFile, int]]) -> None:
    former_ids = {_song_at(connection, file.path) for file, _ in holders}
    for file, song_id in holders:
        row = {
            "path": os.fsencode(file.path),
            "song_id": song_id,
            "mount_point": os.fsencode(file.mount_point),
            **file.stamp._asdict(),
            **file.tags._asdict(),
            "reader": READER_VERSION,
            "tag_tracks": tracks_to_text(file.tracks),
        }
        connection.execute(insert(files).prefix_with("OR REPLACE"), row)
    for former_id in filter(None, former_ids):
        _delete_if_unheld(connection, former_id)


def _insert_song(connection: Connection, content: SongContent) -> int:
    row = {
        "content_hash": content.content_hash,
        "analyser": content.weights_id,
        "duration": content.duration,
        "tuning_cents": content.tuning_cents,
        "level_db": content.level_db,
    }
    song_id = connection.execute(insert(songs), row).lastrowid
    for feature, array in content.arrays.items():
        put_array(connection, song_id, feature, array)
    return song_id


def _song_with(connection: Connection, content_hash: bytes) -> int | None:
    return connection.scalar(select(songs.c.id).filter_by(content_hash=content_hash))


def _song_at(connection: Connection, path: Path) -> int | None:
    return connection.scalar(select(files.c.song_id).filter_by(path=os.fsencode(path)))


def _delete_if_unheld(connection: Connection, song_id: int) -> None:
    if connection.scalar(select(files.c.size).filter_by(song_id=song_id).limit(1)) is None:
        delete_song(connection, song_id)
