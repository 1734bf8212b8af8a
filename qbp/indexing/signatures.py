"""Tell cheaply what is not a recording. Whatever remains is for the decoder to judge."""

from __future__ import annotations

import codecs
from pathlib import Path

from qbp.audio.other_files import kind_by_signature
from qbp.notation.written import is_written
from qbp.text.paths import file_of

SCORE = "a score"

# A suffix never makes a file a song. It only decides whether a failure is worth reporting.
_AUDIO_SUFFIXES = frozenset(
    [
        ".aac",
        ".ac3",
        ".aif",
        ".aifc",
        ".aiff",
        ".amr",
        ".ape",
        ".au",
        ".caf",
        ".dff",
        ".dsf",
        ".flac",
        ".m4a",
        ".m4b",
        ".m4p",
        ".mka",
        ".mp2",
        ".mp3",
        ".mpc",
        ".oga",
        ".ogg",
        ".opus",
        ".spx",
        ".tta",
        ".w64",
        ".wav",
        ".wma",
        ".wv",
    ]
)
_FILM_SUFFIXES = ".avi", ".m4v", ".mkv", ".mov", ".mp4", ".ogv", ".webm", ".wmv"
_SCORE_SUFFIXES = ".abc", ".kar", ".mid", ".midi", ".musicxml", ".mxl", ".rmi"
_TEXT_BYTES = bytes(range(32, 256)) + b"\t\n\r\f"
_SCORE_STARTS = (b"MThd", b"RIFF", b"PK", codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_HEAD_BYTES = 4096


def has_audio_suffix(path: Path) -> bool:
    """Whether the name promises sound."""
    return path.suffix.lower() in _AUDIO_SUFFIXES


def may_be_recording(path: Path) -> bool:
    """By its name. A film need not have any sound."""
    return has_audio_suffix(path) or path.suffix.lower() in _FILM_SUFFIXES


def has_score_suffix(path: Path) -> bool:
    return path.suffix.lower() in _SCORE_SUFFIXES


def describe_non_audio(path: Path) -> str | None:
    """Say what the file is, such as "a picture", if its first bytes show that it is no sound."""
    with file_of(path).open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        return "empty"
    is_text = not head.translate(None, _TEXT_BYTES)
    if (is_text or head.startswith(_SCORE_STARTS)) and is_written(path):
        return SCORE
    return kind_by_signature(head) or ("text" if is_text else None)
