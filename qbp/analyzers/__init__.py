"""Tools that take one recording apart. Each is imported when it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qbp.analyzers.analysis import Analysis
from qbp.analyzers.base import Analyzer

if TYPE_CHECKING:
    from qbp.analyzers.align import Align
    from qbp.analyzers.cluster import Cluster
    from qbp.analyzers.decompose import Decompose
    from qbp.analyzers.separate import Separate

__all__ = ["Align", "Analysis", "Analyzer", "Cluster", "Decompose", "Separate"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(f"{__name__}.{name.lower()}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
