"""Paths and names as users type them."""

import os
import re
import unicodedata
from pathlib import Path

AnyPath = str | os.PathLike[str]

# A tune of a book is named by the book's path and its own number, as in "reels.abc#12".
_TUNE = re.compile(r"(?<=[^/\\])#\d+(-\d+)?\Z")


def expand_home(path: AnyPath) -> str:
    # `Path.expanduser` would respell the rest, and raises for a name such as "~take 2.wav".
    return os.path.expanduser(path)  # noqa: PTH111


def folded(name: str) -> str:
    """One spelling for names that differ only in letter case or Unicode form."""
    return unicodedata.normalize("NFKC", name).casefold()


def in_book(book: Path, label: str) -> Path:
    return book.with_name(f"{book.name}#{label}")


def split_tune(path: AnyPath) -> tuple[str, str]:
    """Such as "reels.abc" and "#12", by the name alone. Any other path comes whole, with ""."""
    text = os.fspath(path)
    found = _TUNE.search(text) if "#" in text else None
    return (text[: found.start()], found[0]) if found else (text, "")


def file_of(path: Path) -> Path:
    """The book, if `path` names a tune in one. Otherwise `path` itself."""
    book, tune = split_tune(path)
    return Path(book) if tune and not os.path.lexists(path) and os.path.isfile(book) else path  # noqa: PTH113
