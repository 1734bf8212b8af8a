"""Labels for whole songs: groups of versions, of which each is asked for the others."""

from __future__ import annotations

import logging
import math
import string
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from qbp.audio.decode import AudioFile
from qbp.errors import AudioError, QbpError
from qbp.evaluation.labelled import Place, Query, read_table
from qbp.evaluation.names import Names, find_file
from qbp.evaluation.spreadsheet import Row, has_columns, readings
from qbp.library.phrases import MAX_PHRASE_S
from qbp.text.paths import folded

_log = logging.getLogger(__name__)

_COLUMNS = ("song", "group")


class Member(NamedTuple):
    song: Path
    group: str
    condition: str


def is_group_file(path: Path) -> bool:
    return has_columns(path, _COLUMNS) and not has_columns(path, ("query", "song"))


def grouped_files(path: Path) -> list[Path]:
    """The files that a table of groups names, or none unless they all exist."""
    for rows in readings(path, _COLUMNS):
        files = [file for row in rows if (file := find_file(path.parent, row["song"]))]
        if len(files) == len(rows):
            return files
    return []


def read_group_file(path: Path, songs: Names) -> list[Query]:
    """Read a CSV of `song`, `group` and optionally `condition`."""
    if not (queries := version_queries(read_table(path, _COLUMNS, partial(_members, songs=songs)))):
        raise QbpError(f"{path}: has no group of two songs. Give versions the same group.")
    return queries


def version_queries(members: Iterable[Member]) -> list[Query]:
    """A query for each song that has another in its group."""
    groups = defaultdict(list)
    for member in members:
        groups[member.group].append(member)
    return [
        Query(asked.song, asked.condition, truth, is_whole=True, itself=str(asked.song))
        for name, group in groups.items()
        for asked in group
        if name and (truth := tuple(anywhere_in(m.song) for m in group if m.song != asked.song))
    ]


def anywhere_in(song: Path) -> Place:
    return Place(str(song), 0, math.inf, required=False, timed=False)


def with_whole_songs(queries: Sequence[Query], songs: Names) -> list[Query]:
    """Mark the queries that are songs of the library, and those too long to be phrases."""
    marked = []
    for query in queries:
        itself = str(song) if (song := songs.of_file(query.path)) else None
        if any(place.song == itself for place in query.truth):  # It is meant to find itself.
            itself = None
        is_whole = not query.is_timed and (itself is not None or _is_long(query.path))
        marked.append(query if query.is_whole else replace(query, is_whole=is_whole, itself=itself))
    return marked


def _is_long(path: Path) -> bool:
    with suppress(AudioError), AudioFile(path) as audio:
        return audio.rough_length > MAX_PHRASE_S
    return False


def _members(rows: list[Row], songs: Names) -> list[Member]:
    members: dict[Path, tuple[Row, Member]] = {}
    for row in rows:
        if not row["song"]:
            raise row.error("has no song. Name one in every row.")
        song = songs.labelled(row.path.parent, row["song"], row.error)
        member = Member(song, folded(row["group"]), folded(row["condition"]) or "versions")
        first, known = members.setdefault(song, (row, member))
        if known.group != member.group:
            raise row.error(
                f"puts {row['song']} in the group {row['group']!r}, but row {first.number} puts "
                f"the same song in {first['group']!r}. Give it one group."
            )
    spellings: dict[str, str] = {}
    for row, (_, group, _) in members.values():
        if (other := spellings.setdefault(group.strip(string.punctuation), group)) != group:
            _log.warning("%s", row.error(f"{group!r} and {other!r} count as two groups."))
    return [member for _, member in members.values()]
