"""Query by phrase: find where one part sounds inside the mixes of a music library.

The names in `__all__` are the public API. Start from `Library`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from qbp.errors import AudioError, PhraseError, QbpError, SettingError, StoreError

if TYPE_CHECKING:
    from qbp.indexing.report import IndexReport, Problem, Progress
    from qbp.library import Library
    from qbp.results import Hit, Result
    from qbp.store.records import Song, StoreInfo

__version__ = "0.1.0"
__all__ = [
    "AudioError",
    "Hit",
    "IndexReport",
    "Library",
    "PhraseError",
    "Problem",
    "Progress",
    "QbpError",
    "Result",
    "SettingError",
    "Song",
    "StoreError",
    "StoreInfo",
]

# These load on first use, so that `qbp --help` does not wait for numpy and SQLAlchemy.
_MODULE_OF = {
    "Hit": "qbp.results",
    "IndexReport": "qbp.indexing.report",
    "Library": "qbp.library",
    "Problem": "qbp.indexing.report",
    "Progress": "qbp.indexing.report",
    "Result": "qbp.results",
    "Song": "qbp.store.records",
    "StoreInfo": "qbp.store.records",
}

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'qbp' has no attribute {name!r}")
        return getattr(import_module(_MODULE_OF[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
