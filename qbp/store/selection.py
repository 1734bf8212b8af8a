"""Choose songs by where their files are and by their tags."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from qbp.store.records import Song


def matching(
    songs: Iterable[Song],
    *,
    under: str | os.PathLike[str] | None = None,
    artist: str | None = None,
    title: str | None = None,
) -> list[Song]:
    """Keep the songs that meet every condition given. `Store.songs` describes them."""
    if under is not None:
        prefixes = _spellings(Path(under))
        songs = [song for song in songs if f"{song.path}{os.sep}".startswith(prefixes)]
    if artist is not None:
        songs = [song for song in songs if _fold(artist) in _fold(song.artist or "")]
    if title is not None:
        songs = [song for song in songs if _fold(title) in _fold(song.title or song.path.stem)]
    return list(songs)


def _spellings(path: Path) -> tuple[str, ...]:
    """The path as typed and with its links followed, each ending in one separator."""
    forms = (
        path.absolute(),
        os.path.realpath(path),
        Path(os.path.realpath(path.parent), path.name),
    )
    return tuple(os.path.normpath(form).rstrip(os.sep) + os.sep for form in forms)


def _fold(text: str) -> str:
    """Drop the differences of case and of how accents are encoded."""
    return unicodedata.normalize("NFKC", text).casefold()
