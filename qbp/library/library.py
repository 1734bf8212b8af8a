"""The public face of qbp: open a library, add and remove songs, and search them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import platformdirs

from qbp.audio.typed import TypedNotes
from qbp.errors import LibraryError, SettingError
from qbp.features.feature import Feature
from qbp.indexing import upkeep
from qbp.indexing.report import IndexReport, Problem, Progress
from qbp.library.arrays import checked_rate
from qbp.library.catalogue import Catalogue, Selection, Selector
from qbp.library.choosing import choose_features, choose_scorer
from qbp.library.live_search import LiveSearch, warm_up
from qbp.library.phrases import PhraseSource, find_phrases
from qbp.library.scorer_cache import ScorerCache
from qbp.library.searcher import Asked, Request, Searcher, check_count, make_request, name_of
from qbp.library.together import check_together, hits_together
from qbp.results import Group, Hit, RelatedSong, Result, Theme, Track
from qbp.runtime.cores import limited_to
from qbp.runtime.pools import Pool, StreamingPool, ThreadPool
from qbp.runtime.shelf import Shelf
from qbp.runtime.threads import map_in_order, one_blas_thread
from qbp.scorers.base import Scorer, Search
from qbp.scorers.gap import GapScorer
from qbp.search.pipeline import Pipeline
from qbp.store.indexes import Indexes
from qbp.store.records import LibraryInfo, Song
from qbp.store.store import Store
from qbp.text.encodings import check_code_page
from qbp.text.paths import AnyPath, expand_home
from qbp.text.playlists import is_playlist, read_playlist
from qbp.types import Songs

if TYPE_CHECKING:
    from qbp.cluster.connection import Connection
    from qbp.library.mapping import Mapper
    from qbp.store.joined import JoinedSongs


class Library:
    """A music library's index. Use it in a `with` statement, or `close` it. Threads may share it.

    Only `add` creates the file. The other methods raise `LibraryError` while there is none.

    Parameters
    ----------
    path : path or iterable of paths, optional
        The index file. By default `$QBP_INDEX`, or `library.db` in the user's data folder.
        Several are read as one library, which refuses `add`, `remove` and `relocate`.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then analyse and scan the songs.
        It is contacted at once, and `ClusterError` is raised if it does not answer.

    Examples
    --------
    >>> with Library("library.db") as library:
    ...     library.add("~/Music")
    ...     hits = library.search("riff.wav")
    """

    def __init__(
        self, path: AnyPath | Iterable[AnyPath] | None = None, *, scheduler: str | None = None
    ) -> None:
        self.paths = _index_paths(path)
        self.path = self.paths[0]
        self._cluster: Connection | None = None
        self._pool: Pool = self._local_pool()
        if scheduler is not None:
            from qbp.cluster import connection, pool  # Dask is optional, and slow to import.

            self._cluster = connection.Connection(scheduler)
            self._cluster.client()
            self._pool = pool.ClusterPool(self._cluster)
        self._lock = threading.RLock()
        self._indexes: Indexes | None = None
        self._catalogue: Catalogue | None = None
        self._scorers = ScorerCache(self._pool)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the files, and the memory that searches hold here and on a cluster.

        Examples
        --------
        >>> library = Library("library.db")
        >>> library.close()
        """
        with self._lock:
            if self._indexes is not None:
                self._indexes.close()
            self._indexes = self._catalogue = None
            self._scorers = ScorerCache(self._pool)
            if self._cluster is not None:
                self._cluster.close()

    def add(
        self,
        paths: AnyPath | Iterable[AnyPath] = (),
        *,
        prune: bool = False,
        scores: bool = False,
        features: str | Feature | Iterable[str | Feature] = (),
        code_page: str | None = None,
        jobs: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> IndexReport:
        """Index the songs that are new or changed. A bad file is reported, and the rest go on.

        It also upgrades an index from an earlier release, as `docs/libraries.md` describes.

        Parameters
        ----------
        paths : path or iterable of paths
            Audio files, scores, M3U playlists of them, and folders to search at any depth.
        prune : bool
            Drop the files that are gone from `paths`, or from anywhere if there are no paths.
            Those on a drive that is unplugged stay.
        scores : bool
            Take the MIDI files and scores in a folder even if it holds recordings.
        features : str, Feature, or an iterable of them
            Compute these for every song now, rather than when a method first needs them.
        code_page : str, optional
            Read the tags under `paths` that are not Unicode in this one, such as "gbk".
        jobs : int, optional
            How many cores to use, or threads of a cluster's workers. All by default.
        progress : callable, optional
            Given a `Progress` before the first song and after each.

        Examples
        --------
        >>> report = library.add("~/Music")
        >>> for problem in report.failures:
        ...     print(problem.message)
        """
        # A search need not wait for these imports.
        from qbp.indexing.indexer import index_paths
        from qbp.indexing.on_demand import compute_features

        check_count("jobs", jobs)
        check_code_page(code_page)
        wanted = choose_features(_as_list(features))
        if "" in (listed := _as_list(paths)):  # It would mean the working folder.
            raise SettingError("The path to index is empty. Name a file or a folder.")
        named = [each for path in map(_expand, listed) for each in _songs_named(path)]
        store, cluster = self._writable(create=bool(listed)), self._cluster
        report = index_paths(
            store,
            named,
            prune=prune,
            scores=scores,
            code_page=code_page,
            jobs=jobs,
            progress=progress,
            cluster=cluster,
        )
        report.failures.extend(
            compute_features(
                self._open(), wanted, None, jobs=jobs, progress=progress, cluster=cluster
            )
        )
        return report

    def remove(self, paths: AnyPath | Iterable[AnyPath]) -> list[Song]:
        """Drop these files, and those in these folders, from the index, and return them.

        The audio files are not touched, and need not exist.

        Examples
        --------
        >>> dropped = library.remove("~/Music/Podcasts")
        """
        store = self._writable()
        folders = _as_list(paths)
        if "" in folders:  # It would mean everything under the working folder.
            raise SettingError("The path to remove is empty. Name a file or a folder.")
        removed = self._listing().files_of(map(Path, folders))
        store.remove_files(song.path for song in removed)
        return removed

    def relocate(self, old: AnyPath, new: AnyPath) -> list[Path]:
        """Record that the files under `old` are now under `new`, and return their new paths.

        Examples
        --------
        >>> moved = library.relocate("/media/old-disk/Music", "~/Music")
        """
        return upkeep.relocate(self._writable(), expand_home(old), expand_home(new))

    def check(self, *, progress: Callable[[Progress], None] | None = None) -> list[Problem]:
        """Read back every song's data, and return a problem for each file to remove and add.

        Examples
        --------
        >>> damaged = [problem.path for problem in library.check()]
        """
        return upkeep.check(self._open().stores, progress)

    def songs(self, *, only: Selector | Iterable[Selector] | None = None) -> list[Song]:
        """List the songs in order of path. `only` narrows them as it does for `search`.

        Examples
        --------
        >>> for song in library.songs(only="~/Music"):
        ...     print(song.title, song.duration)
        """
        return list(self._listing().select(_as_selectors(only)).songs.values())

    def info(self) -> LibraryInfo:
        """Describe the index: its size, its format and its analysis settings.

        Several are added up, under the path of the first.

        Examples
        --------
        >>> info = library.info()
        >>> print(f"{info.n_songs} songs, {info.hours:.1f} hours")
        """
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
        track: int | None = None,
        channel: int | None = None,
        method: str | Scorer = "gap",
        settings: Mapping[str, object] | None = None,
        progress: Callable[[Progress], None] | None = None,
        so_far: Callable[[list[Hit]], None] | None = None,
    ) -> list[Hit]:
        """Find where a phrase sounds, best first.

        Parameters
        ----------
        phrase : path, array or TypedNotes
            An audio, MIDI, MusicXML or ABC file, samples with up to 8 channels on either axis,
            or the names of notes. Written music of over 60 s is searched in pieces.
        sample_rate : float, optional
            In Hz. An array needs it.
        start, end : float, optional
            Take the phrase from between these times, in seconds. If the file is a song of the
            library, that very place is left out of the hits.
        top : int, optional
            Return the best so many hits, confident or not. By default, return every confident hit
            and the best in each likely song. If there are none, return guesses in five songs.
        only : str, path, Song, or an iterable of them, optional
            Search just the songs that any of these selects. A path selects a file, a folder or
            a playlist's songs. So does a string, which also selects those with it in their artist,
            album or title.
        tempo : float or (float, float), optional
            The phrase's speed over the song's, within 0.25 to 4. By default 0.68 to 1.71, and
            slower and uneven playing too if that finds nothing sure. A given tempo is obeyed.
        transpose : int or (int, int), optional
            The phrase's pitch minus the song's, in semitones. By default any.
        track, channel : int, optional
            Take only this track of a MIDI file or a score, counted from 0, or this MIDI channel,
            from 1 to 16. Other phrases ignore them.
        method : str or Scorer
            The retrieval method.
        settings : mapping, optional
            Values for the parameters of a method that is given by name.
        progress : callable, optional
            Given a `Progress` while a feature that the method needs is computed, on first use.
        so_far : callable, optional
            Given the first answer as soon as there is one, and then each better one, while a
            search by "gap" or "scan" goes on. If it raises, the search stops.

        Raises
        ------
        AudioError, PhraseError
            If the phrase cannot be read, or cannot be searched for. Finding nothing is no error.

        Examples
        --------
        >>> for hit in library.search("riff.wav", top=3):
        ...     print(hit.song.name, hit.start, hit.confidence)
        >>> hits = library.search(TypedNotes("E E F G G F E D"))
        """
        request = make_request(sample_rate, start, end, top, tempo, transpose, track, channel)
        searcher = self._searcher(request, only, choose_scorer(method, settings), 1, None, progress)
        with one_blas_thread:
            return searcher.hits(_expand_phrase(phrase), so_far=so_far)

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
        track: int | None = None,
        channel: int | None = None,
        method: str | Scorer = "gap",
        settings: Mapping[str, object] | None = None,
        progress: Callable[[Progress], None] | None = None,
        so_far: Callable[[Result], None] | None = None,
    ) -> Iterator[Result]:
        """Search for files, folders of them, arrays or typed notes on `jobs` cores, by default all.

        Results come in the order of the phrases, each as soon as it is ready. A book gives one for
        each tune. A phrase that fails gives a result with an `error`. The other parameters are
        those of `search`, but `so_far` is given a `Result`, on the thread that searches.

        Examples
        --------
        >>> for result in library.search_many(["riff.wav", "riff.mid"]):
        ...     print(result.query, result.error or len(result.hits))
        """
        check_count("jobs", jobs)
        request = make_request(sample_rate, start, end, top, tempo, transpose, track, channel)
        scorer = choose_scorer(method, settings)
        sources = find_phrases(map(_expand_phrase, _as_list(phrases)), each_tune=track is None)
        searcher = self._searcher(request, only, scorer, len(sources), jobs, progress)
        return map_in_order(
            partial(searcher.result, so_far=so_far), list(enumerate(sources)), jobs=jobs
        )

    def search_together(
        self,
        phrases: Iterable[PhraseSource],
        *,
        jobs: int | None = None,
        sample_rate: float | None = None,
        start: float | None = None,
        end: float | None = None,
        top: int | None = None,
        only: Selector | Iterable[Selector] | None = None,
        tempo: float | tuple[float, float] | None = None,
        transpose: int | tuple[int, int] | None = None,
        track: int | None = None,
        channel: int | None = None,
        method: str | Scorer = "gap",
        settings: Mapping[str, object] | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> list[Hit]:
        """Find one song that holds all of up to eight phrases, each in its own key and tempo.

        A hit's `phrase` says which one it is for, and its `song_confidence` is the chance that the
        song holds them all. `top` counts each phrase's hits, and `method` must be "gap" or "scan".
        The other parameters, and the errors, are those of `search` and `search_many`.

        Examples
        --------
        >>> for hit in library.search_together(["riff.wav", TypedNotes("E E F G G F E D")]):
        ...     print(hit.song.name, hit.phrase, hit.start, hit.song_confidence)
        """
        check_count("jobs", jobs)
        request = make_request(sample_rate, start, end, top, tempo, transpose, track, channel)
        sources = find_phrases(map(_expand_phrase, _as_list(phrases)))
        asked = [Asked(source, name_of(source, i), request) for i, source in enumerate(sources)]
        with limited_to(jobs):
            return search_asked(self, asked, choose_scorer(method, settings), only, progress)

    def listen(
        self,
        sample_rate: float,
        *,
        top: int | None = None,
        only: Selector | Iterable[Selector] | None = None,
        tempo: float | tuple[float, float] | None = None,
        transpose: int | tuple[int, int] | None = None,
    ) -> LiveSearch:
        """Start a search that is fed samples at `sample_rate` while somebody sings or plays.

        The other parameters are those of `search`.

        Examples
        --------
        >>> live = library.listen(44100)
        >>> while not live.is_done:
        ...     print(live.feed(microphone.read(44100))[:1])
        >>> hits = live.finish()
        """
        request = make_request(None, None, None, top, tempo, transpose, None, None)
        rate = checked_rate(sample_rate)
        searcher = self._searcher(request, only, GapScorer(), 1, None, None)
        warm_up(pipeline := cast(Pipeline, searcher.search))
        return LiveSearch(searcher, pipeline, rate)

    def related(
        self,
        song: AnyPath | Song,
        *,
        top: int | None = None,
        only: Selector | Iterable[Selector] | None = None,
        jobs: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> list[RelatedSong]:
        """Find the songs that share a tune, a bass line or a whole passage with this one.

        Parameters
        ----------
        song : path or Song
            A song of the library, which is then left out and needs no audio. Or any recording,
            MIDI file or score of up to 30 minutes.
        top : int, optional
            Return the best so many songs. By default come all that are confident, or five guesses.
        only : str, path, Song, or an iterable of them, optional
            As for `search`.
        jobs : int, optional
            How many cores to use. All by default.
        progress : callable, optional
            Given a `Progress` as the work goes on, which counts stretches of the song.

        Examples
        --------
        >>> for other in library.related("demo.flac"):
        ...     print(other.song.name, other.confidence, other.passages[0])
        """
        from qbp.library import relating

        check_count("top", top)
        check_count("jobs", jobs)
        path = song.path if isinstance(song, Song) else _expand(song)
        songs = self._selection(only).songs
        if own := relating.indexed_as(self._listing().files, path):
            whole = relating.stored_song(self._open().view([own.id]), own)
        else:
            whole = relating.read_song(path)
        others = {i: other for i, other in songs.items() if own is None or i != own.id}
        if not others:
            return []
        pipeline = self._prepared(GapScorer(), frozenset(others), 1, jobs, None)
        return relating.related_songs(cast(Pipeline, pipeline), others, whole, top, jobs, progress)

    def tracklist(
        self,
        recording: AnyPath | Song,
        *,
        only: Selector | Iterable[Selector] | None = None,
        jobs: int | None = None,
        progress: Callable[[Progress], None] | None = None,
        so_far: Callable[[list[Track]], None] | None = None,
    ) -> list[Track]:
        """Tell what is played when in a DJ set, a broadcast, a concert or a session.

        Parameters
        ----------
        recording : path or Song
            Audio of up to 12 hours. A song of the library is left out, and needs no file.
        only, jobs
            As for `related`.
        progress : callable, optional
            Given a `Progress` as the work goes on, which counts seconds of the recording.
        so_far : callable, optional
            Given the list as far as it goes, after every few minutes of the recording.

        Examples
        --------
        >>> for track in library.tracklist("demo.flac"):
        ...     print(track.start, track.end, track.song or "unknown")
        """
        from qbp.library.relating import indexed_as
        from qbp.library.tracklist import Lister, Recording, opened
        from qbp.search.tracks.sections import stored_sections

        check_count("jobs", jobs)
        path = recording.path if isinstance(recording, Song) else _expand(recording)
        songs, catalogue = dict(self._selection(only).songs), self._listing()
        source: AbstractContextManager[Recording] = opened(path)
        if (own := indexed_as(catalogue.files, path)) and not own.is_score:
            songs.pop(own.id, None)
            sections = stored_sections(self._open().view([own.id]), own.id)
            source = nullcontext(Recording(sections, own.duration))
        with source as heard:
            pipeline = self._prepared(GapScorer(), frozenset(songs), 1, jobs, None)
            lister = Lister(cast(Pipeline, pipeline), songs, catalogue.tracks)
            return lister.tracks(heard, jobs, progress, so_far)

    def groups(
        self,
        *,
        only: Selector | Iterable[Selector] | None = None,
        jobs: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> list[Group]:
        """List the files that hold the same sound, the same recording or the same composition.

        What is worked out is kept, so a later call compares only the songs that are new. If
        `progress` raises, the work stops, and the next call goes on from there.

        Examples
        --------
        >>> for group in library.groups():
        ...     print([(version.song.name, version.kind) for version in group.songs])
        """
        return self._mapper(only, jobs, progress).groups()

    def themes(
        self,
        *,
        only: Selector | Iterable[Selector] | None = None,
        within: bool = False,
        top: int | None = None,
        jobs: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> list[Theme]:
        """List the phrases that recur in more than one song, the most distinctive first.

        The work is kept as for `groups`.

        Parameters
        ----------
        within : bool
            Also take those that return inside one song.
        top : int, optional
            Return so many, confident or not. By default up to 40 that are, or else five guesses.

        Examples
        --------
        >>> for theme in library.themes():
        ...     print(theme.name, [(place.song.name, place.start) for place in theme.places])
        """
        check_count("top", top)
        return self._mapper(only, jobs, progress).themes(within=within, top=top)

    def _mapper(
        self,
        only: Selector | Iterable[Selector] | None,
        jobs: int | None,
        progress: Callable[[Progress], None] | None,
    ) -> Mapper:
        from qbp.library.mapping import Mapper

        check_count("jobs", jobs)
        catalogue, (songs, song_ids) = self._listing(), self._selection(only)
        files = catalogue.files if only is None else catalogue.files_of(_as_list(only))
        view = cast("JoinedSongs", self._open().view(song_ids, portable=True))
        return Mapper(self.paths, view, songs, files, self._cluster, jobs, progress)

    def _local_pool(self) -> Pool:
        return ThreadPool()

    def _open(self, *, create: bool = False) -> Indexes:
        with self._lock:
            if self._indexes is None:
                self._indexes = Indexes(self.paths, create=create)
            return self._indexes

    def _writable(self, *, create: bool = False) -> Store:
        if len(self.paths) > 1:
            raise SettingError(
                f"Only one index can be changed at a time, and {len(self.paths)} are named. "
                "Name just the one to change."
            )
        return self._open(create=create).stores[0]

    def _listing(self) -> Catalogue:
        with self._lock:
            store, former = self._open(), self._catalogue
            state = store.state()
            if former is not None and former.state == state:
                return former
            self._catalogue = Catalogue(store.song_files(), store.tracks(), state)
            if former is not None:
                self._scorers.drop_outdated(self._catalogue.everything.ids, former.everything.ids)
            return self._catalogue

    def _searcher(
        self,
        request: Request,
        only: Selector | Iterable[Selector] | None,
        scorer: Scorer,
        n_phrases: int,
        jobs: int | None,
        progress: Callable[[Progress], None] | None,
    ) -> Searcher:
        catalogue, (songs, song_ids) = self._listing(), self._selection(only)
        search = self._prepared(scorer, song_ids, n_phrases, jobs, progress)
        return Searcher(search, songs, catalogue.files, catalogue.tracks, self._bars, request)

    def _bars(self, song_id: int) -> np.ndarray:
        view = self._open().view([song_id])
        return view.read("bars", song_id) if view.durations else np.empty((2, 0))

    def _selection(self, only: Selector | Iterable[Selector] | None) -> Selection:
        """Never an empty one."""
        catalogue = self._listing()
        if not catalogue.files:
            empty = f"{self.path} holds" if len(self.paths) == 1 else "These indexes hold"
            raise LibraryError(f"{empty} no songs. Add some with `qbp index FOLDER`.")
        selection = catalogue.select(_as_selectors(only))
        if not selection.songs:
            raise SettingError(
                "No song in the index has that folder, artist, album or title. "
                "`qbp list` shows them all."
            )
        return selection

    def _prepared(
        self,
        scorer: Scorer,
        song_ids: frozenset[int],
        n_phrases: int,
        jobs: int | None,
        progress: Callable[[Progress], None] | None,
    ) -> Search:
        with limited_to(jobs):
            return self._scorers.get(
                self._open(), scorer, song_ids, n_phrases=n_phrases, jobs=jobs, progress=progress
            )


class OneSearchLibrary(Library):
    """For a process that makes one search, and so need keep no summaries in memory."""

    def _local_pool(self) -> Pool:
        return StreamingPool(self._shelf)

    def _shelf(self, key: object) -> Shelf:
        root = platformdirs.user_cache_path("qbp", appauthor=False) / "shards"
        return Shelf.under(root, (self.paths, key))


def songs_view(library: Library, song_ids: Iterable[int] | None = None) -> Songs:
    """The stored arrays of some songs or of all, for the parts of qbp that explain a hit."""
    return library._open().view(song_ids, portable=library._pool.is_remote)


def search_asked(
    library: Library,
    asked: list[Asked],
    scorer: Scorer,
    only: Selector | Iterable[Selector] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> list[Hit]:
    """`search_together`, for phrases that each have a name and a cut of their own."""
    check_together(asked, scorer)
    searcher = library._searcher(asked[0].request, only, scorer, len(asked), None, progress)
    with one_blas_thread:
        return hits_together(searcher, asked)


def _index_paths(given: AnyPath | Iterable[AnyPath] | None) -> tuple[Path, ...]:
    """Each file once, however often and by whatever names it is given."""
    default = platformdirs.user_data_path("qbp", appauthor=False) / "library.db"
    by_file: dict[str, Path] = {}
    for path in _as_list(given or ()) or [os.environ.get("QBP_INDEX") or default]:
        by_file.setdefault(os.path.realpath(_expand(path)), _expand(path).absolute())
    return tuple(by_file.values())


def _as_selectors(only: Selector | Iterable[Selector] | None) -> list[Selector] | None:
    return None if only is None else _as_list(only)


def _as_list(items: object) -> list[Any]:
    """Accept one item in place of several. A string or an array is one item."""
    if isinstance(items, Iterable) and not isinstance(items, str | np.ndarray):
        return list(items)
    return [items]


def _expand(path: AnyPath) -> Path:
    return Path(expand_home(path))


def _songs_named(path: Path) -> list[Path]:
    return read_playlist(path) if is_playlist(path) else [path]


def _expand_phrase(phrase: PhraseSource) -> PhraseSource:
    return phrase if isinstance(phrase, np.ndarray | TypedNotes) else expand_home(phrase)
