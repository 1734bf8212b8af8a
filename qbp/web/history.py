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
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import platformdirs

import qbp
from qbp.library.phrases import Cut
from qbp.results import distinct_names
from qbp.web import models

# Of subjects, of searches with all their trims, and of the files.
N_KEPT, MOST_SEARCHES, MOST_BYTES = 200, 2000, 256_000_000
# A longer recording must not push out many searches, so it goes first, and its answer stays.
_LARGE_BYTES = 32_000_000
# In a zip file, a phrase is not taken for a song if a folder above it is indexed.
_MEMBER = "phrase"
_UNFINISHED = ".part"


@dataclass(frozen=True)
class PastSearch:
    """A question and its answer. `name` and `duration` are those of the phrase's whole source.

    That source is the library's `song`, the `typed` notes, or else the file `query.phrase`.
    `others` are the questions of `query.together`, without answers. `sounds` are the hashes of the
    songs, by path. `coverage` is how many songs of how many were in, if the indexing was under way.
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
    tracks: list[qbp.Track] | None = None
    sounds: dict[str, str] = field(default_factory=dict)
    coverage: tuple[int, int] | None = None

    @property
    def parts(self) -> dict[str, PastSearch]:
        """Its phrases, by the names that its hits give them."""
        parts = [self, *self.others]
        return dict(zip(distinct_names(part.name for part in parts), parts, strict=True))

    @property
    def phrase_ids(self) -> set[str]:
        return {part.query.phrase for part in (self, *self.others) if part.query.phrase}

    @property
    def songs(self) -> set[Path]:
        each: list[Any] = [self, *self.others, *self.hits, *(self.related or self.tracks or ())]
        return {one.song for one in each if one.song}

    @property
    def source(self) -> Hashable:
        """The same for searches of one kind from the same files or notes."""
        song = self.song and self.sounds.get(str(self.song), self.song)
        kind = self.related is None, self.tracks is None
        return self.typed or song or self.query.phrase, kind, *(o.source for o in self.others)

    def is_trim_of(self, other: PastSearch) -> bool:
        """For two of one `source`. A song holds many phrases, and any other source one."""
        own, others = self.cut(), other.cut()
        return not self.song or (own.start < others.end and others.start < own.end)

    def followed(self, whereabouts: Callable[[Path, Mapping[str, str]], Path]) -> PastSearch:
        """The same search, with the paths that its songs have today."""
        paths = {path: whereabouts(path, self.sounds) for path in self.songs}

        def moved(each: list[Any] | None) -> Any:
            return each and [replace(one, song=paths.get(one.song)) for one in each]

        lists = {name: moved(getattr(self, name)) for name in ("hits", "related", "tracks")}
        return replace(moved([self])[0], others=moved(self.others), **lists)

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
    """Keeps the searches used last, and writes them to `folder` if it can. Threads may share it.

    Searches that differ only in how one phrase was trimmed or looked for have one subject.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._lock = folder, threading.Lock()
        found = filter(None, (_read(path) for path, _ in _files(folder, ".json")))
        # In order of use.
        self._searches = {past.id: past for past in found}
        self._unsaved: dict[str, Mapping[str, Path]] = {}

    @property
    def is_lasting(self) -> bool:
        return self._folder is not None and not self._unsaved

    def get(self, search_id: str) -> PastSearch | None:
        return self._searches.get(search_id)

    def renew(self, search_id: str) -> None:
        """Make it the last to go."""
        with self._lock:
            if search := self._searches.pop(search_id, None):
                self._searches[search_id] = search
                for path in self._paths(search, search.phrase_ids):
                    with suppress(OSError):
                        os.utime(path)

    def recent(self) -> list[PastSearch]:
        """The last search for each subject, newest first."""
        with self._lock:
            return [searches[0] for searches in self._subjects()]

    def add(self, search: PastSearch, phrase_files: Mapping[str, Path]) -> None:
        """`phrase_files` are its uploads, by id."""
        with self._lock:
            self._searches[search.id] = search
            self._unsaved[search.id] = phrase_files
            self._keep_few_enough()
        self.save()

    def save(self) -> None:
        """Write what is not written yet, as when the disk was full."""
        with self._lock:
            if self._folder is None or not self._unsaved:
                return
            for search_id, phrase_files in list(self._unsaved.items()):
                with suppress(OSError):
                    _write(self._folder, self._searches[search_id], phrase_files)
                    del self._unsaved[search_id]
            self._keep_small_enough()

    def forget(self, search_id: str) -> None:
        """With the other searches for its subject, which `recent` lists as one."""
        with self._lock:
            for searches in self._subjects():
                if any(past.id == search_id for past in searches):
                    self._remove(*searches)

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

    def _subjects(self) -> list[list[PastSearch]]:
        """The searches for each, and those among themselves, newest first."""
        subjects: list[list[PastSearch]] = []
        by_source: dict[Hashable, list[list[PastSearch]]] = {}
        for past in sorted(self._searches.values(), key=lambda past: past.time)[::-1]:
            own = by_source.setdefault(past.source, [])
            if same := next((each for each in own if any(map(past.is_trim_of, each))), None):
                same.append(past)
            else:
                own.append([past])
                subjects.append(own[-1])
        return subjects

    def _keep_few_enough(self) -> None:
        use = {search_id: rank for rank, search_id in enumerate(self._searches)}
        subjects = sorted(self._subjects(), key=lambda each: max(use[past.id] for past in each))
        self._remove(*(past for searches in subjects[:-N_KEPT] for past in searches))
        trims = [past for searches in subjects[-N_KEPT:] for past in searches[1:]]
        trims.sort(key=lambda past: use[past.id])
        self._remove(*trims[: max(len(self._searches) - MOST_SEARCHES, 0)])

    def _keep_small_enough(self) -> None:
        # By age of file, so that what a crash or another server left here goes too.
        files, room = _files(self._folder, ".json", ".zip", _UNFINISHED)[::-1], MOST_BYTES
        for path, size in sorted(files, key=lambda file: file[1] > _LARGE_BYTES):
            if (room := room - size) < 0:
                with suppress(OSError):
                    path.unlink()
                if size <= _LARGE_BYTES:
                    kept = self._searches.values()
                    self._remove(*(p for p in kept if path.stem in (p.id, *p.phrase_ids)))

    def _remove(self, *searches: PastSearch) -> None:
        for search in searches:
            del self._searches[search.id]
            self._unsaved.pop(search.id, None)
            unused = search.phrase_ids.difference(*(p.phrase_ids for p in self._searches.values()))
            for path in self._paths(search, unused):
                with suppress(OSError):
                    path.unlink()

    def _paths(self, search: PastSearch, phrase_ids: set[str]) -> list[Path]:
        names = f"{search.id}.json", *(f"{phrase_id}.zip" for phrase_id in phrase_ids)
        return [self._folder / name for name in names] if self._folder else []


