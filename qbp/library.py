"""The public face of qbp: open a library, add and remove songs, and search them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np
import platformdirs

from qbp.batch import map_in_order, one_blas_thread
from qbp.errors import SettingError, StoreError
from qbp.features.settings import RECORDED
from qbp.indexing.report import IndexReport, Progress
from qbp.phrases import Cut, PhraseSource, find_phrases
from qbp.results import Hit, Result
from qbp.scorers.base import Scorer, Search
from qbp.searcher import Searcher, make_limits
from qbp.store.records import Song, StoreInfo
from qbp.store.selection import matching
from qbp.store.store import Store

AnyPath = str | os.PathLike[str]
Selector = AnyPath | Song


class Library:
    """A music library's index. Use it in a `with` statement, or `close` it. Threads may share it.

    Only `add` creates the file. The other methods raise `StoreError` while there is none.

    Parameters
    ----------
    path : str or path, optional
        The index file. By default `$QBP_INDEX`, or `library.db` in the user's data folder.

    Examples
    --------
    >>> with Library("library.db") as library:
    ...     library.add("~/Music")
    ...     hits = library.search("riff.wav")
    """

    def __init__(self, path: AnyPath | None = None) -> None:
        chosen = path or os.environ.get("QBP_INDEX")
        default = platformdirs.user_data_path("qbp", appauthor=False) / "library.db"
        self.path = _expand(chosen or default).absolute()
        self._lock = threading.RLock()
        self._store: Store | None = None
        self._prepared: dict[tuple[str, frozenset[int]], Search] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the file, and the memory that searches hold."""
        with self._lock:
            if self._store is not None:
                self._store.close()
            self._store = None
            self._prepared.clear()

    def add(
        self,
        paths: AnyPath | Iterable[AnyPath],
        *,
        jobs: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> IndexReport:
        """Index the songs that are new or changed. A bad file is reported, and the rest go on.

        Parameters
        ----------
        paths : path or iterable of paths
            Audio files, and folders to search at any depth.
        jobs : int, optional
            How many cores to use. All by default.
        progress : callable, optional
            Given a `Progress` before the first song and after each.
        """
        from qbp.indexing.indexer import index_paths  # A search need not wait for this import.

        _check_count("jobs", jobs)
        expanded = [_expand(path) for path in _as_list(paths)]
        return index_paths(self._open(create=True), expanded, jobs=jobs, progress=progress)

    def remove(self, paths: AnyPath | Iterable[AnyPath]) -> list[Song]:
        """Drop these files, and those in these folders, from the index, and return them.

        The audio files are not touched, and need not exist.
        """
        store = self._open()
        folders = _as_list(paths)
        if "" in folders:  # It would mean everything under the working folder.
            raise SettingError("The path to remove is empty. Name a file or a folder.")
        removed = _select(store.copies(), map(Path, folders))
        store.remove_files(song.path for song in removed)
        return removed

    def songs(self, *, only: Selector | Iterable[Selector] | None = None) -> list[Song]:
        """List the songs in order of path. `only` narrows them as it does for `search`."""
        return list(_by_id(self._open().copies(), only).values())

    def info(self) -> StoreInfo:
        """Describe the index: its size, its format and its analysis settings."""
        return self._open().info()

    def search(
        self,
        phrase: PhraseSource,
        *,
        sample_rate: float | None = None,
        start: float | None = None,
        end: float | None = None,
        top: int | None = None,
        only: Selector | Iterable[Selector] | None = None,
        tempo: float | tuple[float, float] | None = None,
        transpose: int | tuple[int, int] | None = None,
        method: str = "gap",
    ) -> list[Hit]:
        """Find where a phrase sounds, best first.

        Parameters
        ----------
        phrase : path or array
            An audio or MIDI file, or samples with up to 8 channels on either axis.
        sample_rate : float, optional
            In Hz. An array needs it.
        start, end : float, optional
            Take the phrase from between these times, in seconds. If the file is a song of the
            library, that very place is left out of the hits.
        top : int, optional
            Return the best so many hits, confident or not. By default come all the confident
            hits, or else five guesses.
        only : str, path, Song, or an iterable of them, optional
            Search just the songs that any of these selects. A path selects a file or a folder.
            So does a string, which also selects the songs with it in their artist or title.
        tempo : float or (float, float), optional
            The phrase's speed over the song's, within 0.25 to 4. By default 0.68 to 1.47.
        transpose : int or (int, int), optional
            The phrase's pitch minus the song's, in semitones. By default any.
        method : str
            The retrieval method.

        Raises
        ------
        AudioError, PhraseError
            If the phrase cannot be read, or cannot be searched for. Finding nothing is no error.
        """
        searcher = self._searcher(sample_rate, start, end, top, only, tempo, transpose, method)
        with one_blas_thread:
            return searcher.hits(_expand_phrase(phrase))

    def search_many(
        self,
        phrases: PhraseSource | Iterable[PhraseSource],
        *,
        jobs: int | None = None,
        sample_rate: float | None = None,
        start: float | None = None,
        end: float | None = None,
        top: int | None = None,
        only: Selector | Iterable[Selector] | None = None,
        tempo: float | tuple[float, float] | None = None,
        transpose: int | tuple[int, int] | None = None,
        method: str = "gap",
    ) -> Iterator[Result]:
        """Search for files, folders of them or arrays on `jobs` cores, by default all.

        Results come in the order of the phrases, each as soon as it is ready. A phrase that
        fails gives a result with an `error`. The other parameters are those of `search`.
        """
        _check_count("jobs", jobs)
        searcher = self._searcher(sample_rate, start, end, top, only, tempo, transpose, method)
        sources = find_phrases(map(_expand_phrase, _as_list(phrases)))
        return map_in_order(searcher.result, list(enumerate(sources)), jobs=jobs)

    def _open(self, *, create: bool = False) -> Store:
        with self._lock:
            if self._store is None:
                self._store = Store(self.path, RECORDED, create=create)
            return self._store

    def _searcher(
        self,
        sample_rate: float | None,
        start: float | None,
        end: float | None,
        top: int | None,
        only: Selector | Iterable[Selector] | None,
        tempo: float | tuple[float, float] | None,
        transpose: int | tuple[int, int] | None,
        method: str,
    ) -> Searcher:
        _check_count("top", top)
        limits = make_limits(tempo, transpose)
        cut = Cut(start or 0.0) if end is None else Cut(start or 0.0, end)
        files = self._open().copies()
        if not files:
            raise StoreError(f"{self.path} holds no songs. Add some with `qbp index FOLDER`.")
        songs = _by_id(files, only)
        if not songs:
            raise SettingError(
                "No song in the index has that folder, artist or title. `qbp list` shows them all."
            )
        search = self._prepare(method, frozenset(songs))
        return Searcher(search, songs, files, limits, cut, top, sample_rate)

    def _prepare(self, method: str, song_ids: frozenset[int]) -> Search:
        # An id is never reused, so this key also notices what other processes add and remove.
        key = method, song_ids
        with self._lock:
            if key not in self._prepared:
                scorer = _make_scorer(method)
                self._prepared.clear()  # Each may hold as much memory as the whole library's.
                self._prepared[key] = scorer.prepare(self._open().view(song_ids))
            return self._prepared[key]


def _make_scorer(method: str) -> Scorer:
    from qbp.scorers.gap import GapScorer  # Only a search should wait for numba.

    if method != GapScorer.name:
        raise SettingError(f"There is no method {method!r}. Choose from: {GapScorer.name}.")
    return GapScorer()


def _by_id(files: list[Song], only: Selector | Iterable[Selector] | None) -> dict[int, Song]:
    """The selected songs. One that several files hold goes by the first of them."""
    songs: dict[int, Song] = {}
    for song in files if only is None else _select(files, _as_list(only)):
        songs.setdefault(song.id, song)
    return songs


def _select(files: list[Song], selectors: Iterable[Selector]) -> list[Song]:
    chosen: list[Song] = []
    for selector in selectors:
        if isinstance(selector, Song):
            chosen.append(selector)
            continue
        chosen += matching(files, under=_expand(selector))
        if isinstance(selector, str):
            chosen += matching(files, artist=selector) + matching(files, title=selector)
    paths = {song.path for song in chosen}
    return [song for song in files if song.path in paths]


def _as_list(items: object) -> list[Any]:
    """Accept one item in place of several. A string or an array is one item."""
    if isinstance(items, Iterable) and not isinstance(items, str | np.ndarray):
        return list(items)
    return [items]


def _expand(path: AnyPath) -> Path:
    return Path(_expand_home(path))


def _expand_phrase(phrase: PhraseSource) -> PhraseSource:
    return phrase if isinstance(phrase, np.ndarray) else _expand_home(phrase)


def _expand_home(path: AnyPath) -> str:
    # `Path.expanduser` would respell the rest, and raises for a name such as "~take 2.wav".
    return os.path.expanduser(path)  # noqa: PTH111


def _check_count(name: str, value: int | None) -> None:
    if value is not None and value < 1:
        raise SettingError(f"{name} must be 1 or more, not {value}.")
