"""Wording and messages that all commands share."""

import unicodedata
from pathlib import Path

import click


def printable(text: str) -> str:
    """Text from tags and file names, with whatever would steer a terminal spelled out."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text
    )


def song_name(path: Path, title: str | None, artist: str | None) -> str:
    return printable(" - ".join(filter(None, [artist, title or path.stem])))


def count(number: int, singular: str, plural: str | None = None) -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def tell(message: str) -> None:
    """Say something that is not a result, on standard error."""
    click.echo(printable(message), err=True)
