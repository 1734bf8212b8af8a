"""What a file says about its song."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from qbp.text.encodings import name_readings
from qbp.text.paths import folded

if TYPE_CHECKING:
    from qbp.audio.reader import Reader

_TINYTAG_NAMES = {
    "title": "title",
    "artist": "artist",
    "album": "album",
    "album_artist": "albumartist",
    "composer": "composer",
    "genre": "genre",
    "comment": "comment",
}
# A second reading with this chance is worth a warning.
_RIVAL_CHANCE = 0.2


class Tags(NamedTuple):
    """A tag that is missing or blank is None."""

    title: str | None = None
    artist: str | None = None
    album: str | None = None


def pick_tags(
    sources: Iterable[Mapping[str, str]],
    nearby: Iterable[str | bytes] = (),
    code_page: str | None = None,
) -> tuple[Tags, str | None]:
    """Take each tag from the first source that has it, in any letter case, and warn if unsure.

    Bytes whose encoding is unknown arrive as surrogates. The texts `nearby` help to read them.
    """
    found: dict[str, str] = {}
    for source in sources:
        for key, value in source.items():
            if value.strip():
                found.setdefault(key.lower(), value)
    artist = found.get("artist") or found.get("album_artist", "")
    texts = found.get("title", ""), artist, found.get("album", "")
    others = (found.get(name, "") for name in _TINYTAG_NAMES)
    evidence = texts_of(text for text in others if text not in texts or _is_sure(text))
    unsure = [b"" if _is_sure(text) else text.encode(errors="surrogateescape") for text in texts]
    best, *rivals = name_readings(unsure, chain(evidence, nearby), code_page)
    names = (read or text for read, text in zip(best.texts, texts, strict=True))
    warning = None
    if rivals and rivals[0].chance > _RIVAL_CHANCE:
        first, second = (" / ".join(filter(None, each.texts)) for each in (best, rivals[0]))
        warning = (
            f'its tags are in an old code page, and were read as "{first}". '
            f'If "{second}" is right, index it with --code-page {rivals[0].code_page}.'
        )
    return Tags(
        *(name.encode(errors="replace").decode().strip() or None for name in names)
    ), warning


def texts_of(texts: Iterable[str]) -> Iterator[str | bytes]:
    """As bytes where they hold surrogates, unless those are UTF-8."""
    for text in texts:
        data = text.encode(errors="surrogateescape")
        yield own if _is_sure(own := data.decode(errors="surrogateescape")) else data


def _is_sure(text: str) -> bool:
    return not any("\udc80" <= letter <= "\udcff" for letter in text)


def song_tags_of_track(metadata: Mapping[str, str]) -> Mapping[str, str]:
    """A track's title alone, such as "Stereo" or "English", names the track and not a song."""
    if {"artist", "album"} & {key.lower() for key in metadata}:
        return metadata
    return {key: value for key, value in metadata.items() if key.lower() != "title"}


def read_music_tags(reader: Reader) -> dict[str, str]:
    """The tags of the usual music formats, by FFmpeg's names.

    FFmpeg itself keeps one artist of several, and one kind of ID3 tag of two.
    """
    fields = _read_fields(reader, "latin-1")
    if not all(value.isascii() for values in fields.values() for value in values):
        # Only the frames that call themselves Latin-1 change with this, and those often are not.
        sure = _read_fields(reader, "ascii")
        fields = {
            name: [value if value in sure.get(name, ()) else _as_bytes(value) for value in values]
            for name, values in fields.items()
        }
    return {
        name: "; ".join(_distinct(values)) if "artist" in name else values[0]
        for name, values in fields.items()
    }


def skip_id3(file: Reader) -> int:
    """Go to the first byte after any ID3 tags at the file's start, and return its position."""
    start = file.seek(0)
    while (head := file.read(10)).startswith(b"ID3"):
        start += 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
        file.seek(start)
    file.seek(start)
    return start


def _read_fields(reader: Any, encoding: str) -> dict[str, list[str]]:
    from tinytag import TinyTag, TinyTagException  # A search needs no tags.

    reader.seek(0)
    try:
        found: dict[str, Any] = TinyTag.get(
            file_obj=reader, duration=False, encoding=encoding
        ).as_dict()
    except TinyTagException:
        return {}
    # Where tinytag could not decode a value, FFmpeg still has its bytes.
    return {
        name: values
        for name, own in _TINYTAG_NAMES.items()
        if (
            values := [text for text in found.get(own, ()) if text.strip() and "\ufffd" not in text]
        )
    }


def _as_bytes(text: str) -> str:
    return text.encode("latin-1", "replace").decode("ascii", "surrogateescape")


def _distinct(names: Sequence[str]) -> list[str]:
    """A file may have two kinds of tag, which repeat each other."""
    by_spelling: dict[str, str] = {}
    for name in names:
        by_spelling.setdefault(folded(name.strip()), name.strip())
    return list(by_spelling.values())
