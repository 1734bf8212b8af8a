"""A temporary folder that goes with its process, or else when the next one starts."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_LOCK, _FILES = "lock", "files"


@contextmanager
def temporary_folder(purpose: str) -> Iterator[Path]:
    prefix = f"qbp-{purpose}-"
    with (
        tempfile.TemporaryDirectory(prefix=prefix, ignore_cleanup_errors=True) as name,
        FileLock(Path(name, _LOCK)),
    ):
        own = Path(name)
        for other in own.parent.glob(f"{prefix}*"):
            with suppress(OSError):  # That includes a lock that is held.
                if other.lstat().st_uid == own.stat().st_uid:
                    _remove_if_abandoned(other)
        (own / _FILES).mkdir()
        yield own / _FILES


def _remove_if_abandoned(folder: Path) -> None:
    """The system frees the lock of a killed process. The files only come once it is held."""
    if (folder / _FILES).is_dir():
        with FileLock(folder / _LOCK, timeout=0):
            pass
        shutil.rmtree(folder)
