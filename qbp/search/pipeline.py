"""The default method from end to end. `docs/search.md` explains the stages in the same order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import cast
from uuid import UUID, uuid4

from qbp.runtime.pools import Pool, ThreadPool
from qbp.search.align.alignment import Alignment
from qbp.search.align.sung_keys import in_nearest_keys
from qbp.search.candidates.constants import TWO_PASS_HOURS
from qbp.search.candidates.shards import Shards
from qbp.search.judge.calibration import Verdict, as_matches, verdicts, with_caution
from qbp.search.judge.candidate import Candidate, best_places
from qbp.search.judge.extent import cut_to_fit
from qbp.search.judge.ranker import rank
from qbp.search.judge.revision import revised
from qbp.search.lookups import Lookup, align_each, merged
from qbp.search.phrase.readings import read_phrase
from qbp.search.plan import N_CLOSE, PHRASE, SURE, Found, Readings, Round
from qbp.types import Limits, Match, Phrase, Songs


class Pipeline:
    """Answers phrases from one set of songs, whose shards `pool` keeps. Threads may share it."""

    def __init__(
        self, songs: Songs, pool: Pool, *, depth: float = 1, decomposes: bool = True
    ) -> None:
        self.songs, self.shards, self._decomposes = songs, Shards(songs, pool, depth), decomposes
        self.hours, self._depth = self.shards.hours, depth
        self.is_large = self.hours > TWO_PASS_HOURS

    def __call__(self, phrase: Phrase, limits: Limits) -> list[Match]:
        return self.matches(read_phrase(phrase), limits, PHRASE)

    def matches(self, readings: Readings, limits: Limits, rounds: Sequence[Round]) -> list[Match]:
        return as_matches(self.judged(readings, self.candidates(readings, limits, rounds)))

    def candidates(
        self, readings: Readings, limits: Limits, rounds: Sequence[Round] = PHRASE
    ) -> list[Candidate]:
        """The places that the rounds find, best first."""
        found: list[Candidate] = []
        search = uuid4()
        for each in rounds:
            # Whoever asks for more depth wants more than the obvious answer.
            is_wanted = not each.least_hours or (self.hours > each.least_hours and self._depth <= 1)
            if is_wanted and each.when(found):
                searched = self.within(_leading_songs(found)) if each.leading_songs_only else self
                found = best_places(
                    found
                    + searched.ranked(readings, limits, each, search if searched is self else None)
                )
        return found

    def judged(self, readings: Readings, found: list[Candidate]) -> list[Verdict]:
        """Check the best places by the decomposition, and calibrate them all."""
        found = revised(self.songs, found) if self._decomposes else found
        judged = with_caution(verdicts(found, self.hours))
        # A singer misses many notes, and still means the whole phrase.
        if judged and (judged[0].places[0].reading.is_piece or not readings[-1].is_sung):
            places = cut_to_fit(self.songs, readings[-1], judged[0].places)
            judged[0] = judged[0]._replace(places=places)
        return judged

    def ranked(
        self, readings: Readings, limits: Limits, one: Round, search: UUID | None = None
    ) -> list[Candidate]:
        """Scan, align and rank for one round. The rounds of one `search` share their passes."""
        effort = one.effort._replace(coarse=one.effort.coarse or self.is_large)
        lookups = [
            Lookup(reading, view, limits, effort, search and (search, one.sought.__name__, number))
            for number, (reading, view) in enumerate(one.sought(readings))
        ]
        each = zip(lookups, self.aligned(lookups), strict=True)
        return [place for lookup, own in each for place in rank(self.songs, lookup.reading, own)]

    def aligned(self, lookups: Sequence[Lookup]) -> list[list[Alignment]]:
        found = self.shards.search(align_each, partial(merged, lookups), lookups) if lookups else []
        return [
            lookup.allowed(in_nearest_keys(self.songs, lookup.reading, own, lookup.limits))
            for lookup, own in zip(lookups, found, strict=True)
        ]

    def within(self, song_ids: Iterable[int]) -> Pipeline:
        """The same search in a few of the songs, on this machine."""
        return Pipeline(cast(Songs, _SomeSongs(self.songs, song_ids)), ThreadPool())


class _SomeSongs:
    def __init__(self, songs: Songs, song_ids: Iterable[int]) -> None:
        self.durations = {song_id: songs.durations[song_id] for song_id in song_ids}
        self.read_windows = songs.read_windows


def _leading_songs(found: Found) -> list[int]:
    return list(dict.fromkeys(place.song_id for place in found if place.odds >= SURE))[:N_CLOSE]
