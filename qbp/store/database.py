"""Connections and transactions on the index file, with SQLite's errors put in plain words.

The file keeps SQLite's rollback journal. Unlike a write-ahead log, that works on network and
read-only disks and leaves one file to copy. Readers wait only while a song is being committed.
"""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from sqlalchemy import Connection, QueuePool, create_engine
from sqlalchemy.exc import DBAPIError

from qbp.errors import StoreError

BUSY_TIMEOUT_S = 120.0
# Each chunk leaves a part of a page empty, so larger pages waste more.
_PAGE_BYTES = 2048

_EXPLANATIONS = {
    sqlite3.SQLITE_NOTADB: "is not a qbp index. Choose another path for the index.",
    sqlite3.SQLITE_CORRUPT: "is damaged. Delete it and index the music again.",
    sqlite3.SQLITE_BUSY: "is being held by another program. Let it finish, or stop it, and retry.",
    sqlite3.SQLITE_FULL: "cannot grow, because the disk is full. Free some space and retry.",
    sqlite3.SQLITE_READONLY: "is read-only. Make it and its folder writable, or use a copy.",
    sqlite3.SQLITE_CANTOPEN: "cannot be opened. Check its permissions and those of its folder.",
}


class Database:
    """A pool of connections to one SQLite file, which threads may share."""

    def __init__(self, path: Path, *, create: bool) -> None:
        self.path = path
        # Readers too ask for "rw", so that they can roll back what a killed writer left.
        # SQLite settles for reading if the file is write-protected.
        self._address = f"{path.as_uri()}?mode={'rwc' if create else 'rw'}"
        self._engine = create_engine(
            "sqlite://", creator=self._connect, poolclass=QueuePool, max_overflow=-1
        )
        self._observer: Connection | None = None
        self._observing = threading.Lock()

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction that sees one state of the index. Keep it short: commits wait for it."""
        return self._transaction("BEGIN")

    def writing(self) -> AbstractContextManager[Connection]:
        """A transaction that first waits for any other writer, and commits all or nothing."""
        return self._transaction("BEGIN IMMEDIATE")

    def state(self) -> int:
        """A number that changes whenever anyone commits a change."""
        # SQLite counts only what other connections commit, so this one never writes.
        with self._observing, self._explained():
            self._observer = self._observer or self._engine.connect()
            with self._observer.begin():
                return self._observer.exec_driver_sql("PRAGMA data_version").scalar_one()

    def close(self) -> None:
        with self._observing:
            if self._observer is not None:
                self._observer.close()
            self._observer = None
        self._engine.dispose()

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._address,
            uri=True,
            timeout=BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
        )
        connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")  # Only a new file heeds this.
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA cache_spill = OFF")  # A spill locks readers out early.
        connection.execute("PRAGMA secure_delete = FAST")
        return connection

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        with self._explained(), self._engine.begin() as connection:
            connection.exec_driver_sql(begin)
            yield connection

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            primary_code = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF
            unknown = f"cannot be used ({error.orig}). Check the disk, or index into a new file."
            raise StoreError(f"{self.path} {_EXPLANATIONS.get(primary_code, unknown)}") from error
