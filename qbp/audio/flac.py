"""The cue sheet block of a FLAC file, of which FFmpeg tells too little."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress

from qbp.audio.cue import Track
from qbp.audio.reader import Reader
from qbp.audio.tags import skip_id3

_CUE_SHEET, _LAST_BLOCK, _MOST_BLOCKS = 5, 0x80, 1000
_TRACK, _INDEX = struct.Struct(">QB26xB"), struct.Struct(">QB3x")
_FIRST_TRACK_AT = 396


def cue_tracks(file: Reader, rate: int) -> tuple[Track, ...]:
    """The block has no titles. Any other kind of file has no tracks."""
    position = skip_id3(file)
    if file.read(4) != b"fLaC":
        return ()
    position += 4
    for _ in range(_MOST_BLOCKS):
        file.seek(position)
        kind, size = divmod(int.from_bytes(file.read(4)), 1 << 24)
        if kind & ~_LAST_BLOCK == _CUE_SHEET:
            with suppress(struct.error, IndexError):
                return tuple(sorted(_tracks(file.read(size), rate), key=lambda track: track.start))
        if kind & _LAST_BLOCK:
            break
        position += 4 + size
    return ()


def _tracks(block: bytes, rate: int) -> Iterator[Track]:
    """The last, which marks the end, has no index."""
    at = _FIRST_TRACK_AT
    for _ in range(block[at - 1]):
        offset, number, n_points = _TRACK.unpack_from(block, at)
        first, at = at + _TRACK.size, at + _TRACK.size + n_points * _INDEX.size
        for within, point in _INDEX.iter_unpack(block[first:at]):
            if point == 1:
                yield Track(number, (offset + within) / rate, None, None)
