"""The installed scorers and analyzers: qbp's own, and those of other packages' entry points."""

from __future__ import annotations

import inspect
import logging
import sys
from collections.abc import Mapping
from importlib import import_module, invalidate_caches
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qbp.errors import SettingError
from qbp.scorers.parameters import configure
from qbp.text.paths import expand_home

if TYPE_CHECKING:
    from qbp.scorers.base import Scorer

_log = logging.getLogger(__name__)

_SCORERS, _ANALYZERS = "qbp.scorers", "qbp.analyzers"
_BUILT_IN = {
    _SCORERS: {
        "gap": "qbp.scorers.gap:GapScorer",
        "scan": "qbp.scorers.scan:ScanScorer",
        "gap-paper": "qbp.scorers.gap_paper:GapPaperScorer",
        "mfcc": "qbp.scorers.mfcc:MfccScorer",
        "is-dp": "qbp.scorers.is_dp:IsDpScorer",
        "chroma-dtw": "qbp.scorers.chroma_dtw:ChromaDtwScorer",
        "snmf": "qbp.scorers.snmf:SnmfScorer",
        "cepstral": "qbp.scorers.cepstral:CepstralScorer",
        "csm": "qbp.scorers.csm:CsmScorer",
    },
    _ANALYZERS: {
        "decompose": "qbp.analyzers.decompose:Decompose",
        "separate": "qbp.analyzers.separate:Separate",
        "cluster": "qbp.analyzers.cluster:Cluster",
        "align": "qbp.analyzers.align:Align",
    },
}


def scorers() -> Mapping[str, type[Scorer]]:
    """Every scorer by name. One that fails to import is named in a warning and skipped."""
    return _load_all(_SCORERS)


def analyzers() -> Mapping[str, type]:
    """Every analyzer by name. One that fails to import is named in a warning and skipped."""
    return _load_all(_ANALYZERS)


def make_scorer(name: str, settings: Mapping[str, object] | None = None) -> Scorer:
    """The scorer called `name`, with `settings` (values, or their text) for its parameters.

    No other scorer is imported. An unknown name or parameter raises `SettingError`.
    """
    # Reading every package's metadata is slow, and a built-in name always wins.
    points = _built_in(_SCORERS) if name in _BUILT_IN[_SCORERS] else _installed(_SCORERS)
    if name not in points:
        raise SettingError(f"There is no method {name!r}. Choose from {', '.join(points)}.")
    scorer: Scorer = configure(_load(points[name]), settings or {})
    return scorer


def is_installed(name: str) -> bool:
    return name in _BUILT_IN[_SCORERS] or name in _installed(_SCORERS)


def import_scorer(source: str, class_name: str) -> type[Scorer]:
    """A scorer that is not installed, from a module's name or the path of a `.py` file.

    This runs any code, so `make_scorer`, which the web page's requests reach, must not call it.
    """
    from qbp.runtime.numba_caches import guard_caches
    from qbp.scorers.base import Scorer

    guard_caches()
    name = _make_importable(source)
    try:
        module = import_module(name)
    except Exception as error:
        raise SettingError(
            f"{source}: cannot be imported ({type(error).__name__}: {error}). "
            "Check the name, and that Python can run it."
        ) from error
    offered = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Scorer) and not inspect.isabstract(value)
    }
    if class_name not in offered:
        choices = " or ".join(f"{source}:{key}" for key in offered)
        advice = f"Write {choices}." if offered else "Subclass qbp.Scorer, and define `prepare`."
        cause = f"has no scorer {class_name!r}" if class_name else "needs the name of a class"
        raise SettingError(f"{source}: {cause}. {advice}")
    return offered[class_name]


def _make_importable(source: str) -> str:
    """Its module's name. Worker processes inherit `sys.path`, and import its features by that."""
    file = Path(expand_home(source)).resolve() if source.endswith(".py") else None
    if file and not file.is_file():
        raise SettingError(f"{source}: no such file. Give its path from the working folder.")
    if (folder := str(file.parent if file else Path.cwd())) not in sys.path:
        sys.path.append(folder)
    invalidate_caches()
    if file is None:
        return source
    found = None if "." in file.stem or file.stem == "__main__" else find_spec(file.stem)
    if not (found and found.origin and Path(found.origin).resolve() == file):
        raise SettingError(
            f"{source}: Python cannot import it as {file.stem!r}, since that name has a dot or "
            "is another module's. Rename the file."
        )
    return file.stem


def summary(plugin: type) -> str:
    """The first paragraph of its docstring, on one line."""
    return " ".join(inspect.cleandoc(plugin.__doc__ or "").split("\n\n")[0].split())


def _built_in(group: str) -> dict[str, EntryPoint]:
    return {name: EntryPoint(name, value, group) for name, value in _BUILT_IN[group].items()}


def _installed(group: str) -> dict[str, EntryPoint]:
    found = _built_in(group)
    for point in entry_points(group=group):
        first = found.setdefault(point.name, point)
        if first.value != point.value:
            _log.warning(
                "Skipped the plug-in %s: %s is already called %r. Rename its entry point.",
                *(point.value, first.value, point.name),
            )
    return found


def _load_all(group: str) -> dict[str, Any]:
    loaded = {}
    for name, point in _installed(group).items():
        try:
            loaded[name] = _load(point)
        except SettingError as error:
            _log.warning("%s", error)
    return loaded


def _load(point: EntryPoint) -> type:
    from qbp.runtime.numba_caches import guard_caches
    from qbp.scorers.base import Scorer

    guard_caches()  # A plug-in may compile as it is imported.
    unusable = f"The plug-in {point.name!r} ({point.value}) cannot be used"
    try:
        plugin = point.load()
    except Exception as error:
        raise SettingError(
            f"{unusable}: {type(error).__name__}: {error}. Repair or uninstall its package."
        ) from error
    if not isinstance(plugin, type):
        raise SettingError(f"{unusable}: its entry point must name a class.")
    if point.group == _SCORERS and not issubclass(plugin, Scorer):
        raise SettingError(f"{unusable}: it must be a subclass of qbp.Scorer.")
    if getattr(plugin, "name", None) != point.name:
        raise SettingError(f"{unusable}: its class must say name = {point.name!r}.")
    return plugin
