"""Tell a file that was deleted from one whose drive is unplugged."""

from __future__ import annotations

import os
from pathlib import Path

from qbp.text.paths import file_of


def mount_point(path: Path) -> Path:
    """The root of the drive that a file is on."""
    return next(filter(os.path.ismount, Path(os.path.realpath(path)).parents), Path(path.anchor))


def is_mounted(root: Path) -> bool:
    return os.path.ismount(root) and holds_anything(root)


def is_missing(path: Path) -> bool:
    """Whether there is surely nothing there. A folder that refuses to answer proves nothing."""
    try:
        file_of(path).stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def holds_anything(path: Path) -> bool:
    """False for a missing path and for an empty folder, which is all an unplugged drive leaves."""
    try:
        with os.scandir(path) as entries:
            return any(entries)
    except OSError:
        return not is_missing(path)
