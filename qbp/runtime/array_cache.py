"""Keep arrays that are slow to make in plain files, which the next process maps without copying."""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import numpy as np

# These caches are large, so only the latest few are kept.
_N_KEPT = 2
# None is filled beyond this much free space on its disk.
_SPARE_BYTES = 2 << 30


@dataclass(frozen=True)
class ArrayCache:
    """A cache: with no folder, or one that cannot be written, every array is made afresh."""

    folder: Path | None = None

    @classmethod
    def under(cls, root: Path, key: object, n_kept: int = _N_KEPT) -> ArrayCache:
        """`key` must change whenever the arrays would. A new one takes an old one's place."""
        folder = root / hashlib.sha256(repr(key).encode()).hexdigest()[:32]
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            os.utime(folder)
            for old in sorted(root.iterdir(), key=os.path.getmtime)[:-n_kept]:
                shutil.rmtree(old, ignore_errors=True)
        return cls(folder)

    def part(self, number: int, key: object) -> ArrayCache:
        """One of several, which is emptied when its own `key` changes and leaves the rest alone."""
        return ArrayCache.under(self.folder / str(number), key, n_kept=1) if self.folder else self

    def get(self, name: str, make: Callable[[], np.ndarray]) -> np.ndarray:
        if self.folder is None:
            return make()
        path = self.folder / f"{name}.npy"
        with suppress(OSError, ValueError, EOFError):
            # Copy-on-write, since numba would compile every kernel again for a read-only array.
            return np.asarray(np.load(path, mmap_mode="c"))
        array = make()
        with suppress(OSError):
            if shutil.disk_usage(self.folder).free > _SPARE_BYTES:
                _save(path, array)
        return array


def _save(path: Path, array: np.ndarray) -> None:
    """Whole or not at all, even across a power cut."""
    unfinished = path.with_name(uuid4().hex)
    try:
        with unfinished.open("wb") as file:
            np.save(file, array)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
