"""How the numba kernels are compiled and cached."""

import logging
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

_config: Any = numba.config  # Its settings are made at run time.

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk. Kernels release the GIL."""
    dispatcher: Any = numba.njit(nogil=True, fastmath=True, error_model="numpy")(function)
    if not _config.DISABLE_JIT and (cache := _find_cache(function)):
        dispatcher._cache = cache  # As `cache=True` does, but that fails on a read-only disk.
    return cast(Function, dispatcher)


class _Cache(caching.FunctionCache):
    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs only the next run's time.
            super().save_overload(sig, data)


def _find_cache(function: Callable[..., object]) -> _Cache | None:
    """numba tries the installation and the home. The temporary folder is the last resort."""
    with suppress(RuntimeError):
        return _Cache(function)
    usual = _config.CACHE_DIR
    try:
        _config.CACHE_DIR = str(_private_folder())
        return _Cache(function)
    except (RuntimeError, OSError):
        return None
    finally:
        _config.CACHE_DIR = usual


def _private_folder() -> Path:
    """numba runs the code that it finds in its cache, so nobody else may write there."""
    user = os.getuid() if os.name == "posix" else 0
    folder = Path(tempfile.gettempdir(), f"qbp-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if os.name == "posix" and (status.st_uid != user or status.st_mode != stat.S_IFDIR | 0o700):
        raise PermissionError(folder)
    return folder


class _CompileNotice(event.Listener):
    """Explains the wait, once. numba sends no event for a kernel that it finds in its cache."""

    _given = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("qbp.") and not self._given:
            self._given = True
            # A warning reaches standard error even where logging was never set up.
            logging.getLogger("qbp").warning(
                "Compiling for this machine. This takes a moment, on first use only."
            )

    def on_end(self, compilation: event.Event) -> None:
        """numba requires this method, but there is nothing more to say."""


event.register("numba:compile", _CompileNotice())
