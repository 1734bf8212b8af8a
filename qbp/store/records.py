"""What goes into the index and what comes out. Times are seconds."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qbp.audio.cue import Track
from qbp.audio.tags import Tags
from qbp.store.layout import EncodedArray

# Raise this when files are read differently, and `qbp index` will check each of them once.
READER_VERSION = 2
# An id among several indexes is the index's number above these bits, and its own id in them.
_OWN_ID_BITS = 32
# Two readings of one sound that differ by no more than this are the same.
SAME_LENGTH_S = 0.08


def joint_id(index_number: int, own_id: int) -> int:
    return index_number << _OWN_ID_BITS | own_id


def split_id(song_id: int) -> tuple[int, int]:
    return divmod(int(song_id), 1 << _OWN_ID_BITS)


def tracks_to_text(tracks: Sequence[Track]) -> str | None:
    return json.dumps(tracks) if tracks else None


def tracks_from_text(text: str) -> tuple[Track, ...]:
    """Damage here costs only the tracks' names."""
    try:
        return tuple(Track(*track) for track in json.loads(text))
    except (TypeError, ValueError):
        return ()


class Identity(NamedTuple):
    """A song's id in one index, and the hash that it has in any."""

    song_id: int
    content_hash: bytes
    duration: float
    weights_id: str
    tuning_cents: float

    @property
    def fingerprint(self) -> bytes:
        """It begins as the hash does, and changes whenever the song's stored features do."""
        return self.content_hash + f"{self.weights_id} {self.duration}".encode()


class Stamp(NamedTuple):
    """What shows that a file has changed, without reading it. Each tune of a book has one."""

    size: int
    modified_ns: int

    @classmethod
    def of(cls, status: os.stat_result) -> Stamp:
        # Times wrap round at SQLite's 64 bits, which Windows' blank date of 1601 exceeds.
        return cls(status.st_size, (status.st_mtime_ns + 2**63) % 2**64 - 2**63)

    @classmethod
    def of_text(cls, text: str) -> Stamp:
        digest = hashlib.sha256(text.encode(errors="replace")).digest()
        return cls(len(text), int.from_bytes(digest[:7]))


class KnownFile(NamedTuple):
    """A file as it was when it was indexed, and the root of its drive."""

    stamp: Stamp
    mount_point: Path
    reader: int = READER_VERSION

    @property
    def is_from_earlier_reader(self) -> bool:
        return self.reader < READER_VERSION


class Sources(NamedTuple):
    """A song, and the files that held it when it was indexed."""

    song_id: int
    content_hash: bytes
    duration: float
    files: dict[Path, Stamp]

    @property
    def path(self) -> Path:
        return next(iter(self.files))

    @property
    def n_bytes(self) -> int:
        return self.files[self.path].size


@dataclass(frozen=True)
class SongFile:
    """A file that holds a song. `path` is absolute, and lies on the drive at `mount_point`.

    `tracks` are those of a cue sheet among its tags.
    """

    path: Path
    stamp: Stamp
    tags: Tags
    mount_point: Path
    tracks: tuple[Track, ...] = ()


@dataclass(frozen=True)
class SongContent:
    """A song's analysed sound, which any number of files may hold."""

    content_hash: bytes
    weights_id: str
    duration: float
    tuning_cents: float
    level_db: float
    arrays: Mapping[str, EncodedArray]


@dataclass(frozen=True)
class Song:
    """A song in the index, with the path and tags of one file that holds it.

    `is_score` says that it is written music. A tune of a book has a path such as `reels.abc#12`.
    """

    id: int
    path: Path
    title: str | None
    artist: str | None
    album: str | None
    duration: float
    tuning_cents: float
    level_db: float
    is_score: bool = False


@dataclass(frozen=True)
class LibraryInfo:
    """What an index holds. `feature_bytes` is each feature's compressed size over all songs."""

    path: Path
    format_version: int
    settings: Mapping[str, object]
    n_songs: int
    n_files: int
    hours: float
    file_bytes: int
    feature_bytes: Mapping[str, int]
