"""Look for pieces of one song of the library, in all the others or in just one."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cache, lru_cache

from qbp.features.settings import FRAME_RATE
from qbp.search.judge.calibration import verdicts
from qbp.search.judge.candidate import Candidate, best_places
from qbp.search.judge.several import chance_odds
from qbp.search.phrase.transcription import Part, Transcription
from qbp.search.pipeline import Pipeline
from qbp.search.plan import FOLLOWING_PASS, PASSAGE_PASS
from qbp.search.related.parts import StoredSong
from qbp.search.related.pieces import LENGTH, LIMITS, Shared, links_of

Span = tuple[float, float]


class Comparison:
    """A piece goes by its first frame."""

    def __init__(self, pipeline: Pipeline, song_id: int) -> None:
        self.pipeline, self.song = pipeline, StoredSong(pipeline.songs, song_id)
        self.chance = chance_odds(len(pipeline.songs.durations))
        self._readings = lru_cache(64)(
            lambda i, first: StoredSong(pipeline.songs, i).readings(first, first + LENGTH)
        )
        self._within = cache(lambda other: pipeline.within([other]))
        # For each part and each piece that was searched in all songs, every song's best place.
        self._rivals: dict[tuple[Part | None, int], list[Candidate]] = {}

    def readings(
        self, first: int, parts: Collection[Part], song_id: int | None = None
    ) -> list[Transcription]:
        found = self._readings(self.song.song_id if song_id is None else song_id, first)
        return [own for part, own in found.items() if part in parts]

    def in_all(self, first: int, parts: Collection[Part]) -> list[Shared]:
        limits = replace(LIMITS, excluded=((self.song.song_id, 0, math.inf),))
        links: list[Shared] = []
        for reading in self.readings(first, parts):
            found = self.pipeline.candidates([reading], limits, [PASSAGE_PASS])
            leaders = {place.song_id: place for place in reversed(found)}
            self._rivals[reading.part, first] = list(leaders.values())
            links += links_of(verdicts(found, self.pipeline.hours), self.chance)
        return links

    def in_one(self, other: int, first: int, parts: Collection[Part]) -> list[Shared]:
        """In its own song, a piece's own place is left out."""
        own = other, first / FRAME_RATE - 2, (first + LENGTH) / FRAME_RATE + 2
        excluded = (own,) if other == self.song.song_id else ()
        return [
            k
            for each in self.readings(first, parts)
            for k in self._judged(each, other, first, excluded)
        ]

    def back(self, other: int, first: int, near: int, parts: Collection[Part]) -> list[Shared]:
        """A piece of the other song in this one, which was searched `near` that frame."""
        each = self.readings(first, parts, other)
        return [k for own in each for k in self._judged(own, self.song.song_id, near, (), other)]

    def _judged(
        self,
        reading: Transcription,
        song_id: int,
        near: int,
        excluded: tuple,
        source: int | None = None,
    ) -> Iterable[Shared]:
        """The nearest piece that has rivals lends them, since its own would cost a scan."""
        limits = replace(LIMITS, excluded=excluded)
        places = best_places(self._within(song_id).ranked([reading], limits, FOLLOWING_PASS))
        if not places or places[0].odds < self.chance:
            return ()
        keys = sorted(self._rivals, key=lambda key: (key[0] != reading.part, abs(key[1] - near)))
        nearest = self._rivals[keys[0]] if keys else []
        rivals = [rival for rival in nearest if rival.song_id not in (song_id, source)]
        judged = verdicts(places + rivals, self.pipeline.hours)
        return links_of((verdict for verdict in judged if verdict.song_id == song_id), self.chance)


def merged(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that overlap joined."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


def seconds_in(spans: Iterable[Span]) -> float:
    return sum(end - start for start, end in merged(spans))


def seconds_shared(spans: Collection[Span], others: Collection[Span]) -> float:
    return seconds_in(spans) + seconds_in(others) - seconds_in([*spans, *others])
