"""Names for exported files, and a way of writing them that loses nothing."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from qbp.errors import QbpError
from qbp.export.wording import one_line, song_name
from qbp.notation.typed import looks_like_notes
from qbp.results import Hit, RelatedSong
from qbp.text.paths import AnyPath, split_tune
from qbp.text.times import format_time

# Three such names fit in the 255 bytes that file systems allow.
_LONGEST_NAME_BYTES = 72
_LONGEST_NOTES = 40
_LEAST_ARTIST_BYTES = 24
# Windows takes these for devices, whatever the suffix.
_DEVICE = re.compile(r"^(con|conin\$|conout\$|prn|aux|nul|(?:com|lpt)[\d¹²³])(?= *(\.|$))", re.I)


def safe_name(text: str) -> str:
    """`text` as a part of a file's name, on any system."""
    name = re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*\ud800-\udfff]', "_", text)
    return _DEVICE.sub(r"\1_", _cut(name, _LONGEST_NAME_BYTES).strip(". ")) or "_"


def song_in_name(song: Hit | RelatedSong) -> str:
    """Such as "Artist - Title". Where that is too long, the artist gives way first."""
    title = one_line(song_name(song.song, song.title, None))
    room = max(_LONGEST_NAME_BYTES - len(f" - {title}".encode()), _LEAST_ARTIST_BYTES)
    return safe_name(song_name(song.song, title, _cut(one_line(song.artist or ""), room).strip()))


def _cut(text: str, n_bytes: int) -> str:
    return text.encode()[:n_bytes].decode(errors="ignore")


def phrase_name(query: str) -> str:
    if looks_like_notes(query) and not os.path.lexists(query):  # Their dots begin no suffix.
        return query if len(query) <= _LONGEST_NOTES else f"{query[:_LONGEST_NOTES].rstrip()}..."
    return "stdin" if query == "-" else stem_of(query)


def stem_of(path: AnyPath) -> str:
    """Such as "riff", or "reels#12" for a tune of a book."""
    file, tune = split_tune(path)
    return Path(file).stem + tune


def hit_name(phrase: str, hit: Hit) -> str:
    """Such as "riff - Artist - Title - 1m23.4s"."""
    return f"{safe_name(phrase)} - {song_in_name(hit)} - {time_in_name(hit.start)}"


def time_in_name(seconds: float) -> str:
    return format_time(seconds).replace(":", "m").replace("m", "h", seconds >= 3599.95) + "s"


def write_new(folder: Path, name: str, suffix: str, content: bytes) -> Path:
    with new_file(folder, name, suffix) as file:
        file.write(content)
    return Path(file.name)


@contextmanager
def new_file(folder: Path, name: str, suffix: str) -> Iterator[BinaryIO]:
    """A file to write, with a number after its name if that is taken."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for own in itertools.chain([name], (f"{name} ({n})" for n in itertools.count(2))):
            try:
                file = (folder / f"{own}{suffix}").open("xb")
            except FileExistsError:
                continue
            with file:
                yield file
            return


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise QbpError(
            f"{path}: cannot be written ({error.strerror or error}). Name another place."
        ) from error
