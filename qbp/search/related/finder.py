"""From a whole song to the songs that it shares passages with."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, count, islice
from typing import TypeVar

from qbp.features.settings import FRAME_RATE
from qbp.runtime.pools import ThreadPool
from qbp.runtime.threads import map_in_order
from qbp.search.judge.calibration import verdicts
from qbp.search.judge.candidate import Candidate, best_places
from qbp.search.judge.recording import Sample
from qbp.search.judge.several import chance_odds
from qbp.search.phrase.transcription import Transcription
from qbp.search.pipeline import Pipeline
from qbp.search.plan import CLOSE_PASS, N_CLOSE, PASSAGE
from qbp.search.recordings import WHOLE_SONG
from qbp.search.related.parts import StoredSong, WholeSong
from qbp.search.related.pieces import HOP, LENGTH, LIMITS, Shared, first_frames, links_of
from qbp.search.related.relations import AMPLE, Chain, Relation, Support, chains_by_song, support

# Told how many steps are done, and how many there are.
Tell = Callable[[int, int], None]
# One part of a piece, and its places.
Piece = tuple[Transcription, list[Candidate]]
Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Finder:
    """Compares one song with those of a pipeline."""

    def __init__(self, pipeline: Pipeline, song: WholeSong) -> None:
        self._pipeline, self._song = pipeline, song
        self._chance = chance_odds(len(pipeline.songs.durations))
        self._alone = song.as_library and Pipeline(song.as_library, ThreadPool())

    def relations(self, jobs: int | None, tell: Tell) -> list[Relation]:
        """Every piece is sought in all songs, and then again in the best few."""
        firsts, steps = first_frames(self._song.n_frames), count(1)
        tell(0, n_steps := 2 * len(firsts) + 1)

        def each(function: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
            for answer in map_in_order(function, items, jobs=jobs):
                tell(next(steps), n_steps)
                yield answer

        wide = list(each(self._pieces_at, firsts))
        leaders = list(islice(chains_by_song(self._links(chain(*wide))), N_CLOSE))
        if not leaders:
            return []
        close = each(partial(self._looked_closer, self._pipeline.within(leaders)), wide)
        found = [
            (song_id, own)
            for rank, (song_id, own) in enumerate(chains_by_song(chain(*close)).items())
            if rank < N_CLOSE or sum(link.evidence for link in own[0]) > AMPLE / 2
        ]
        relations = list(map_in_order(lambda pair: self._relation(*pair), found, jobs=jobs))
        tell(n_steps, n_steps)
        return relations

    def samples(self, jobs: int | None) -> dict[int, list[Sample]]:
        """What each song has of this one's very sound."""
        recordings, by_song = self._pipeline.recordings, defaultdict(list)
        if (sound := self._song.sound) and recordings.are_indexed:
            in_piece = partial(recordings.in_piece, depth=WHOLE_SONG)
            found = list(chain(*map_in_order(in_piece, sound.pieces(), jobs=jobs)))
            for sample in recordings.joined(sound, found, loops=True):
                by_song[sample.song_id].append(sample)
        return dict(by_song)

    def _pieces_at(self, first: int) -> list[Piece]:
        readings = self._song.readings(first, first + LENGTH).values()
        return [(each, self._pipeline.candidates([each], LIMITS, PASSAGE)) for each in readings]

    def _looked_closer(self, closer: Pipeline, pieces: list[Piece]) -> list[Shared]:
        return self._links(
            (reading, found + closer.ranked([reading], LIMITS, CLOSE_PASS))
            for reading, found in pieces
        )

    def _links(self, pieces: Iterable[Piece]) -> list[Shared]:
        judged = (verdicts(best_places(found), self._pipeline.hours) for _, found in pieces)
        return [link for own in judged for link in links_of(own, self._chance)]

    def _relation(self, song_id: int, chains: list[Chain]) -> Relation:
        there = support(self._pipeline.songs, chains[0])
        # A score's own pieces have no tempo to look for.
        is_plain = there.total >= AMPLE or not self._alone or song_id in self._pipeline.paces
        back = there if is_plain else self._back(song_id, chains[:3])
        return Relation(song_id, chains, there, back, self._chance)

    def _back(self, song_id: int, chains: list[Chain]) -> Support:
        """How well the other song's own pieces around those chains are found in this song."""
        assert self._alone
        pipeline, pieces = self._pipeline, []
        limits = replace(LIMITS, excluded=((song_id, 0, math.inf),))
        other = StoredSong(pipeline.songs, song_id)
        for first in first_frames(other.n_frames):
            middle = (first + HOP) / FRAME_RATE
            if any(own[0].start <= middle <= own[-1].end for own in chains):
                for reading in other.readings(first, first + LENGTH).values():
                    own = self._alone.ranked([reading], LIMITS, CLOSE_PASS)
                    # The rivals cost a scan of the library, which a hopeless piece is not worth.
                    if any(place.odds > self._chance for place in own):
                        pieces.append(
                            (reading, own + pipeline.candidates([reading], limits, PASSAGE))
                        )
        (own_id,) = self._alone.songs.durations
        found = chains_by_song(self._links(pieces)).get(own_id)
        return support(self._alone.songs, found[0]) if found else Support()
