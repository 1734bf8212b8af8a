"""The files of an index at one moment, and which songs a user's selectors mean."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from qbp.audio.cue import Track
from qbp.indexing.drives import is_missing
from qbp.indexing.housekeeping import housekeeping_above
from qbp.store.records import Song
from qbp.store.selection import tagged, under
from qbp.text.paths import AnyPath, expand_home
from qbp.text.playlists import is_playlist, read_playlist

Selector = AnyPath | Song

# More songs with copies than this are not looked for on disk at every query.
_FEW_COPIED, _RECHECK_S = 100, 10.0


class Selection(NamedTuple):
    """Songs by id, in order of path. One held by several files goes by the first that exists."""

    songs: Mapping[int, Song]
    ids: frozenset[int]


class Catalogue:
    """Made once for each state of the index, so that a query need not list the songs again."""

    def __init__(
        self, files: Sequence[Song], tracks: Mapping[Path, Sequence[Track]], state: int
    ) -> None:
        self.files = files
        self.state = state
        # By song, since the copy that names a hit may not be the one with the cue sheet.
        self.tracks = {s.id: tracks[s.path] for s in reversed(files) if tracks and s.path in tracks}
        self._everything = _by_id(files)
        self._copied = [key for key, n in Counter(song.id for song in files).items() if n > 1]
        self._missing: list[int] = []
        self._recheck_at = 0.0

    @property
    def everything(self) -> Selection:
        """A file may be deleted while the index stays as it is. Its copy then takes over."""
        if len(self._copied) <= _FEW_COPIED or monotonic() > self._recheck_at:
            if self._missing_copied() != self._missing:
                self._everything = _by_id(self.files)
                self._missing = self._missing_copied()
            self._recheck_at = monotonic() + _RECHECK_S
        return self._everything

    def _missing_copied(self) -> list[int]:
        return [key for key in self._copied if is_missing(self._everything.songs[key].path)]

    def select(self, selectors: Iterable[Selector] | None) -> Selection:
        return self.everything if selectors is None else _by_id(self.files_of(selectors))

    def files_of(self, selectors: Iterable[Selector]) -> list[Song]:
        chosen: list[Song] = []
        places: list[AnyPath] = []
        for selector in selectors:
            if isinstance(selector, Song):
                chosen.append(selector)
            elif is_playlist(path := expand_home(selector)):
                places += read_playlist(path)
            else:
                places.append(path)
                chosen += tagged(self.files, selector) if isinstance(selector, str) else []
        chosen += under(self.files, *places)
        paths = {song.path for song in chosen}
        return [song for song in self.files if song.path in paths]


def _by_id(files: Iterable[Song]) -> Selection:
    songs: dict[int, Song] = {}
    for song in files:
        first = songs.setdefault(song.id, song)
        if first is not song and _drawbacks(song.path) < _drawbacks(first.path):
            del songs[song.id]
            songs[song.id] = song
    return Selection(songs, frozenset(songs))


def _drawbacks(path: Path) -> tuple[bool, bool]:
    return housekeeping_above(path) is not None, is_missing(path)
