"""Keep what each song was found to share with others, so that no song is asked about twice.

This is a cache, in the user's cache folder, since an index may be read-only or one of several. It
is a file of JSON lines that only grows, so an interruption costs the last line at most.
"""

from __future__ import annotations

import hashlib
import json
import logging
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

import qbp.search

# What one song found. The first value of each row is another song.
Rows = Sequence[Sequence[Any]]


class Findings:
    """For one `job` among some songs, which go by their ids here and by their sound in the file."""

    def __init__(
        self, indexes: Sequence[Path], job: str, fingerprints: Mapping[int, bytes]
    ) -> None:
        folder = platformdirs.user_cache_path("qbp", appauthor=False) / "maps"
        name = f"{_digest(*(bytes(path.resolve()) for path in indexes))}-{job}"
        self._path, self._is_writable = folder / f"{name}-{_edition()}.jsonl", True
        with suppress(OSError):
            for outdated in set(folder.glob(f"{name}-*")) - {self._path}:
                outdated.unlink()
        self._names = {song_id: _digest(own) for song_id, own in fingerprints.items()}
        self._among = _digest(*map(str.encode, sorted(self._names.values())))
        self._sets: dict[str, frozenset[str]] = {}
        self.found: dict[int, Rows] = {}
        self._read()

    def add(self, song_id: int, rows: Rows) -> None:
        self.found[song_id] = rows
        if self._among not in self._sets:
            self._sets[self._among] = frozenset(self._names.values())
            self._append({"among": self._among, "songs": list(self._names.values())})
        named = [[self._names[other], *rest] for other, *rest in rows]
        self._append({"among": self._among, "song": self._names[song_id], "found": named})

    def _read(self) -> None:
        """Of any two songs, one must have been searched for among a set that held the other."""
        ids = {name: song_id for song_id, name in self._names.items()}
        by_set: dict[str, dict[str, Rows]] = {}
        for line in self._lines():
            with suppress(ValueError, KeyError, TypeError):
                if "songs" in (record := json.loads(line)):
                    self._sets[record["among"]] = frozenset(record["songs"])
                elif record["song"] in ids and record["among"] in self._sets:
                    rows = [[ids[other], *rest] for other, *rest in record["found"] if other in ids]
                    by_set.setdefault(record["among"], {})[record["song"]] = rows
        done: set[str] = set()
        for among in sorted(by_set, key=lambda name: len(self._sets[name] & ids.keys())):
            if done <= self._sets[among]:
                done |= by_set[among].keys()
                self.found |= {ids[name]: rows for name, rows in by_set[among].items()}

    def _lines(self) -> Collection[bytes]:
        try:
            return self._path.read_bytes().splitlines()
        except OSError:
            return ()

    def _append(self, record: Mapping[str, object]) -> None:
        try:
            if self._is_writable:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._path.open("ab", buffering=0) as file:
                    file.write(f"\n{json.dumps(record)}".encode())
        except OSError as error:
            self._is_writable = False
            logging.getLogger("qbp").warning(
                "%s cannot be written (%s), so the next run starts afresh.",
                self._path,
                error.strerror,
            )


@cache
def _edition() -> str:
    """It changes with the search's code and weights."""
    files = sorted(Path(qbp.search.__file__).parent.rglob("*"))
    return _digest(*(file.read_bytes() for file in files if file.suffix in (".py", ".npz")))


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
