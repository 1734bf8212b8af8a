"""Ask about every song in worker processes, and turn what they share into groups and themes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from qbp.errors import QbpError
from qbp.features.convnet import sigmoid
from qbp.features.settings import FRAME_RATE, LOWEST_PITCH
from qbp.indexing.report import Progress, Tally
from qbp.indexing.workers import run_each
from qbp.library.arguments import as_list
from qbp.library.findings import Findings, Rows
from qbp.library.resources import Only, Resources, Tell
from qbp.library.searcher import N_GUESSES, check_count
from qbp.notation.notes import Note
from qbp.results import Group, Occurrence, Theme, Version
from qbp.runtime.cores import limited_to
from qbp.runtime.pools import ThreadPool
from qbp.runtime.threads import one_blas_thread
from qbp.search.mapping.grouping import grouped
from qbp.search.mapping.repeats import Repeat, repeats_of, repeats_within
from qbp.search.mapping.themes import Found, Place, themes_in
from qbp.search.mapping.versions import Tie, ties_of
from qbp.search.phrase.rolls import END, FIRST, PITCH
from qbp.search.pipeline import Pipeline
from qbp.store.joined import JoinedSongs
from qbp.store.records import Song

if TYPE_CHECKING:
    from qbp.cluster.connection import Connection

# So many themes are traced, unless more are asked for.
MOST_THEMES = 40
# What one song shares with those of a pipeline, given its id and whether it is alone in asking.
Ask = Callable[[Pipeline, int, bool], Rows]


def mapper_of(resources: Resources, only: Only, jobs: int | None, progress: Tell) -> Mapper:
    check_count("jobs", jobs)
    catalogue, (songs, song_ids) = resources.catalogue(), resources.selection(only)
    files = catalogue.files if only is None else catalogue.files_of(as_list(only))
    view = cast(JoinedSongs, resources.indexes().view(song_ids, portable=True))
    return Mapper(resources.paths, view, songs, files, resources.cluster, jobs, progress)


@dataclass(frozen=True)
class Mapper:
    """`songs` are those of the `view` by id, and `files` all that hold them."""

    indexes: Sequence[Path]
    view: JoinedSongs
    songs: Mapping[int, Song]
    files: Sequence[Song]
    cluster: Connection | None
    jobs: int | None
    progress: Tell

    def groups(self) -> list[Group]:
        """In order of their first file."""
        copies: dict[int, list[Song]] = defaultdict(list)
        for file in self.files:
            copies[file.id].append(file)
        groups = [
            [
                _version(file, len(copies[i]) > 1, tie)
                for i, tie in group.items()
                for file in copies[i]
            ]
            for group in self._grouped
        ]
        alone = copies.keys() - {song_id for group in self._grouped for song_id in group}
        groups += [
            [_version(f, True, None) for f in copies[i]] for i in alone if len(copies[i]) > 1
        ]
        ordered = (sorted(group, key=lambda version: version.song) for group in groups)
        return [Group(songs) for songs in sorted(ordered, key=lambda songs: songs[0].song)]

    def themes(self, *, within: bool, top: int | None) -> list[Theme]:
        """Without `top`, the confident ones, or else a few guesses."""
        group_of = {song_id: song_id for song_id in self.songs}
        for group in self._grouped:
            group_of |= dict.fromkeys(group, min(group))
        repeats: dict[int, list[Repeat]] = defaultdict(list)
        jobs = [(repeats_of, "repeats", "Finding shared passages")] * (len(self.songs) > 1)
        for job in jobs + [(repeats_within, "returns", "Finding passages that return")] * within:
            for song_id, rows in self._asked(*job).items():
                repeats[song_id] += (Repeat(*row) for row in rows)
        most = max(top or 0, MOST_THEMES)

        def tell(done: int) -> None:
            if self.progress:
                self.progress(Progress(done, most, done, most, activity="Tracing themes"))

        tell(0)
        with limited_to(self.jobs), one_blas_thread:
            found = themes_in(Pipeline(self.view, ThreadPool()), repeats, group_of, most, tell)
        tell(most)
        count = top or sum(theme.odds >= 0 for theme in found) or N_GUESSES
        return [self._theme(number, theme) for number, theme in enumerate(found[:count])]

    def _theme(self, number: int, found: Found) -> Theme:
        rows = found.reading.notes[:, [FIRST, END, PITCH]]
        times = ((rows[:, :2] - rows[:, 0].min()) / FRAME_RATE).round(3).tolist()
        pitches = (rows[:, 2] + LOWEST_PITCH).round().astype(int).tolist()
        notes = sorted(Note(a, b, pitch) for (a, b), pitch in zip(times, pitches, strict=True))
        places = list(map(self._occurrence, found.places))
        return Theme(_lettered(number), _chance(found.odds), str(found.reading.part), notes, places)

    def _occurrence(self, place: Place) -> Occurrence:
        song = self.songs[place.song_id]
        start, end = round(place.start, 3), round(min(place.end, song.duration), 3)
        facts = -int(place.shift), round(float(place.tempo), 3), _chance(place.odds)
        return Occurrence(song.path, song.title, song.artist, start, end, *facts)

    @cached_property
    def _grouped(self) -> list[dict[int, Tie]]:
        found = self._asked(ties_of, "versions", "Finding versions") if len(self.songs) > 1 else {}
        ties = {
            song_id: [Tie(*row[:3], *(list(map(tuple, s)) for s in row[3:])) for row in rows]
            for song_id, rows in found.items()
        }
        return grouped(ties, self.view.durations)

    def _asked(self, ask: Ask, job: str, activity: str) -> Mapping[int, Rows]:
        """What each song found: now, or in an earlier run."""
        kept, durations = Findings(self.indexes, job, self.view.fingerprints), self.view.durations
        waiting = sorted(durations.keys() - kept.found.keys(), key=lambda i: -durations[i])
        if waiting:
            tally = Tally(activity, [round(durations[i]) for i in waiting], self.progress)
            task = partial(_ask, ask, self.view, len(waiting) < len(durations) / 4)
            run = run_each(
                task, waiting, jobs=self.jobs, on_crash=self._crashed, cluster=self.cluster
            )
            with closing(run):
                for song_id, rows in run:
                    kept.add(song_id, rows)
                    tally.count(round(durations[song_id]), self.songs[song_id].path)
        return kept.found

    def _crashed(self, song_id: int) -> Rows:
        raise QbpError(
            f"{self.songs[song_id].path}: the process that was comparing it died, perhaps for lack "
            "of memory. Use fewer jobs. What was done is kept."
        )


def _version(file: Song, has_copies: bool, tie: Tie | None) -> Version:
    if has_copies or tie is None:
        return Version(file.path, file.title, file.artist, "identical", 1.0)
    kind = "recording" if tie.is_recording else "composition"
    return Version(file.path, file.title, file.artist, kind, _chance(tie.odds))


def _lettered(number: int) -> str:
    """A to Z, and then AA."""
    return (_lettered(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)


def _chance(odds: float) -> float:
    return round(float(sigmoid(np.array(odds))), 4)


def _ask(ask: Ask, songs: JoinedSongs, is_alone: bool, song_id: int) -> Rows:
    with limited_to(1):
        return ask(_pipeline(songs), song_id, is_alone)


@lru_cache(maxsize=1)
def _pipeline(songs: JoinedSongs) -> Pipeline:
    """A worker loads the library once."""
    return Pipeline(songs, ThreadPool())
