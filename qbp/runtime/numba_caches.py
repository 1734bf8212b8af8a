"""Keep qbp's processes from spoiling numba's caches when they compile at once.

numba writes its caches with no lock, and trusts what it finds there. So qbp keeps entries of its
own, which it checks as it loads, and neither reads nor writes those of other programs.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.np.ufunc import wrappers

_OWN_FOLDER = Path(__file__).parent / "__pycache__" / "other-libraries"
_OWN_MARK = ".qbp"


def guard_caches() -> None:
    """Make every function that is defined from now on use checked entries.

    This changes numba, so it is only for a process that qbp has to itself.
    """
    modules: tuple[Any, Any] = caching, wrappers
    modules[0].IndexDataCacheFile = _OtherLibrarysCacheFile
    modules[1]._GufuncWrapper = _CheckedWrapper


class CheckedCacheFile(caching.IndexDataCacheFile):
    """Whatever goes wrong here costs only the time to compile.

    numba writes its list of entries before an entry, with no lock. So workers that compile at once
    can leave a name on old code, or on code for other types. Each entry says what it is for.
    """

    # The compiled function that the entry calls by name, if it is a wrapper.
    callee: str | None = None

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):
            super().save(key, (self._label(key), data))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # A damaged pickle may raise anything.
            label, data = super().load(key)
            if label == self._label(key):
                return data
        return None

    def _load_index(self) -> dict:
        with suppress(Exception):
            return super()._load_index()
        return {}

    def _label(self, key: Any) -> tuple:
        return numba.__version__, self._source_stamp, key, self.callee


class _OtherLibrarysCacheFile(CheckedCacheFile):
    def __init__(self, cache_path: str, filename_base: str, source_stamp: Any) -> None:
        own = _OWN_FOLDER / hashlib.sha256(os.fsencode(cache_path)).hexdigest()[:16]
        with suppress(OSError):
            if not os.environ.get("NUMBA_CACHE_DIR"):
                own.mkdir(parents=True, exist_ok=True)
                cache_path = str(own) if os.access(own, os.W_OK) else cache_path
        super().__init__(cache_path, filename_base + _OWN_MARK, source_stamp)


class _CheckedWrapper(wrappers._GufuncWrapper):
    """A `guvectorize` function is cached in two parts, a kernel and a wrapper that calls it.

    The kernel's name differs from one compilation to the next. A wrapper from one process with a
    kernel from another calls nothing, and crashes every program that loads the pair.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if isinstance(self.cache, caching.Cache):
            self.cache._cache_file.callee = self.fndesc.mangled_name
