"""Songs as an M3U playlist."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from qbp.export.wording import one_line, song_name


def m3u(songs: Iterable[tuple[Path, str | None, str | None]]) -> bytes:
    """From each song's path, title and artist. Each is listed once, with its length as unknown."""
    lines = [b"#EXTM3U"]
    for path, title, artist in dict.fromkeys(songs):
        fits_a_line = not {"\n", "\r"} & set(str(path))
        lines.append(f"#EXTINF:-1,{one_line(song_name(path, title, artist))}".encode())
        lines.append(os.fsencode(path if fits_a_line else path.as_uri()))
    return b"\n".join([*lines, b""])
