"""The public face of qbp: open a library, add and remove songs, and search them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Self, cast

from qbp.errors import SettingError
from qbp.features.feature import Feature
from qbp.indexing import upkeep
from qbp.indexing.report import IndexReport, Problem, Progress
from qbp.library.arguments import as_list, as_path, as_phrase, index_paths, songs_named
from qbp.library.arrays import checked_rate
from qbp.library.choosing import choose_features, choose_scorer
from qbp.library.live_search import LiveSearch, warm_up
from qbp.library.phrases import PhraseSource, find_phrases
from qbp.library.resources import Only, Resources
from qbp.library.searcher import Asked, check_count, make_request, name_of
from qbp.results import Group, Hit, RelatedSong, Result, Theme, Track
from qbp.runtime.cores import limited_to
from qbp.runtime.pools import Pool, ThreadPool
from qbp.runtime.threads import map_in_order, one_blas_thread
from qbp.scorers.base import Scorer
from qbp.scorers.gap import GapScorer
from qbp.search.pipeline import Pipeline
from qbp.store.records import LibraryInfo, Song
from qbp.text.encodings import check_code_page
from qbp.text.paths import AnyPath, expand_home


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
        self.paths = index_paths(path)
        self.path = self.paths[0]
        self._resources = Resources(self.paths, self._local_pool(), scheduler)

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
        self._resources.close()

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
        from qbp.indexing import indexer
        from qbp.indexing.on_demand import compute_features

        check_count("jobs", jobs)
        check_code_page(code_page)
        wanted = choose_features(as_list(features))
        if "" in (listed := as_list(paths)):  # It would mean the working folder.
            raise SettingError("The path to index is empty. Name a file or a folder.")
        named = [each for path in map(as_path, listed) for each in songs_named(path)]
        store, cluster = self._resources.writable(create=bool(listed)), self._resources.cluster
        report = indexer.index_paths(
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
                self._resources.indexes(),
                wanted,
                None,
                jobs=jobs,
                progress=progress,
                cluster=cluster,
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
        store = self._resources.writable()
        folders = as_list(paths)
        if "" in folders:  # It would mean everything under the working folder.
            raise SettingError("The path to remove is empty. Name a file or a folder.")
        removed = self._resources.catalogue().files_of(map(Path, folders))
        store.remove_files(song.path for song in removed)
        return removed

    def relocate(self, old: AnyPath, new: AnyPath) -> list[Path]:
        """Record that the files under `old` are now under `new`, and return their new paths.

        Examples
        --------
        >>> moved = library.relocate("/media/old-disk/Music", "~/Music")
        """
        return upkeep.relocate(self._resources.writable(), expand_home(old), expand_home(new))

    def check(self, *, progress: Callable[[Progress], None] | None = None) -> list[Problem]:
        """Read back every song's data, and return a problem for each file to remove and add.

        Examples
        --------
        >>> damaged = [problem.path for problem in library.check()]
        """
        return upkeep.check(self._resources.indexes().stores, progress)

    def songs(self, *, only: Only = None) -> list[Song]:
        """List the songs in order of path. `only` narrows them as it does for `search`.

        Examples
        --------
        >>> for song in library.songs(only="~/Music"):
        ...     print(song.title, song.duration)
        """
        return list(
            self._resources.catalogue()
            .select(None if only is None else as_list(only))
            .songs.values()
        )

    def info(self) -> LibraryInfo:
        """Describe the index: its size, its format and its analysis settings.

        Several are added up, under the path of the first.

        Examples
        --------
        >>> info = library.info()
        >>> print(f"{info.n_songs} songs, {info.hours:.1f} hours")
        """
        return self._resources.indexes().info()

    def search(
        self,
        phrase: PhraseSource,
        *,
        sample_rate: float | None = None,
        start: float | None = None,
        end: float | None = None,
        top: int | None = None,
        only: Only = None,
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
        searcher = self._resources.searcher(
            request, only, choose_scorer(method, settings), progress=progress
        )
        with one_blas_thread:
            return searcher.hits(as_phrase(phrase), so_far=so_far)

    def search_many(
        self,
        phrases: PhraseSource | Iterable[PhraseSource],
        *,
        jobs: int | None = None,
        sample_rate: float | None = None,
        start: float | None = None,
        end: float | None = None,
        top: int | None = None,
        only: Only = None,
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
        sources = find_phrases(map(as_phrase, as_list(phrases)), each_tune=track is None)
        searcher = self._resources.searcher(request, only, scorer, len(sources), jobs, progress)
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
        only: Only = None,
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
        sources = find_phrases(map(as_phrase, as_list(phrases)))
        asked = [Asked(source, name_of(source, i), request) for i, source in enumerate(sources)]
        with limited_to(jobs):
            return self._resources.search_together(
                asked, choose_scorer(method, settings), only, progress
            )

    def listen(
        self,
        sample_rate: float,
        *,
        top: int | None = None,
        only: Only = None,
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
        searcher = self._resources.searcher(request, only, GapScorer())
        warm_up(pipeline := cast(Pipeline, searcher.search))
        return LiveSearch(searcher, pipeline, rate)

    def related(
        self,
        song: AnyPath | Song,
        *,
        top: int | None = None,
        only: Only = None,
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
        from qbp.library.relating import related_to

        check_count("top", top)
        check_count("jobs", jobs)
        return related_to(self._resources, _path_of(song), only, top, jobs, progress)

    def tracklist(
        self,
        recording: AnyPath | Song,
        *,
        only: Only = None,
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
        from qbp.library.tracklist import tracks_in

        check_count("jobs", jobs)
        return tracks_in(self._resources, _path_of(recording), only, jobs, progress, so_far)

    def groups(
        self,
        *,
        only: Only = None,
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
        from qbp.library.mapping import mapper_of

        return mapper_of(self._resources, only, jobs, progress).groups()

    def themes(
        self,
        *,
        only: Only = None,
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
        from qbp.library.mapping import mapper_of

        check_count("top", top)
        return mapper_of(self._resources, only, jobs, progress).themes(within=within, top=top)

    def _local_pool(self) -> Pool:
        return ThreadPool()


def _path_of(song: AnyPath | Song) -> Path:
    return song.path if isinstance(song, Song) else as_path(song)
