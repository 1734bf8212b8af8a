"""Search a few of a section's pieces in all songs, and follow those found through the others."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from qbp.features.analysis import derive
from qbp.features.settings import FRAME_RATE
from qbp.search.judge.calibration import verdicts
from qbp.search.judge.candidate import Candidate
from qbp.search.judge.chains import keys_apart
from qbp.search.judge.extent import best_run
from qbp.search.judge.several import chance_odds
from qbp.search.phrase.transcription import Part, Transcription
from qbp.search.pipeline import Pipeline
from qbp.search.plan import FOLLOWING_PASS, PASSAGE_PASS
from qbp.search.recordings import Sound
from qbp.search.related.parts import WholeSong
from qbp.search.related.passages import bounds
from qbp.search.related.pieces import HOP, LEEWAY, LENGTH, LIMITS, Shared, first_frames, links_of
from qbp.search.related.relations import Relation, support_of_playing
from qbp.search.tracks.stretch import Stretch

# Every so many pieces one is searched in all songs, and more closely where no song is followed.
_ALWAYS, _IF_UNEXPLAINED = 8, 2
# Up to so many of its songs are followed: the best, and any clear one within these log odds of it.
_N_FOLLOWED, _BEHIND = 3, 2.5
# In the ranker's log odds, a followed song is there, and so clearly that no other need be sought.
_PRESENT, _CLEAR = -2.0, 0.0
# At either end, a piece is chance if it has less than this share of the usual evidence.
_WEAK_END = 0.3
# A piece with this much evidence shows how well the players can be heard.
_UNMISTAKABLE = 7.0
# Beyond them it is followed in shorter pieces, of so many frames and so many apart.
_EDGE_LENGTH, _EDGE_HOP = 100, 43
# It is lost after so many pieces without it, and must have been in so many.
_PATIENCE, _FEWEST_PIECES = 3, 2


def same_notes(pipeline: Pipeline, sound: Sound) -> Iterator[Stretch]:
    arrays = derive(sound.codes)
    listener = _Listener(pipeline, WholeSong.heard(arrays["activations"], arrays["lead"]))
    return listener.stretches(sound.first / FRAME_RATE)


class _Listener:
    def __init__(self, pipeline: Pipeline, whole: WholeSong) -> None:
        self._pipeline, self._whole = pipeline, whole
        self._n_pieces = len(first_frames(whole.n_frames))
        self._chance = chance_odds(len(pipeline.songs.durations))
        self._readings = cache(lambda piece: whole.readings(HOP * piece, HOP * piece + LENGTH))
        self._within = cache(lambda song_id: pipeline.within([song_id]))
        # By song: its links, which were judged among all songs, and its place in each piece.
        self._links: dict[int, list[Shared]] = defaultdict(list)
        self._places: dict[int, dict[int, Candidate | None]] = defaultdict(dict)

    def stretches(self, origin: float) -> Iterator[Stretch]:
        for piece in range(_IF_UNEXPLAINED, self._n_pieces, _ALWAYS):
            self._search(piece)
        for piece in range(0, self._n_pieces, _IF_UNEXPLAINED):
            known = (own.get(piece) for own in self._places.values())
            is_explained = any(place and place.odds >= _CLEAR for place in known)
            if piece % _ALWAYS != _IF_UNEXPLAINED and not is_explained:
                self._search(piece)
        for song_id, places in self._places.items():
            present = np.array(sorted(piece for piece, place in places.items() if place))
            for run in np.split(present, 1 + np.flatnonzero(np.diff(present) > _PATIENCE)):
                links = _without_weak_ends([places.get(i) for i in range(run[0], run[-1] + 1)])
                if stretch := self._stretch(song_id, links, origin):
                    yield stretch

    def _search(self, piece: int) -> None:
        links: list[Shared] = []
        for reading in self._readings(piece).values():
            found = self._pipeline.candidates([reading], LIMITS, [PASSAGE_PASS])
            links += links_of(verdicts(found, self._pipeline.hours), self._chance)
        best: dict[int, Candidate] = {}
        for link in sorted(links, key=lambda link: -link.place.odds):
            if link.place.odds > _PRESENT:
                self._links[link.place.song_id].append(link)
                best.setdefault(link.place.song_id, link.place)
        leaders = list(best.values())[:_N_FOLLOWED]
        for place in leaders:
            if place is leaders[0] or place.odds >= max(leaders[0].odds - _BEHIND, _CLEAR):
                self._follow(piece, place)

    def _follow(self, piece: int, seed: Candidate) -> None:
        places = self._places[seed.song_id]
        places[piece] = seed
        for step in (-1, 1):
            at, last = piece + step, piece
            patience = _PATIENCE if seed.odds >= _CLEAR else _PATIENCE - 1
            while 0 <= at < self._n_pieces and abs(at - last) <= patience:
                if at not in places:
                    places[at] = self._place_in(self._readings(at), seed)
                at, last = at + step, at if places[at] else last

    def _place_in(
        self, readings: Mapping[Part, Transcription], seed: Candidate
    ) -> Candidate | None:
        """In the seed's song and key, by any part. The seed's own is tried first."""
        found = []
        for part in sorted(
            readings, key=lambda part: (part != seed.reading.part, part == Part.BASS)
        ):
            places = self._within(seed.song_id).ranked([readings[part]], LIMITS, FOLLOWING_PASS)
            found += [place for place in places if keys_apart(place.key, seed.key) <= LEEWAY.key]
            if any(place.odds >= _CLEAR for place in found):
                break
        best = max(found, key=lambda place: place.odds, default=None)
        return best if best and best.odds > _PRESENT else None

    def _outermost(self, link: Shared, step: int) -> Shared:
        """A piece fails if half of it is another tune, or goes back to this one's start."""
        edge = (
            round(FRAME_RATE * link.query_end) - _EDGE_LENGTH
            if step > 0
            else round(FRAME_RATE * link.query_start)
        )
        n_misses = 0
        for first in range(edge + step * _EDGE_HOP, edge + step * (LENGTH + HOP), step * _EDGE_HOP):
            if n_misses == 2 or not -_EDGE_HOP < first < self._whole.n_frames - _EDGE_HOP:
                break
            place = self._place_in(self._whole.readings(first, first + _EDGE_LENGTH), link.place)
            if place and place.odds >= _CLEAR:
                link, n_misses = Shared.at(place, place.odds - _PRESENT), 0
            else:
                n_misses += 1
        return link

    def _stretch(self, song_id: int, run: list[Shared], origin: float) -> Stretch | None:
        songs, since, until = self._pipeline.songs, run[0].query_start, run[-1].query_end
        links = [
            k for k in self._links[song_id] if since <= (k.query_start + k.query_end) / 2 <= until
        ]
        if not links or len(run) < min(_FEWEST_PIECES, self._n_pieces):
            return None
        if song_id in self._pipeline.paces and _fits_in_part(run):
            return None
        there, places = support_of_playing(songs, links + run), [link.place for link in run]
        odds = Relation(song_id, [], there, there, self._chance).odds
        first, last = run[0], run[-1]
        if odds >= 0:
            first, last = self._outermost(first, -1), self._outermost(last, 1)
        query_start, start = bounds(songs, self._whole, first)[0]
        query_end, end = bounds(songs, self._whole, last)[1]
        return Stretch(
            origin + query_start,
            origin + max(query_end, query_start + 1),
            start,
            end,
            max(places, key=lambda place: place.odds).shift,
            odds,
            song_id,
            float(np.median([place.tempo for place in places])),
            same_recording=False,
            fit=sum(link.evidence for link in run),
            heard=frozenset(s for k in run for s in range(int(k.start), int(k.end) + 1)),
        )


def _without_weak_ends(places: Sequence[Candidate | None]) -> list[Shared]:
    evidence = np.array([place.odds - _PRESENT if place else 0 for place in places])
    kept = places[best_run(evidence - _WEAK_END * np.median(evidence[evidence > 0]))]
    return [Shared.at(place, place.odds - _PRESENT) for place in kept if place]


def _fits_in_part(run: Sequence[Shared]) -> bool:
    """Many tunes share one of their parts. If the rest fits far worse, another tune is played."""
    evidence = np.array([link.evidence for link in run])
    n_pieces = (run[-1].query_start - run[0].query_start) * FRAME_RATE / HOP + 1
    is_strong = evidence >= _WEAK_END * np.percentile(evidence, 80)
    return bool(evidence.max() > _UNMISTAKABLE and is_strong.sum() < n_pieces / 2)
