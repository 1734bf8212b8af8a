"""Read the files that an M3U playlist names, as any player saves it."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

from qbp.errors import SettingError
from qbp.text.encodings import readings
from qbp.text.paths import AnyPath, expand_home

_STREAM = re.compile(r"(?!file:)[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_FILE_ADDRESS = re.compile(r"file:(?://(?:localhost)?(?=/|[A-Z]:))?(?:/(?=[A-Z]:))?", re.IGNORECASE)
# So many code pages are tried on an old playlist.
_N_READINGS = 8


def is_playlist(path: AnyPath) -> bool:
    return Path(path).suffix.lower() in (".m3u", ".m3u8") and os.path.isfile(path)  # noqa: PTH113


def read_playlist(path: AnyPath) -> list[Path]:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise SettingError(f"{path}: cannot be read ({error.strerror}). Check it.") from error
    return listed_in(data, Path(path).absolute().parent, os.fspath(path))


def listed_in(data: bytes, folder: Path, name: str) -> list[Path]:
    """A path for each line, from `folder` if it is relative. Streams and remarks are passed over.

    The code page is the one under which most of the files exist. Messages call the list `name`.
    """
    texts = [*islice(readings(data), _N_READINGS), os.fsdecode(data)]
    each = ([_path(line, folder) for line in _entries(text)] for text in texts)
    if paths := max(each, key=lambda paths: sum(map(os.path.exists, paths))):
        return paths
    raise SettingError(f"{name}: names no files. Give a list with the path of a song on each line.")


def _entries(text: str) -> Iterator[str]:
    for line in re.split(r"[\r\n]+", text.replace("\0", "")):
        # Playlists that were joined end to end have a byte order mark at each start.
        if (line := line.strip(" \t\ufeff\x1a")) and line[0] != "#" and not _STREAM.match(line):
            yield line


def _path(line: str, folder: Path) -> Path:
    """The first spelling that exists. A song that is offline gets the likeliest."""
    plain = line[1:-1] if len(line) > 2 and line[0] == line[-1] == '"' else line
    unescaped = unquote(plain, errors="surrogateescape")
    if address := _FILE_ADDRESS.match(unescaped):
        plain = unescaped[address.end() :]
    spellings = [
        folder / expand_home(unicodedata.normalize(form, text) if form else text)
        for text in (plain.replace("\\", "/"), line, unescaped.replace("\\", "/"))
        for form in (None, "NFC", "NFD")
    ]
    return next(filter(os.path.exists, spellings), spellings[0])
