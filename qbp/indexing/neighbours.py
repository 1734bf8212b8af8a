"""The texts around a file, which show what language its tags are in."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qbp.audio.reader import Reader
from qbp.audio.tags import read_music_tags, texts_of
from qbp.indexing.signatures import has_audio_suffix

_EACH_SIDE = 8


def names_around(path: Path) -> list[str | bytes]:
    """Its own, and those of its album's and its artist's folders."""
    return list(texts_of([path.stem, path.parent.name, path.parent.parent.name]))


def texts_around(path: Path) -> Iterator[str | bytes]:
    """Also the names and the tags of the songs that stand next to it in its folder."""
    yield from names_around(path)
    songs: list[Path] = []
    with suppress(OSError):
        songs = sorted(p for p in path.parent.iterdir() if has_audio_suffix(p) and p != path)
    place = bisect_left(songs, path)
    for other in songs[max(place - _EACH_SIDE, 0) : place + _EACH_SIDE]:
        yield from texts_of([other.stem])
        with suppress(OSError):
            if other.is_file():
                with other.open("rb") as file:
                    yield from texts_of([" ".join(read_music_tags(Reader(file)).values())])
