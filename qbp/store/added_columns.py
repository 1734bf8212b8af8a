"""The columns of `files` that the first release did not have.

They come with the first write, and not when an index is opened, so an old one works on a read-only
disk. That release ignores them, and empties them in each row that it writes.
"""

from __future__ import annotations

import json
from collections.abc import Sequence

from sqlalchemy import Connection

from qbp.audio.cue import Track

# Raise this when files are read differently, and `qbp index` will check each of them once.
READER_VERSION = 2

_COLUMNS = {"reader": "INTEGER", "tag_tracks": "TEXT", "sheet_tracks": "TEXT"}


def are_present(connection: Connection) -> bool:
    return not _missing(connection)


def add(connection: Connection) -> None:
    for name in _missing(connection):
        connection.exec_driver_sql(f"ALTER TABLE files ADD COLUMN {name} {_COLUMNS[name]}")


def tracks_to_text(tracks: Sequence[Track]) -> str | None:
    return json.dumps(tracks) if tracks else None


def tracks_from_text(text: str) -> tuple[Track, ...]:
    """Damage here costs only the tracks' names."""
    try:
        return tuple(Track(*track) for track in json.loads(text))
    except (TypeError, ValueError):
        return ()


def _missing(connection: Connection) -> list[str]:
    present = {row.name for row in connection.exec_driver_sql("PRAGMA table_info(files)")}
    return [name for name in _COLUMNS if name not in present]
