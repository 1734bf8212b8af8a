"""Find the files in and below some paths."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from qbp.indexing.housekeeping import is_housekeeping
from qbp.indexing.report import Problem
from qbp.indexing.signatures import has_audio_suffix
from qbp.store.records import Stamp
from qbp.text.paths import AnyPath, file_of


class FoundFile(NamedTuple):
    """A regular file. It is `expected` to be audio if the user named it or its suffix says so.

    One that is `required`, being named or in the index, fails if it is too short to be a song.
    `code_page` is that of its old tags, if the user named it.
    """

    path: Path
    stamp: Stamp
    expected: bool
    required: bool = False
    code_page: str | None = None


class Loop(Problem):
    """A link back to a folder above it. Skipping it loses nothing."""


def walk(paths: Iterable[AnyPath]) -> Iterator[FoundFile | Problem]:
    """Yield each file once, with an absolute path. Links are followed, but never round a loop.

    Bins and other housekeeping folders are passed over, unless they are among `paths`.
    """
    seen_files: set[Path] = set()
    seen_folders: set[str] = set()
    named = {canonical(Path(path)): None for path in paths}
    pending = list(reversed(named))
    while pending:
        path = pending.pop()
        if path in seen_files:
            continue
        seen_files.add(path)
        expected = path in named or has_audio_suffix(path)
        if path not in named and is_housekeeping(path):
            continue
        try:
            status = file_of(path).stat()
        except OSError as error:
            if expected or error.errno in (errno.EACCES, errno.EPERM, errno.ELOOP):
                yield unreadable(path, error)
            continue
        if stat.S_ISREG(status.st_mode):
            yield FoundFile(path, Stamp.of(status), expected, required=path in named)
        elif stat.S_ISDIR(status.st_mode) and _leads_back(path):
            yield Loop(path, f"{path}: is a link back to a folder above it, so it is skipped.")
        elif stat.S_ISDIR(status.st_mode):
            try:
                pending += _enter(path, seen_folders)
            except OSError as error:
                yield unreadable(path, error)
        elif expected:
            yield Problem(path, f"{path}: is a pipe or a device. Save the sound to a file first.")


def unreadable(path: Path, error: OSError) -> Problem:
    """Say why the system refused a path."""
    if isinstance(error, FileNotFoundError):
        return Problem(path, f"{path}: no such file or folder. Check the path.")
    if error.errno == errno.ELOOP:
        return Problem(path, f"{path}: is a link that leads back to itself. Repair or delete it.")
    return Problem(
        path, f"{path}: cannot be read ({error.strerror}). Check it and its permissions."
    )


def canonical(path: Path) -> Path:
    """Spell a path one way however it was typed, but let a linked file keep its own name."""
    real = Path(os.path.realpath(path))
    return real if os.path.isdir(real) else Path(os.path.realpath(path.parent), path.name)  # noqa: PTH112


def _leads_back(folder: Path) -> bool:
    return folder.is_symlink() and folder.parent.resolve().is_relative_to(folder.resolve())


def _enter(folder: Path, seen_folders: set[str]) -> list[Path]:
    """List a folder backwards, unless it has been listed before under any name."""
    real = os.path.realpath(folder)
    if real in seen_folders:
        return []
    seen_folders.add(real)
    # macOS leaves a "._song.mp3" of metadata beside each file on a foreign disk.
    entries = (entry for entry in folder.iterdir() if not entry.name.startswith("._"))
    return sorted(entries, key=str, reverse=True)
