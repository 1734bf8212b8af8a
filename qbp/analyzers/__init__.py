"""Tools that take one recording apart. Each is imported when it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qbp.analyzers.analysis import Analysis
from qbp.analyzers.base import Analyzer, read_audio

if TYPE_CHECKING:
    from qbp.analyzers.align import Align
    from qbp.analyzers.cluster import Cluster
    from qbp.analyzers.decompose import Decompose
    from qbp.analyzers.performance import Performance
    from qbp.analyzers.separate import Separate
    from qbp.analyzers.split import Split

__all__ = [
    "Align",
    "Analysis",
    "Analyzer",
    "Cluster",
    "Decompose",
    "Performance",
    "Separate",
    "Split",
    "read_audio",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(f"{__name__}.{name.lower()}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
