"""How the numba kernels are compiled and cached."""

import functools
import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import extending
from numba.core import caching
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from qbp.errors import QbpError
from qbp.runtime.folders import private_folder
from qbp.runtime.numba_caches import CheckedCacheFile

WAIT_NOTICE = "Compiling for this machine. This takes a moment, on first use only."
_config: Any = numba.config  # Its settings are made at run time.
_IMPORT = re.compile(r"^(?:from|import) ([\w.]+)(?: import (\([^)]*|.*))?", re.MULTILINE)
# Unless it is inlined, a kernel that another calls exists twice, and the copies may add floats in
# different orders. A process that compiles uses one, and a process that loads the other.
_OPTIONS: dict[str, Any] = {
    "fastmath": True,
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
}
_caches: defaultdict[str, list["_Cache"]] = defaultdict(list)

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk. Kernels release the GIL."""
    if _config.DISABLE_JIT:
        return cast(Function, _refuse_to_run)
    dispatcher: Any = numba.njit(function, nogil=True, **_OPTIONS)
    if cache := _find_cache(function):
        dispatcher._cache = cache  # As `cache=True` does, but that fails on a read-only disk.
        _caches[function.__module__].append(cache)
    return cast(Function, dispatcher)


def is_uncached(part_of_name: str) -> bool:
    """Whether a kernel that could be cached is not, in any imported module with such a name."""
    caches = (cache for name, own in list(_caches.items()) if part_of_name in name for cache in own)
    return any(cache.is_empty() for cache in caches)


def inlined(function: Function) -> Function:
    """For a function that only kernels call. It compiles faster, having no way in from Python."""
    return cast(Function, extending.register_jitable(**_OPTIONS)(function))


def _refuse_to_run(*arguments: object) -> None:
    """SIMD has no meaning in plain Python, and the other loops would take hours."""
    raise QbpError("NUMBA_DISABLE_JIT is set, and qbp cannot work without compiling. Unset it.")


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._is_qbps = function.__module__.startswith("qbp.")
        file = Path(function.__code__.co_filename)
        # An upgrade leaves the cache in place, and numba would look only at the kernel's own file.
        stamp = _digest(file, function.__module__.partition(".")[0])
        self._cache_file = CheckedCacheFile(self.cache_path, self._impl.filename_base, stamp)

    def is_empty(self) -> bool:
        """Code for another processor does not count."""
        own = cpu_target.target_context.codegen().magic_tuple()
        return all(machine != own for _, machine, _ in self._cache_file._load_index())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler, though compiled code needs only the runtime.
        rtsys.initialize(target_context)
        if (loaded := self._load_overload(sig, target_context)) is None and self._is_qbps:
            _explain_the_wait()
        return loaded


@functools.cache
def _digest(file: Path, package: str) -> bytes:
    """Of a file and all that it imports from its package, whose code and constants it inlines."""
    root = next((folder.parent for folder in file.parents if folder.name == package), file.parent)
    sources, waiting = {}, [file]
    while waiting:
        if (each := waiting.pop()) not in sources:
            sources[each], imported = _read(each, root, package)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(sources.values()))).digest()


@functools.cache
def _read(file: Path, root: Path, package: str) -> tuple[bytes, list[Path]]:
    """A file's hash, and the files of the package that it imports. Parsing would be too slow."""
    source = file.read_bytes()
    imported: list[Path] = []
    for module, names in _IMPORT.findall(source.decode(errors="replace")):
        if module.partition(".")[0] == package:
            place = root.joinpath(*module.split("."))
            members = [place / f"{name}.py" for name in re.findall(r"\w+", names)]
            imported += filter(Path.is_file, [place.with_suffix(".py"), *members])
    return hashlib.sha256(source).digest(), imported


def _find_cache(function: Callable[..., object]) -> _Cache | None:
    """numba tries the installation and the home. The temporary folder is the last resort."""
    with suppress(RuntimeError, OSError):
        return _Cache(function)
    former = _config.CACHE_DIR
    try:
        _config.CACHE_DIR = str(private_folder("kernels"))
        return _Cache(function)
    except (RuntimeError, OSError):
        return None
    finally:
        _config.CACHE_DIR = former


def give_others_a_cache() -> None:
    """librosa cannot be imported without a place for its kernels. Lend it ours, if it has none."""
    try:
        caching.FunctionCache(give_others_a_cache)
    except RuntimeError:
        with suppress(OSError):
            _config.CACHE_DIR = str(private_folder("kernels"))


@functools.cache
def _explain_the_wait() -> None:
    # A warning reaches standard error even where logging was never set up.
    logging.getLogger(__name__).warning(WAIT_NOTICE)
