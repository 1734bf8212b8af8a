"""Bring an index of an earlier format up to date.

To change the format: change `schema.py`, append a step here, and save a sample of the new format
with `scripts/sample_index.py`. A step spells out its SQL, since the schema will move on.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sqlalchemy import Connection

from qbp.store.database import Database

Step = Callable[[Connection], None]

# The first step turns format 1 into format 2, and so on.
STEPS: Sequence[Step] = ()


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
