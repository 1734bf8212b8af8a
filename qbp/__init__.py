"""Query by phrase: find where one part sounds inside the mixes of a music library.

The names in `__all__` are the public API. Start from `Library`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from qbp.errors import AudioError, ClusterError, LibraryError, PhraseError, QbpError, SettingError

if TYPE_CHECKING:
    from qbp.audio.notes import Note
    from qbp.audio.typed import TypedNotes
    from qbp.features.feature import Feature
    from qbp.indexing.report import IndexReport, Problem, Progress
    from qbp.library.library import Library
    from qbp.library.live_search import LiveSearch
    from qbp.results import Hit, Passage, RelatedSong, Result, Track
    from qbp.scorers.base import Scorer
    from qbp.store.records import LibraryInfo, Song
    from qbp.types import Limits, Match, Phrase, Songs

__version__ = "0.1.0"
__all__ = [
    "AudioError",
    "ClusterError",
    "Feature",
    "Hit",
    "IndexReport",
    "Library",
    "LibraryError",
    "LibraryInfo",
    "Limits",
    "LiveSearch",
    "Match",
    "Note",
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
    "Track",
    "TypedNotes",
]

# These load on first use, so that `qbp --help` does not wait for numpy and SQLAlchemy.
_MODULE_OF = {
    "Feature": "qbp.features.feature",
    "Hit": "qbp.results",
    "IndexReport": "qbp.indexing.report",
    "Library": "qbp.library.library",
    "LibraryInfo": "qbp.store.records",
    "Limits": "qbp.types",
    "LiveSearch": "qbp.library.live_search",
    "Match": "qbp.types",
    "Note": "qbp.audio.notes",
    "Passage": "qbp.results",
    "Phrase": "qbp.types",
    "Problem": "qbp.indexing.report",
    "Progress": "qbp.indexing.report",
    "RelatedSong": "qbp.results",
    "Result": "qbp.results",
    "Scorer": "qbp.scorers.base",
    "Song": "qbp.store.records",
    "Songs": "qbp.types",
    "Track": "qbp.results",
    "TypedNotes": "qbp.audio.typed",
}

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'qbp' has no attribute {name!r}")
        return getattr(import_module(_MODULE_OF[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
