"""Bring an index of an earlier format up to date.

To change the format: change `schema.py`, append a step here, and save a sample of the new format
with `scripts/sample_index.py`. A step spells out its SQL, since the schema will move on.

A column that earlier releases can ignore needs no new format, and goes in `_ADDED_COLUMNS`. Those
come with the first write, so that an old index still works on a read-only disk.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sqlalchemy import Connection

from qbp.store.database import Database

Step = Callable[[Connection], None]

# The first step turns format 1 into format 2, and so on.
STEPS: Sequence[Step] = ()
# Of `files`. The first release empties them in each row that it writes.
_ADDED_COLUMNS = {"reader": "INTEGER", "tag_tracks": "TEXT", "sheet_tracks": "TEXT"}


def current_version() -> int:
    return 1 + len(STEPS)


def stored_version(connection: Connection) -> int:
    return connection.exec_driver_sql("PRAGMA user_version").scalar_one()


def migrate(database: Database) -> None:
    """Take the missing steps in order. Each commits together with its version, or not at all."""
    for version, step in enumerate(STEPS, start=1):
        with database.writing() as connection:
            if stored_version(connection) == version:  # Another process may have come first.
                step(connection)
                connection.exec_driver_sql(f"PRAGMA user_version = {version + 1}")


def missing_columns(connection: Connection) -> list[str]:
    present = {row.name for row in connection.exec_driver_sql("PRAGMA table_info(files)")}
    return [name for name in _ADDED_COLUMNS if name not in present]


def add_columns(connection: Connection) -> None:
    for name in missing_columns(connection):
        connection.exec_driver_sql(f"ALTER TABLE files ADD COLUMN {name} {_ADDED_COLUMNS[name]}")
