"""The default method from end to end. `docs/search.md` explains the stages in the same order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import cast
from uuid import UUID, uuid4, uuid5

from qbp.errors import PhraseError
from qbp.features.settings import SAMPLE_RATE
from qbp.runtime.pools import Pool, ThreadPool
from qbp.search.align.alignment import Alignment
from qbp.search.align.sung_keys import in_nearest_keys
from qbp.search.candidates.constants import PREFILTER_HOURS
from qbp.search.candidates.shards import Shards
from qbp.search.judge.calibration import Verdict, as_matches, verdicts, with_caution
from qbp.search.judge.candidate import Candidate, best_places
from qbp.search.judge.extent import cut_to_fit
from qbp.search.judge.ranker import rank
from qbp.search.judge.recording import with_samples
from qbp.search.judge.revision import revised
from qbp.search.lookups import Lookup, align_each, merged
from qbp.search.pacing import PacedScores, at_standard_pace, paced_limits, paces_of
from qbp.search.phrase.readings import read_phrase
from qbp.search.plan import PHRASE, STEADY, Found, Readings, Round, leading_songs
from qbp.search.recordings import Recordings, Sound
from qbp.types import Limits, Match, Phrase, SongArrays, is_excluded

Tell = Callable[[list[Match]], None]


class Pipeline:
    """Answers phrases from one set of songs, whose shards `pool` keeps. Threads may share it."""

    def __init__(
        self, songs: SongArrays, pool: Pool, *, depth: float = 1, decomposes: bool = True
    ) -> None:
        self.songs, self._depth, self._decomposes = songs, depth, decomposes
        self.hours, self.paces = sum(songs.durations.values()) / 3600, paces_of(songs)
        tunes = {song_id for song_id, pace in self.paces.items() if not pace.is_arrangement}
        self.shards = Shards(songs, pool, depth, without=tunes)
        self.recordings = Recordings(songs, self.shards)
        self.is_large = self.shards.hours > PREFILTER_HOURS
        self._scores = Pipeline(PacedScores(songs), pool, depth=depth) if self.paces else None

    def __call__(self, phrase: Phrase, limits: Limits, tell: Tell | None = None) -> list[Match]:
        """`tell` is given the matches so far, before each further round."""
        is_recorded = phrase.notes is None and self.recordings.are_indexed
        sound = Sound.of(phrase.samples) if is_recorded else None
        samples = self.recordings.find(sound, limits) if sound else []

        def answer(judged: list[Verdict]) -> list[Match]:
            return with_samples(as_matches(judged), samples, len(phrase.samples) / SAMPLE_RATE)

        def tell_so_far(found: Found) -> None:
            if tell and (samples or found):
                tell(answer(with_caution(verdicts(found, self.hours))))

        tell_so_far([])
        try:
            readings = read_phrase(phrase)
        except PhraseError:
            if samples or (sound and sound.is_percussive):
                return answer([])
            raise
        found = self.candidates(readings, limits, STEADY if samples else PHRASE, tell_so_far)
        return answer(self.judged(readings, found))

    def matches(self, readings: Readings, limits: Limits, rounds: Sequence[Round]) -> list[Match]:
        return as_matches(self.judged(readings, self.candidates(readings, limits, rounds)))

    def candidates(
        self,
        readings: Readings,
        limits: Limits,
        rounds: Sequence[Round] = PHRASE,
        tell: Callable[[Found], None] | None = None,
    ) -> list[Candidate]:
        """The places that the rounds find, best first."""
        found: list[Candidate] = []
        search = uuid4()
        for each in filter(self._is_wanted, rounds):
            if not each.when(found):
                continue
            if found and tell:
                tell(found)
            if each.in_leaders:
                more = self.within(leading_songs(found)).ranked(readings, limits, each)
            else:
                more = self.ranked(readings, limits, each, search)
            found = best_places(found + more)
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
        """Scan, align and rank for one round."""
        lookups = self.lookups(readings, limits, one, search) if self.shards.hours else []
        each = zip(lookups, self.aligned(lookups), strict=True)
        found = [place for lookup, own in each for place in rank(self.songs, lookup.reading, own)]
        return found + self._in_scores(readings, limits, one, search)

    def lookups(
        self, readings: Readings, limits: Limits, one: Round, search: UUID | None = None
    ) -> list[Lookup]:
        """The rounds of one `search` share their passes of the prefilter."""
        effort = one.effort._replace(prefiltered=one.effort.prefiltered or self.is_large)
        return [
            Lookup(reading, view, limits, effort, search and (search, one.sought.__name__, number))
            for number, (reading, view) in enumerate(one.sought(readings))
        ]

    def aligned(self, lookups: Sequence[Lookup]) -> list[list[Alignment]]:
        found = self.shards.search(align_each, partial(merged, lookups), lookups) if lookups else []
        return [
            lookup.allowed(in_nearest_keys(self.songs, lookup.reading, own, lookup.limits))
            for lookup, own in zip(lookups, found, strict=True)
        ]

    def within(self, song_ids: Iterable[int]) -> Pipeline:
        """The same search in a few of the songs, on this machine."""
        return Pipeline(cast(SongArrays, _SomeSongs(self.songs, song_ids)), ThreadPool())

    def _in_scores(
        self, readings: Readings, limits: Limits, one: Round, search: UUID | None
    ) -> list[Candidate]:
        if self._scores is None:
            return []
        paced = one._replace(sought=at_standard_pace(one.sought))
        found = self._scores.ranked(
            readings, paced_limits(limits), paced, search and uuid5(search, "scores")
        )
        written = map(cast(PacedScores, self._scores.songs).as_written, found)
        return [at for at in written if not is_excluded(limits, at.song_id, at.start, at.end)]

    def _is_wanted(self, one: Round) -> bool:
        least, most = one.hours
        return least <= self.hours <= most and not (one.is_shortcut and self._depth > 1)


class _SomeSongs:
    def __init__(self, songs: SongArrays, song_ids: Iterable[int]) -> None:
        self.durations = {song_id: songs.durations[song_id] for song_id in song_ids}
        paces = paces_of(songs)
        self.paces = {song_id: paces[song_id] for song_id in self.durations if song_id in paces}
        self.read_windows = songs.read_windows
