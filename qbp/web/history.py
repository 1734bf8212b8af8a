"""Past searches, with their phrases, in a folder that outlasts the server."""

from __future__ import annotations

import hashlib
import json
import os
import secrets
import shutil
import threading
import time
import zipfile
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import platformdirs

import qbp
from qbp.library.phrases import Cut
from qbp.results import distinct_names
from qbp.web import models

N_KEPT, MOST_BYTES = 200, 256_000_000
# In a zip file, a phrase is not taken for a song if a folder above it is indexed.
_MEMBER = "phrase"


@dataclass(frozen=True)
class PastSearch:
    """A question and its answer. `name` and `duration` are those of the phrase's whole source.

    That source is the library's `song`, the `typed` notes, or else the file `query.phrase`.
    `others` are the questions of `query.together`, without answers.
    """

    query: models.Query
    name: str
    duration: float
    song: Path | None = None
    typed: str | None = None
    hits: list[qbp.Hit] = field(default_factory=list)
    related: list[qbp.RelatedSong] | None = None
    is_live: bool = False
    id: str = field(default_factory=lambda: secrets.token_hex(12))
    time: float = field(default_factory=time.time)
    others: list[PastSearch] = field(default_factory=list)

    @property
    def parts(self) -> dict[str, PastSearch]:
        """Its phrases, by the names that its hits give them."""
        parts = [self, *self.others]
        return dict(zip(distinct_names(part.name for part in parts), parts, strict=True))

    @property
    def phrase_ids(self) -> set[str]:
        return {part.query.phrase for part in (self, *self.others) if part.query.phrase}

    @property
    def subject(self) -> Hashable:
        """The same for searches that differ only in how one phrase was trimmed or looked for."""
        source = (self.song, self.query.start, self.query.end) if self.song else self.query.phrase
        return self.typed or source, self.related is None, *(o.subject for o in self.others)

    def cut(self, hit: qbp.Hit | None = None) -> Cut:
        """A live search may have found a hit by looking at a stretch of the recording alone."""
        if self.is_live and hit and hit.partial and hit.query_start < hit.query_end:
            return Cut(hit.query_start, hit.query_end)
        return Cut(self.query.start, self.query.end or Cut().end)


def folder_for(library: qbp.Library) -> Path:
    """Not beside the index, which other people may share."""
    key = hashlib.sha256(b"\0".join(bytes(path.resolve()) for path in library.paths))
    return platformdirs.user_data_path("qbp", appauthor=False) / "searches" / key.hexdigest()[:16]


class History:
    """Keeps the latest searches, and writes them to `folder` if it can. Threads may share it."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self.is_lasting = folder is not None
        found = filter(None, map(_read, _files(folder, ".json")))
        self._searches = {past.id: past for past in sorted(found, key=lambda past: past.time)}

    def get(self, search_id: str) -> PastSearch | None:
        return self._searches.get(search_id)

    def recent(self) -> list[PastSearch]:
        """The last search for each subject, newest first."""
        with self._lock:
            latest = {past.subject: past for past in self._searches.values()}
        return sorted(latest.values(), key=lambda past: -past.time)

    def add(self, search: PastSearch, phrase_files: Mapping[str, Path]) -> None:
        """`phrase_files` are its uploads, by id."""
        with self._lock:
            self._searches[search.id] = search
            if self._folder:
                try:
                    _write(self._folder, search, phrase_files)
                    self.is_lasting = True
                except OSError:
                    self.is_lasting = False
            self._keep_within_bounds()

    def forget(self, search: PastSearch) -> None:
        """With the other searches for its subject, which `recent` lists as one."""
        with self._lock:
            for past in list(self._searches.values()):
                if past.subject == search.subject:
                    self._remove(past)

    def with_phrase(self, phrase_id: str) -> PastSearch | None:
        with self._lock:
            parts = (part for past in self._searches.values() for part in past.parts.values())
            return next((part for part in parts if part.query.phrase == phrase_id), None)

    def copy_phrase(self, search: PastSearch, target: Path) -> bool:
        """Return whether its file was kept."""
        if self._folder is None:
            return False
        try:
            with (
                zipfile.ZipFile(self._folder / f"{search.query.phrase}.zip") as kept,
                kept.open(_MEMBER) as phrase,
                target.open("wb") as copy,
            ):
                shutil.copyfileobj(phrase, copy)
        except (FileNotFoundError, NotADirectoryError, KeyError, zipfile.BadZipFile):
            return False
        return True

    def _keep_within_bounds(self) -> None:
        while len(self._searches) > N_KEPT:
            self._remove(next(iter(self._searches.values())))
        # By age of file, so that what a crash or another server left here goes too.
        room = MOST_BYTES
        with suppress(OSError):
            files = [(path, path.stat()) for path in _files(self._folder, ".json", ".zip")]
            for path, status in sorted(files, key=lambda file: -file[1].st_mtime_ns):
                if (room := room - status.st_size) < 0:
                    path.unlink(missing_ok=True)
                    for past in list(self._searches.values()):
                        if path.stem in (past.id, *past.phrase_ids):
                            self._remove(past)

    def _remove(self, search: PastSearch) -> None:
        del self._searches[search.id]
        unused = search.phrase_ids.difference(*(p.phrase_ids for p in self._searches.values()))
        for name in (f"{search.id}.json", *(f"{phrase_id}.zip" for phrase_id in unused)):
            if self._folder:
                with suppress(OSError):
                    (self._folder / name).unlink()


def _files(folder: Path | None, *suffixes: str) -> list[Path]:
    try:
        return [path for path in folder.iterdir() if path.suffix in suffixes] if folder else []
    except OSError:
        return []


def _write(folder: Path, search: PastSearch, phrase_files: Mapping[str, Path]) -> None:
    def plain(value: Path | models.Query) -> object:
        return value.model_dump() if isinstance(value, models.Query) else os.fspath(value)

    folder.mkdir(0o700, parents=True, exist_ok=True)
    for phrase_id, file in phrase_files.items():
        if zipfile.is_zipfile(kept := folder / f"{phrase_id}.zip"):
            kept.touch()
        else:
            with zipfile.ZipFile(kept, "w", strict_timestamps=False) as archive:
                archive.write(file, _MEMBER)
    (folder / f"{search.id}.json").write_text(json.dumps(asdict(search), default=plain), "ascii")


def _read(path: Path) -> PastSearch | None:
    """A file that was cut short, or that another version wrote, is passed over."""

    def with_path(fields: dict[str, Any], **others: Any) -> dict[str, Any]:
        return fields | {"song": fields["song"] and Path(fields["song"])} | others

    def related_song(fields: dict[str, Any]) -> qbp.RelatedSong:
        passages = [qbp.Passage(**passage) for passage in fields["passages"]]
        return qbp.RelatedSong(**with_path(fields, passages=passages))

    def past_search(fields: dict[str, Any]) -> PastSearch:
        query, others = models.Query(**fields["query"]), map(past_search, fields.get("others", ()))
        hits = [qbp.Hit(**with_path(hit)) for hit in fields["hits"]]
        related = fields["related"] and list(map(related_song, fields["related"]))
        answer = with_path(fields, query=query, hits=hits, related=related, others=list(others))
        return PastSearch(**answer)

    try:
        return past_search(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None