def _files(folder: Path | None, *suffixes: str) -> list[tuple[Path, int]]:
    """With their sizes, oldest first."""
    found = []
    with suppress(OSError):
        for path in folder.iterdir() if folder else ():
            with suppress(OSError):
                found += [(path.stat(), path)] if path.suffix in suffixes else []
    return [(path, own.st_size) for own, path in sorted(found, key=lambda f: f[0].st_mtime_ns)]


@contextmanager
def _whole_or_not_at_all(path: Path) -> Iterator[Path]:
    unfinished = path.with_suffix(_UNFINISHED)
    try:
        yield unfinished
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _write(folder: Path, search: PastSearch, phrase_files: Mapping[str, Path]) -> None:
    def plain(value: Path | models.Query) -> object:
        return value.model_dump() if isinstance(value, models.Query) else os.fspath(value)

    folder.mkdir(0o700, parents=True, exist_ok=True)
    for phrase_id, file in phrase_files.items():
        if zipfile.is_zipfile(kept := folder / f"{phrase_id}.zip"):
            kept.touch()
        elif file.exists():  # An upload may not last until there is room.
            with (
                _whole_or_not_at_all(kept) as path,
                zipfile.ZipFile(path, "w", strict_timestamps=False) as archive,
            ):
                archive.write(file, _MEMBER)
    with _whole_or_not_at_all(folder / f"{search.id}.json") as path:
        path.write_text(json.dumps(asdict(search), default=plain), "ascii")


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
        tracks = fields.get("tracks") and [qbp.Track(**with_path(t)) for t in fields["tracks"]]
        answer = with_path(fields, hits=hits, related=related, tracks=tracks)
        return PastSearch(**with_path(answer, query=query, others=list(others)))

    try:
        return past_search(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None
