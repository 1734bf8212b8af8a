"""What the routes share."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from fastapi import Depends, HTTPException, Request

import qbp
from qbp.library.phrases import LoadedPhrase, load_for_hit
from qbp.runtime.lru import LruCache
from qbp.web.gate import Gate
from qbp.web.history import History, PastSearch
from qbp.web.listing import Listing
from qbp.web.live import Takes
from qbp.web.scratch import Scratch, Upload, called
from qbp.web.watcher import Watcher

_N_UPLOADS_AT_ONCE = 8
_N_COVERS_KEPT = 500


@dataclass
class Context:
    library: qbp.Library
    scratch: Scratch
    history: History
    watcher: Watcher
    # Separate gates, so that neither slow searches nor slow uploads stop the music.
    searching: Gate = field(default_factory=lambda: Gate(n_running=2, n_waiting=14))
    surveying: Gate = field(default_factory=lambda: Gate(n_running=2, n_waiting=4))
    listening: Gate = field(default_factory=lambda: Gate(n_running=2, n_waiting=22))
    reading: Gate = field(default_factory=lambda: Gate(_N_UPLOADS_AT_ONCE, n_waiting=8))
    takes: Takes = field(default_factory=Takes)
    uploading: threading.Semaphore = field(
        default_factory=lambda: threading.Semaphore(_N_UPLOADS_AT_ONCE)
    )
    covers: LruCache[bytes] = field(default_factory=lambda: LruCache(_N_COVERS_KEPT))
    progress: dict[str | None, qbp.Progress] = field(default_factory=dict)
    so_far: dict[str | None, list[qbp.Hit]] = field(default_factory=dict)
    _listing: Listing = field(default_factory=lambda: Listing([], []))
    _restoring: threading.Lock = field(default_factory=threading.Lock)

    def songs(self) -> list[qbp.Song]:
        """No songs while there is no index, which `qbp index` may yet create."""
        return self.library.songs() if self.library.path.exists() else []

    def listing(self) -> Listing:
        if (songs := self.songs()) != self._listing.songs:
            self._listing = Listing(songs, self.library.paths)
        return self._listing

    def song(self, song_id: int) -> qbp.Song:
        listing = self.listing()
        if (song := listing.by_id.get(song_id)) is None:
            raise HTTPException(404, "That song is not in the library. Choose another.")
        if listing.is_replaced(song):
            raise qbp.LibraryError(f"{song.path}: holds another song by now. Index it again.")
        return song

    def song_at(self, path: Path) -> qbp.Song:
        """For a path that `past` gave."""
        if song := self.listing().by_path.get(path):
            return song
        raise qbp.LibraryError(f"{path.name}: is no longer in the index. Search again.")

    def coverage(self) -> tuple[int, int] | None:
        """How many songs a search would see now, and of how many, if more are on their way."""
        n_to_come = self.watcher.n_to_come
        return (n_songs := len(self.songs()), n_songs + n_to_come) if n_to_come else None

    def upload(self, phrase_id: str) -> Upload:
        """A past search's phrase may have to be decoded again, so call this within a gate."""
        if upload := self.scratch.upload(phrase_id):
            return upload
        with self._restoring:
            return self.scratch.upload(phrase_id) or self._restored(phrase_id)

    def past(self, search_id: str) -> PastSearch:
        """With its songs where they are today."""
        if past := self.history.get(search_id):
            return past.followed(self.listing().whereabouts)
        raise HTTPException(404, "That search is no longer kept. Search again.")

    def source(self, search: PastSearch) -> Path | qbp.TypedNotes:
        if search.typed is not None:
            return qbp.TypedNotes(search.typed)
        if search.song:
            return self.song_at(search.song).path
        return self.upload(search.query.phrase or "").source

    def phrase(self, search: PastSearch, hit: qbp.Hit | None = None) -> LoadedPhrase:
        if hit and hit.phrase:
            search = search.parts[hit.phrase]
        source = self.source(search)
        with called(source, search.name):
            return load_for_hit(
                source, search.name, search.cut(hit), None, search.query.track, None, hit
            )

    def _restored(self, phrase_id: str) -> Upload:
        if past := self.history.with_phrase(phrase_id):
            if past.typed is not None:
                return self.scratch.add_typed(qbp.TypedNotes(past.typed), phrase_id)
            with self.scratch.new_file("phrase") as path:
                if not self.history.copy_phrase(past, path):
                    raise _phrase_is_gone()
                return self.scratch.add_upload(path, past.name, lambda: None, phrase_id)
        raise _phrase_is_gone()


def _phrase_is_gone() -> HTTPException:
    return HTTPException(404, "The server no longer has that phrase. Give it again.")


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Shared = Annotated[Context, Depends(_context)]
