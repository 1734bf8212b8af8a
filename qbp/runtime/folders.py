"""Places under the temporary folder that all of one user's processes share."""

import os
import stat
import sys
import tempfile
from pathlib import Path


def private_folder(purpose: str) -> Path:
    """Nobody else may write there, since numba runs the code that it finds in a cache."""
    if sys.platform == "win32":  # Each user has a temporary folder of their own.
        return Path(tempfile.gettempdir(), f"qbp-{purpose}")
    user = os.getuid()
    folder = Path(tempfile.gettempdir(), f"qbp-{purpose}-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != user or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder
