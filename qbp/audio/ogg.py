"""The layout of an Ogg file, about which FFmpeg keeps quiet."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

SIGNATURE = b"OggS\0"
_HEADER = struct.Struct("<5sB20xB")
_FIRST_PAGE, _LAST_PAGE = 2, 4
_LARGEST_PAGE = 65307


def links(path: Path) -> list[tuple[int, int]]:
    """The byte ranges of the streams that follow one another, as in a recording of a radio."""
    with path.open("rb") as file:
        starts = [
            position
            for (_, earlier), (position, flags) in pairwise(_pages(file))
            if flags & _FIRST_PAGE and not earlier & _FIRST_PAGE
        ]
    return list(pairwise([0, *starts, path.stat().st_size]))


def lacks_last_page(file: BinaryIO, size: int) -> bool:
    file.seek(max(size - _LARGEST_PAGE, 0))
    _, found, page = file.read().rpartition(SIGNATURE)
    return bool(found) and not (page and page[0] & _LAST_PAGE)


def _pages(file: BinaryIO) -> Iterator[tuple[int, int]]:
    """Each page's position and flags, as far as the pages are whole."""
    position = 0
    while len(header := file.read(_HEADER.size)) == _HEADER.size:
        signature, flags, n_segments = _HEADER.unpack(header)
        if signature != SIGNATURE:
            return
        yield position, flags
        position += _HEADER.size + n_segments + sum(file.read(n_segments))
        file.seek(position)
