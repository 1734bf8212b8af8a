"""Take the arguments of `Library` in every form that it accepts."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from qbp.library.phrases import PhraseSource
from qbp.notation.typed import TypedNotes
from qbp.text.paths import AnyPath, expand_home
from qbp.text.playlists import is_playlist, read_playlist


def index_paths(given: AnyPath | Iterable[AnyPath] | None) -> tuple[Path, ...]:
    """Each file once, however often and by whatever names it is given."""
    default = platformdirs.user_data_path("qbp", appauthor=False) / "library.db"
    by_file: dict[str, Path] = {}
    for path in map(as_path, as_list(given or ()) or [os.environ.get("QBP_INDEX") or default]):
        by_file.setdefault(os.path.realpath(path), path.absolute())
    return tuple(by_file.values())


def as_list(items: object) -> list[Any]:
    """Accept one item in place of several. A string or an array is one item."""
    if isinstance(items, Iterable) and not isinstance(items, str | np.ndarray):
        return list(items)
    return [items]


def as_path(path: AnyPath) -> Path:
    return Path(expand_home(path))


def as_phrase(phrase: PhraseSource) -> PhraseSource:
    return phrase if isinstance(phrase, np.ndarray | TypedNotes) else expand_home(phrase)


def songs_named(path: Path) -> list[Path]:
    return read_playlist(path) if is_playlist(path) else [path]
