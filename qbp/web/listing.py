"""The library's songs at one moment, and where those of an earlier answer are now."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import takewhile
from pathlib import Path

import qbp
from qbp.audio.decode import AudioFile
from qbp.indexing.drives import is_missing
from qbp.store.indexes import Indexes
from qbp.store.records import Sources, Stamp
from qbp.web import models

_NO_SUCH_SONG = -1


class Listing:
    """A song is known by the hash of its sound, which outlasts its path, its tags and its id."""

    def __init__(self, songs: Sequence[qbp.Song], indexes: Sequence[Path]) -> None:
        self.songs, self._indexes = songs, indexes
        self.by_id = {song.id: song for song in songs}
        self.by_path = {song.path: song for song in songs}

    def sounds(self, paths: Iterable[Path]) -> dict[str, str]:
        """The hash of what is at each path."""
        return {str(path): sound for path in paths if (sound := self._sound_at(path))}

    def whereabouts(self, path: Path, sounds: Mapping[str, str]) -> Path:
        """Where the song is that was at `path`. Earlier releases kept no `sounds`.

        One that has left gets a relative path, which no other song can have taken.
        """
        song = self._by_sound.get(sounds.get(str(path)) or self._sound_at(path))
        return song.path if song and not self.is_replaced(song) else path.relative_to(path.anchor)

    def is_replaced(self, song: qbp.Song) -> bool:
        """Whether its file holds another sound by now, which the index does not know yet."""
        if song.is_score or (source := self._sources.get(song.path)) is None:
            return False
        with suppress(OSError, qbp.AudioError):
            if (stamp := Stamp.of(song.path.stat())) != source.files[song.path]:
                return _sound_of(song.path, stamp) != source.content_hash
        return False

    def files_of(self, song: qbp.Song) -> list[Path]:
        return list(self._sources[song.path].files) if song.path in self._sources else []

    def described(self, song: qbp.Song, *, is_missing: bool) -> models.Song:
        folder = "/".join(song.path.parts[self._n_shared_folders : -1])
        return models.Song(
            id=song.id,
            name=models.as_text(song.path.name),
            folder=models.as_text(folder) if song.id != _NO_SUCH_SONG else "",
            title=song.title,
            artist=song.artist,
            album=song.album,
            duration=round(song.duration, 3),
            is_score=song.is_score,
            is_missing=is_missing,
        )

    def at(self, path: Path, title: str | None, artist: str | None) -> models.Song:
        """One that has left stays in its answer, so that the hits keep their numbers."""
        if song := self.by_path.get(path):
            return self.described(song, is_missing=is_missing(path))
        if copied := self._by_sound.get(self._sound_at(path)):
            copy = replace(copied, path=path, title=title, artist=artist)
            return self.described(copy, is_missing=is_missing(path))
        gone = qbp.Song(_NO_SUCH_SONG, path, title, artist, None, 0, 0, 0)
        return self.described(gone, is_missing=True)

    def _sound_at(self, path: Path) -> str:
        return self._sources[path].content_hash.hex() if path in self._sources else ""

    @cached_property
    def _n_shared_folders(self) -> int:
        levels = zip(*(song.path.parts[:-1] for song in self.songs), strict=False)
        return len(list(takewhile(lambda names: len(set(names)) == 1, levels)))

    @cached_property
    def _sources(self) -> dict[Path, Sources]:
        if not self.songs:
            return {}
        with closing(Indexes(self._indexes)) as indexes:
            each = [source for store in indexes.stores[::-1] for source in store.sources()]
        return {path: source for source in each for path in source.files}

    @cached_property
    def _by_sound(self) -> dict[str, qbp.Song]:
        return {sound: song for song in self.songs if (sound := self._sound_at(song.path))}


@lru_cache(256)
def _sound_of(path: Path, stamp: Stamp) -> bytes:
    with AudioFile(path) as audio:
        for _ in audio.skim():
            pass
        return audio.content_hash
