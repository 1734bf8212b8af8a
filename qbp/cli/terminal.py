"""Wording and messages that all commands share."""

import unicodedata

import click

# They reverse the text after them, which would garble the rest of the line.
_DIRECTION_MARKS = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def printable(text: str) -> str:
    """Text from tags and file names, with whatever would steer a terminal spelled out."""
    return text if text.isprintable() else "".join(map(_spelled, text))


def _spelled(char: str) -> str:
    if "\udc80" <= char <= "\udcff":  # A byte of a name that is not UTF-8.
        return f"\\x{ord(char) & 0xFF:x}"
    steers = unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") or char in _DIRECTION_MARKS
    return ascii(char)[1:-1] if steers else char


def count(number: int, singular: str, plural: str | None = None) -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def tell(message: str) -> None:
    """Say something that is not a result, on standard error."""
    click.echo(printable(message), err=True)
