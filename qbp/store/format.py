"""Lay out a new index, and check that an existing one is in a form that this version reads."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path

from sqlalchemy import Connection, insert, select

from qbp.errors import LibraryError
from qbp.store import migrations, schema
from qbp.store.database import DAMAGED, NOT_AN_INDEX, Database

_SMALLEST_DATABASE_BYTES = 512


def open_database(
    path: Path, settings: Mapping[str, object], *, create: bool, read_only: bool = False
) -> Database:
    """Open a valid index. With `create`, make one where there is no file or an empty one."""
    _check_path(path, create=create)
    database = Database(path, create=create, read_only=read_only)
    try:
        with database.reading() as connection:
            blank = _is_blank(connection)
        if blank and not create:
            raise _missing(path)
        if blank:
            _lay_out(database, settings)
        with database.reading() as connection:
            version = _check_version(connection, path)
        if version < migrations.current_version():
            migrations.migrate(database)
        with database.reading() as connection:
            _check_settings(connection, path, settings)
    except BaseException:
        database.close()
        raise
    return database


def recorded_settings(connection: Connection) -> dict[str, object]:
    """The analysis settings that the index was made with."""
    return {name: json.loads(value) for name, value in connection.execute(select(schema.settings))}


def _missing(path: Path) -> LibraryError:
    return LibraryError(f"There is no index at {path}. Make one with `qbp index FOLDER`.")


def _check_path(path: Path, *, create: bool) -> None:
    try:
        if path.is_dir():
            raise LibraryError(f"{path} is a folder. Name an index file, such as library.db in it.")
        # SQLite would take a file of one byte for empty, and would wait for ever on a pipe.
        if path.exists() and not (path.is_file() and _could_be_database(path)):
            raise LibraryError(f"{path} {NOT_AN_INDEX}")
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        elif not path.exists():
            raise _missing(path)
    except OSError as error:
        raise LibraryError(
            f"{path} cannot be reached ({error.strerror}). Choose another path for the index."
        ) from error


def _could_be_database(path: Path) -> bool:
    return not 0 < path.stat().st_size < _SMALLEST_DATABASE_BYTES


def _is_blank(connection: Connection) -> bool:
    return connection.exec_driver_sql("SELECT count(*) FROM sqlite_master").scalar_one() == 0


def _lay_out(database: Database, settings: Mapping[str, object]) -> None:
    with database.writing() as connection:
        if not _is_blank(connection):  # Another process came first.
            return
        connection.exec_driver_sql(f"PRAGMA application_id = {schema.APPLICATION_ID}")
        connection.exec_driver_sql(f"PRAGMA user_version = {migrations.current_version()}")
        schema.metadata.create_all(connection, checkfirst=False)
        for name, value in settings.items():
            connection.execute(insert(schema.settings), {"name": name, "value": json.dumps(value)})


def _check_version(connection: Connection, path: Path) -> int:
    if connection.exec_driver_sql("PRAGMA application_id").scalar_one() != schema.APPLICATION_ID:
        raise LibraryError(
            f"{path} is another program's database, not a qbp index. Choose another path."
        )
    version = migrations.stored_version(connection)
    if version < 1:
        raise LibraryError(f"{path} {DAMAGED}")
    if version > migrations.current_version():
        raise LibraryError(
            f"{path} comes from a newer qbp: it has index format {version}, and this one reads "
            f"up to format {migrations.current_version()}. Upgrade qbp."
        )
    return version


def _check_settings(connection: Connection, path: Path, settings: Mapping[str, object]) -> None:
    try:
        recorded = recorded_settings(connection)
    except ValueError as error:
        raise LibraryError(f"{path} {DAMAGED}") from error
    wanted = json.loads(json.dumps(dict(settings)))
    differences = [
        f"{name} is {recorded.get(name)}, not {wanted.get(name)}"
        for name in sorted(recorded.keys() | wanted.keys())
        if recorded.get(name) != wanted.get(name)
    ]
    if differences:
        raise LibraryError(
            f"{path} was made with other analysis settings ({'; '.join(differences)}). "
            "Delete it and index the music again, or index into a new file."
        )
