"""Cue sheets, which say where the tracks start in an album that was ripped as one file.

Real sheets stray from the format in many ways, so lines that say nothing about this are skipped.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

_FRAMES_PER_S = 75
_COMMAND = re.compile(r"(FILE|TRACK|TITLE|PERFORMER|INDEX)\s+(.+)", re.IGNORECASE | re.ASCII)
_FILE_TYPE = re.compile(r"\s(?:WAVE?|MP3|AIFF|FLAC|APE|BINARY|MOTOROLA)$", re.IGNORECASE)
_INDEX = re.compile(r"(\d{1,3})\s+(\d{1,5}(?::\d\d?){1,3})(?:[.,](\d{1,3}))?(?![\d:])", re.ASCII)
# It writes hours, minutes and seconds where minutes, seconds and frames belong.
_REKORDBOX = re.compile(r"^[ \t]*REM +RECORDED_BY +.?rekordbox", re.IGNORECASE | re.MULTILINE)
# A hit on a track's first beat may start just before the track does.
_EARLY_S = 0.25


class Track(NamedTuple):
    """`start` is in seconds of the file."""

    number: int
    start: float
    title: str | None
    artist: str | None


@dataclass
class _Entry:
    """A track as it is written. `own_file` is named between its TRACK and its first INDEX."""

    number: int
    names: dict[str, str] = field(default_factory=dict)
    file: str = ""
    own_file: str = ""
    start: float | None = None


def parse_cue_sheet(text: str) -> dict[str, tuple[Track, ...]]:
    """The tracks in order of time, by the name of their file. `ValueError` names a bad line."""
    album, *entries = _entries(re.sub(r"\r\r?\n?", "\n", text.rstrip("\0\x1a")))
    # A mix names the file that each track was played from. A rip's own files all start at 0.
    is_mix = album.file and any(entry.own_file and entry.start for entry in entries)
    timed = sorted((e.start, n, e) for n, e in enumerate(entries) if e.start is not None)
    tracks: dict[str, list[Track]] = {}
    for start, _, entry in timed:
        artist = entry.names.get("PERFORMER") or album.names.get("PERFORMER")
        track = Track(entry.number, start, entry.names.get("TITLE") or None, artist or None)
        tracks.setdefault(album.file if is_mix else entry.file, []).append(track)
    return {file: tuple(own) for file, own in tracks.items()}


def within(tracks: tuple[Track, ...], duration: float) -> tuple[Track, ...]:
    """If they all start in the file's first sixtieth, their minutes were meant as hours."""
    parts = [divmod(round(_FRAMES_PER_S * track.start), _FRAMES_PER_S) for track in tracks]
    starts = [60.0 * minutes + seconds for minutes, seconds in parts]
    if len(tracks) < 3 or max(starts) >= duration or any(seconds >= 60 for _, seconds in parts):
        return tracks
    return tuple(track._replace(start=start) for track, start in zip(tracks, starts, strict=True))


def track_at(tracks: Sequence[Track], seconds: float) -> Track | None:
    """The track in which a hit that starts at this time lies."""
    return next((track for track in reversed(tracks) if track.start <= seconds + _EARLY_S), None)


def _entries(text: str) -> list[_Entry]:
    """The album's, and then each track's."""
    entries, file, has_hours, has_index = [_Entry(0)], "", bool(_REKORDBOX.search(text)), True
    for line_number, line in enumerate(text.split("\n"), start=1):
        if not (match := _COMMAND.fullmatch(line.strip())):
            continue
        command, value, entry = match[1].upper(), match[2], entries[-1]
        if command == "FILE" and not (has_hours and file):
            file = _file_name(value)
            entry.own_file = "" if has_index else file
            entries[0].file = file if len(entries) == 1 else entries[0].file
        elif command in ("TITLE", "PERFORMER"):
            entry.names[command] = _unquoted(value)
        elif command == "TRACK" and (digits := re.match(r"[0-9]{1,4}", value)):
            entries.append(_Entry(int(digits[0])))
            has_index = False
        elif command == "INDEX" and len(entries) > 1 and (index := _INDEX.match(value)):
            has_index = True
            if int(index[1]) == 1:  # The pause before it, from 0, plays as part of the last track.
                entry.file, entry.start = file, _seconds(index[2], index[3] or "", has_hours)
        elif command != "FILE":
            raise ValueError(f"line {line_number} is not a valid {command}")
    return entries


def _seconds(time: str, fraction: str, has_hours: bool) -> float:
    """mm:ss:ff, or else mm:ss, mm:ss.ff, hh:mm:ss:ff or [hh:]mm:ss.thousandths."""
    fields = list(map(int, time.split(":")))
    rest = float(f"0.{fraction}")
    if len(fraction) == len(fields) == 2:
        rest = int(fraction) / _FRAMES_PER_S
    elif len(fields) == 4 or (len(fields) == 3 and not (has_hours or fraction)):
        rest = fields.pop() / _FRAMES_PER_S
    return sum(value * 60**n for n, value in enumerate(reversed(fields))) + rest


def _file_name(value: str) -> str:
    if quoted := re.match(r'"(.*)"', value):
        path = quoted[1]
    else:
        path = _FILE_TYPE.sub("", value).rstrip()
    return re.split(r"[\\/]", path)[-1]


def _unquoted(value: str) -> str:
    return (value[1:].removesuffix('"') if value.startswith('"') else value).strip()
