"""What a file says about its song."""

from collections.abc import Mapping
from typing import NamedTuple


class Tags(NamedTuple):
    """A tag that is missing or blank is None."""

    title: str | None = None
    artist: str | None = None
    album: str | None = None


def pick_tags(*sources: Mapping[str, str]) -> Tags:
    """Take each tag from the first source that has it, in any letter case."""
    found: dict[str, str] = {}
    for source in sources:
        for key, value in source.items():
            if value.strip():
                found.setdefault(key.lower(), _repaired(value).strip())
    artist = found.get("artist") or found.get("album_artist")
    return Tags(found.get("title"), artist, found.get("album"))


def _repaired(text: str) -> str:
    """Bytes that are not UTF-8 arrive as surrogates. Most often they are Windows-1252."""
    raw = text.encode(errors="surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")
