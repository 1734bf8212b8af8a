"""Name the weights and the code that turn a spectrogram into what else the index stores.

A song that was stored under another name is redone by `qbp index --refresh`.
"""

from __future__ import annotations

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

_FOLDER = Path(__file__).parent
# These derive nothing. A spectrogram cannot be refreshed, so an index records its settings instead.
_UNRELATED = "__init__.py", "feature.py", "spectrogram.py", "version.py"
# A score's name begins with one of these, which says whether it has one line or more.
TUNE, ARRANGEMENT = "tune:", "arrangement:"
_PROSE_AND_LAYOUT = re.compile(r'""".*?"""|#[^\n]*|\s+', re.DOTALL)
# After an edit that changes no stored value, an entry here spares everybody a refresh.
_SAME_AS = {"1ec1b1a18ca8": "64b5e65984e3"}


@functools.cache
def weights_id(folder: Path = _FOLDER) -> str:
    """Two names: that of the networks and all that follows from them, and the fingerprint's."""
    fingerprint = folder / "attacks.py", folder / "peaks.py"
    others = *fingerprint, folder / "written.py"
    networks = _digest(file for file in sorted(folder.iterdir()) if file not in others)
    return f"{_SAME_AS.get(networks, networks)}+{_digest(fingerprint)[:6]}"


@functools.cache
def score_id(is_arrangement: bool) -> str:
    """The same for a score, whose features are drawn from its notes."""
    drawing = _digest(_FOLDER / name for name in ("summary.py", "written.py"))
    return (ARRANGEMENT if is_arrangement else TUNE) + drawing


def is_of_score(stored_id: str) -> bool:
    return stored_id.startswith((TUNE, ARRANGEMENT))


def has_todays_networks(stored_id: str) -> bool:
    return stored_id.partition("+")[0] == weights_id().partition("+")[0]


def _digest(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in files:
        if file.suffix == ".npz":
            digest.update(file.read_bytes())
        elif file.suffix == ".py" and file.name not in _UNRELATED:
            digest.update(_PROSE_AND_LAYOUT.sub("", file.read_text(encoding="utf-8")).encode())
    return digest.hexdigest()[:12]
