"""Choose songs by where their files are and by their tags."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from qbp.store.records import Song
from qbp.text.paths import AnyPath, folded, split_tune


def under(songs: Iterable[Song], *paths: AnyPath) -> list[Song]:
    """Those in any of these files or books, or folders at any depth, which need not exist."""
    prefixes = tuple({prefix for path in paths for prefix in _spellings(Path(path))})
    return [
        song
        for song in songs
        if f"{song.path}{os.sep}".startswith(prefixes)
        or (song.is_score and f"{split_tune(song.path)[0]}{os.sep}" in prefixes)
    ]


def tagged(songs: Iterable[Song], text: str) -> list[Song]:
    """Those with the text in their artist, album or title. A file's name stands in for a title."""
    wanted = folded(text)
    return [
        song
        for song in songs
        if any(wanted in folded(tag or "") for tag in (song.artist, song.album))
        or wanted in folded(song.title or song.path.stem)
    ]


def _spellings(path: Path) -> tuple[str, ...]:
    """The path as typed and with its links followed, each ending in one separator."""
    forms = (
        path.absolute(),
        os.path.realpath(path),
        Path(os.path.realpath(path.parent), path.name),
    )
    return tuple(os.path.normpath(form).rstrip(os.sep) + os.sep for form in forms)
