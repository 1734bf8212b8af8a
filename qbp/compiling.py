"""How the numba kernels are compiled and cached."""

import logging
from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk. Kernels release the GIL."""
    compiler = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
    return cast(Function, compiler(function))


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
