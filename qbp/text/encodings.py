"""Read text that does not say how it is encoded."""

from __future__ import annotations

import codecs
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from qbp.errors import SettingError
from qbp.text.code_pages import chances

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TWO_BYTES, _LONGEST_NAME = "\u07ff", 1000


class Reading(NamedTuple):
    texts: list[str]
    code_page: str
    chance: float


def decode(data: bytes, nearby: Iterable[str | bytes] = ()) -> str:
    """The likeliest reading of a file's text."""
    return next(readings(data, nearby), None) or data.decode(errors="replace")


def readings(data: bytes, nearby: Iterable[str | bytes] = ()) -> Iterator[str]:
    """Every possible reading, the likeliest first. Only a legacy code page gives several."""
    for encoding in _encodings(data, nearby):
        with suppress(UnicodeError):
            yield data.decode(encoding).removeprefix("\ufeff")


def decode_names(names: Sequence[bytes]) -> list[str]:
    """Read short texts from one file. Those that are not UTF-8 are taken to share a code page."""
    return name_readings(names)[0].texts


def name_readings(
    names: Sequence[bytes], nearby: Iterable[str | bytes] = (), code_page: str | None = None
) -> list[Reading]:
    """The different ways to read them, the likeliest first. `nearby` is used only if need be."""
    texts = list(map(_as_utf8, names))
    if None in texts:  # Then a few pairs of bytes may well be UTF-8 by chance.
        texts = [None if "\x7f" < max(text or " ") <= _TWO_BYTES else text for text in texts]
    legacy = [name for name, text in zip(names, texts, strict=True) if text is None]
    whole = b"\n".join(name[:_LONGEST_NAME] for name in sorted(legacy, key=len))
    if not legacy or (code_page and _is_in(whole, code_page, is_whole=False)):
        pages = {code_page or "utf-8": 1.0}
    else:
        pages = chances(whole, nearby)
    found: dict[tuple[str, ...], Reading] = {}
    for page, chance in pages.items():
        own = [text or name.decode(page, "ignore") for name, text in zip(names, texts, strict=True)]
        same = found.get(tuple(own), Reading(own, page, 0))
        found[tuple(own)] = same._replace(chance=same.chance + chance)
    return sorted(found.values(), key=lambda reading: -reading.chance)


def check_code_page(name: str | None) -> None:
    try:
        if name is None or b"a1".decode(name) == "a1":
            return
    except (LookupError, ValueError):
        pass
    raise SettingError(f"There is no code page {name!r}. Name one such as gbk, cp1250 or cp932.")


def _as_utf8(name: bytes) -> str | None:
    """A field of fixed length may cut the last letter in two. A mix of scripts is mere chance."""
    with suppress(UnicodeError):
        text, n_read = codecs.utf_8_decode(name, "strict", False)
        scripts = {unicodedata.name(c, "")[:4] for c in text if "\xff" < c <= _TWO_BYTES}
        if (n_read == len(name) or not text.isascii()) and len(scripts - {"COMB", "MODI"}) < 2:
            return text
    return None


def _encodings(data: bytes, nearby: Iterable[str | bytes]) -> list[str]:
    if marked := [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)]:
        return marked[:1]
    if b"\0" in data[:64].rstrip(b"\0"):
        return ["utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    return ["utf-8"] if _is_in(data, "utf-8") else list(chances(data, nearby))


def _is_in(data: bytes, encoding: str, *, is_whole: bool = True) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(data, is_whole)
    except UnicodeError:
        return False
    return True
