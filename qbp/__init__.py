"""Query by phrase: find where one part sounds inside the mixes of a music library.

The names in `__all__` are the public API. Start from `Library`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from qbp.errors import AudioError, ClusterError, LibraryError, PhraseError, QbpError, SettingError

if TYPE_CHECKING:
    from qbp.evaluation.comparing import compare
    from qbp.features.feature import Feature
    from qbp.indexing.report import IndexReport, Problem, Progress
    from qbp.library.library import Library
    from qbp.library.live_search import LiveSearch
    from qbp.notation.notes import Note
    from qbp.notation.typed import TypedNotes
    from qbp.results import (
        Group,
        Hit,
        Occurrence,
        Passage,
        RelatedSong,
        Result,
        Theme,
        Track,
        Version,
    )
    from qbp.scorers.base import Scorer
    from qbp.store.records import LibraryInfo, Song
    from qbp.types import Limits, Match, Phrase, Songs

__version__ = "0.2.0"
__all__ = [
    "AudioError",
    "ClusterError",
    "Feature",
    "Group",
    "Hit",
    "IndexReport",
    "Library",
    "LibraryError",
    "LibraryInfo",
    "Limits",
    "LiveSearch",
    "Match",
    "Note",
    "Occurrence",
    "Passage",
    "Phrase",
    "PhraseError",
    "Problem",
    "Progress",
    "QbpError",
    "RelatedSong",
    "Result",
    "Scorer",
    "SettingError",
    "Song",
    "Songs",
    "Theme",
    "Track",
    "TypedNotes",
    "Version",
    "compare",
]

# These load on first use, so that `qbp --help` does not wait for numpy and SQLAlchemy.
_MODULE_OF = {
    "Feature": "qbp.features.feature",
    "Group": "qbp.results",
    "Hit": "qbp.results",
    "IndexReport": "qbp.indexing.report",
    "Library": "qbp.library.library",
    "LibraryInfo": "qbp.store.records",
    "Limits": "qbp.types",
    "LiveSearch": "qbp.library.live_search",
    "Match": "qbp.types",
    "Note": "qbp.notation.notes",
    "Occurrence": "qbp.results",
    "Passage": "qbp.results",
    "Phrase": "qbp.types",
    "Problem": "qbp.indexing.report",
    "Progress": "qbp.indexing.report",
    "RelatedSong": "qbp.results",
    "Result": "qbp.results",
    "Scorer": "qbp.scorers.base",
    "Song": "qbp.store.records",
    "Songs": "qbp.types",
    "Theme": "qbp.results",
    "Track": "qbp.results",
    "TypedNotes": "qbp.notation.typed",
    "Version": "qbp.results",
    "compare": "qbp.evaluation.comparing",
}

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'qbp' has no attribute {name!r}")
        return getattr(import_module(_MODULE_OF[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
