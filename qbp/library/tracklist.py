"""Read a long recording, and turn what is played in it into a list of tracks."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from qbp.audio import cue
from qbp.audio.decode import AudioFile
from qbp.errors import AudioError
from qbp.features.settings import SAMPLE_RATE
from qbp.indexing.extract import check_length, limited
from qbp.indexing.report import Progress
from qbp.library.relating import indexed_as
from qbp.library.resources import Only, Resources, Tell
from qbp.notation.written import is_written
from qbp.results import Track
from qbp.runtime.threads import map_in_order
from qbp.search.pipeline import Pipeline
from qbp.search.recordings import Sound
from qbp.search.tracks.rows import rows_of
from qbp.search.tracks.sections import heard_in, sections_of, stored_sections
from qbp.search.tracks.stretch import Stretch
from qbp.store.records import Song

# A shorter gap is the pause between two tracks, and a shorter piece of an album's track its edge.
SHORTEST_S = 5.0


def tracks_in(
    resources: Resources,
    path: Path,
    only: Only,
    jobs: int | None,
    progress: Tell,
    so_far: Callable[[list[Track]], None] | None,
) -> list[Track]:
    songs, catalogue = dict(resources.selection(only).songs), resources.catalogue()
    source: AbstractContextManager[Recording] = opened(path)
    if (own := indexed_as(catalogue.files, path)) and not own.is_score:
        songs.pop(own.id, None)
        sections = stored_sections(resources.indexes().view([own.id]), own.id)
        source = nullcontext(Recording(sections, own.duration))
    with source as heard:
        lister = Lister(resources.pipeline(songs, jobs), songs, catalogue.tracks)
        return lister.tracks(heard, jobs, progress, so_far)


class Recording(NamedTuple):
    """Its `duration` may be a guess, or 0."""

    sections: Iterator[Sound]
    duration: float


@contextmanager
def opened(path: Path) -> Iterator[Recording]:
    if is_written(path):
        raise AudioError(
            f"{path}: is a score, and a track list is of a recording. "
            "`qbp related` finds the tunes in a score."
        )
    try:
        with AudioFile(path) as audio:
            check_length(audio.stated_length or 0)
            yield Recording(
                sections_of(limited(audio.blocks(rate=SAMPLE_RATE))), audio.rough_length
            )
    except AudioError as error:  # The decoder names the file, and the limits cannot.
        raise AudioError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error
    if audio.warning:
        logging.getLogger("qbp").warning("%s", audio.warning)


class Lister(NamedTuple):
    """`songs` are those of the pipeline, and `albums` their cue sheets' tracks, by id."""

    pipeline: Pipeline
    songs: Mapping[int, Song]
    albums: Mapping[int, Sequence[cue.Track]]

    def tracks(
        self,
        recording: Recording,
        jobs: int | None,
        progress: Tell,
        so_far: Callable[[list[Track]], None] | None,
    ) -> list[Track]:
        def tell(done: float, total: float) -> None:
            if progress:
                counts = round(done), max(round(total), 1)
                progress(Progress(*counts, *counts, activity="Listening, in seconds"))

        def hear(section: Sound) -> tuple[float, list[Stretch]]:
            return section.end, heard_in(self.pipeline, section)

        tell(heard := 0.0, recording.duration)
        stretches: list[Stretch] = []
        with closing(map_in_order(hear, recording.sections, jobs=jobs)) as sections:
            for heard, own in sections:
                stretches += own
                if so_far:
                    so_far(self._listed(stretches, heard))
                tell(heard, max(recording.duration, heard + 1))
        tell(max(heard, 1), heard)
        return self._listed(stretches, heard)

    def _listed(self, stretches: Sequence[Stretch], length: float) -> list[Track]:
        tracks, since = [], 0.0
        for row in rows_of(stretches, self.pipeline.songs.durations):
            tracks += [*_unknown(since, row.query_start), *self._named(row, length)]
            since = max(since, row.query_end)
        return [*tracks, *_unknown(since, length)] or [
            Track(None, None, None, 0.0, round(length, 3))
        ]

    def _named(self, row: Stretch, length: float) -> Iterator[Track]:
        """One track, or one for each of an album's that the row runs through."""
        song, album = self.songs[row.song_id], self.albums.get(row.song_id, ())
        start, end = round(max(row.query_start, 0), 3), round(min(row.query_end, length), 3)
        facts = round(row.confidence, 4), row.same_recording, round(-row.key), round(row.tempo, 3)
        whole = Track(song.path, song.title, song.artist, start, end, *facts)
        inner = [t.start for t in album if row.start + SHORTEST_S < t.start < row.end - SHORTEST_S]
        times = [
            round(start + (end - start) * (at - row.start) / (row.end - row.start), 3)
            for at in inner
        ]
        for at, since, until in zip(
            [row.start, *inner], [start, *times], [*times, end], strict=True
        ):
            own = cue.track_at(album, at + SHORTEST_S) or song
            title, artist = own.title or song.title, own.artist or song.artist
            yield replace(whole, title=title, artist=artist, start=since, end=until)


def _unknown(start: float, end: float) -> list[Track]:
    is_long = end - start >= SHORTEST_S
    return [Track(None, None, None, round(start, 3), round(end, 3))] if is_long else []
