"""Find the passages of one song that return, in other songs or in itself."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from qbp.features.settings import FRAME_RATE
from qbp.search.judge.chains import chains, evidence_of
from qbp.search.mapping.comparison import Comparison
from qbp.search.phrase.transcription import Part
from qbp.search.pipeline import Pipeline
from qbp.search.related.passages import passage_of
from qbp.search.related.pieces import HOP, LEEWAY, LENGTH, Shared
from qbp.search.related.relations import AMPLE, Relation, Support, chains_by_song, support

# A link with this much evidence is followed through the pieces around it, if it is among the best
# so many for each minute. So many are followed into any one song.
_HOPEFUL, _PER_MINUTE, _PER_SONG = 3.5, 4, 3
# Within one song, most that fits at all is a repeat, so only clear links are.
_CLEAR = 7.0
# It is followed for so many pieces either way. No theme is longer.
_REACH = 4
# In seconds. A shorter passage is no theme.
SHORTEST_S = 4.0
# A passage that is less likely than these log odds is not worth keeping.
_FAINTEST = -3.0


class Repeat(NamedTuple):
    """Seconds of one song's `part`, and of an `other` that plays it `key` semitones higher."""

    other: int
    odds: float
    evidence: float
    part: str
    start: float
    end: float
    other_start: float
    other_end: float
    key: int


def repeats_of(pipeline: Pipeline, song_id: int, is_alone: bool) -> list[Repeat]:
    """A passage that lies across two pieces is often found from its other song.

    A song that `is_alone` in asking cannot count on that, and takes twice as many.
    """
    comparison = Comparison(pipeline, song_id)
    firsts = _firsts(comparison, HOP if is_alone else LENGTH)
    links = [link for first in firsts for link in comparison.in_all(first, list(Part))]
    return list(_followed(comparison, links, _HOPEFUL))


def repeats_within(pipeline: Pipeline, song_id: int, is_alone: bool) -> list[Repeat]:
    comparison = Comparison(pipeline, song_id)
    firsts = _firsts(comparison, LENGTH)
    links = [link for first in firsts for link in comparison.in_one(song_id, first, [Part.LEAD])]
    return list(_followed(comparison, links, _CLEAR))


def _firsts(comparison: Comparison, step: int) -> range:
    return range(0, max(comparison.song.n_frames - HOP, 1), step)


def _followed(comparison: Comparison, links: Sequence[Shared], least: float) -> Iterator[Repeat]:
    song = comparison.song
    tried: list[list[Shared]] = []
    most = max(round(_PER_MINUTE * song.n_frames / FRAME_RATE / 60), _PER_MINUTE)
    for seed in sorted(links, key=lambda link: -link.evidence):
        if seed.evidence < least or len(tried) == most:
            break
        other, middle = seed.place.song_id, (seed.query_start + seed.query_end) / 2
        same = [own for own in tried if own[0].place.song_id == other]
        is_known = any(own[0].query_start < middle < own[-1].query_end for own in same)
        if is_known or (len(same) >= _PER_SONG and other != song.song_id):
            continue
        tried.append(chain := _chain_through(comparison, seed))
        if (odds := _odds(comparison, chain)) > _FAINTEST:
            found = passage_of(song.songs, song, chain, 0)
            length = found.query_end - found.query_start
            if other == song.song_id:  # A phrase that repeats at once overlaps itself.
                length = min(length, abs(found.start - found.query_start))
            own = found.query_start, found.query_start + length
            times = *own, found.start, min(found.end, found.start + found.tempo * length)
            if length >= SHORTEST_S:
                yield Repeat(other, odds, evidence_of(chain), found.part, *times, -found.transpose)


def _chain_through(comparison: Comparison, seed: Shared) -> list[Shared]:
    origin, links = seed.place.reading.first_frame, [seed]

    def own_chain() -> list[Shared]:
        """The best may take another repeat, or pass the seed by."""
        found = chains(links, LEEWAY)
        return next(
            own
            for own in found
            if own[0].query_start <= seed.query_start + 2
            and own[-1].query_end >= seed.query_end - 2
        )

    for step in (-HOP, HOP):
        for first in range(origin + step, origin + (_REACH + 1) * step, step):
            before = evidence_of(own_chain())
            if -HOP < first < comparison.song.n_frames - HOP:
                links += comparison.in_one(seed.place.song_id, first, _parts(seed))
            if evidence_of(own_chain()) < before + 0.5:
                break
    return own_chain()


def _parts(link: Shared) -> list[Part]:
    return [link.place.reading.part or Part.MIX]


def _odds(comparison: Comparison, chain: Sequence[Shared]) -> float:
    """As for `related`, the other song's own pieces must find this one."""
    songs, other = comparison.song.songs, chain[0].place.song_id
    there = back = support(songs, chain)
    if (
        there.total < AMPLE
        and other != comparison.song.song_id
        and other not in comparison.pipeline.paces
    ):
        first, stop = (round(FRAME_RATE * s) for s in (chain[0].start, chain[-1].end))
        n_pieces = min(max(round((stop - first - LENGTH) / HOP) + 1, 1), _REACH)
        firsts = [
            first + (stop - first - LENGTH) * i // max(n_pieces - 1, 1) for i in range(n_pieces)
        ]
        near = chain[0].place.reading.first_frame
        found = _at(chain, (k for f in firsts for k in comparison.back(other, f, near, list(Part))))
        back = support(songs, found) if found else Support()
    return Relation(other, [], there, back, comparison.chance).odds


def _at(chain: Sequence[Shared], back: Iterable[Shared]) -> list[Shared]:
    """The best chain of the links that lead back to this one."""
    start, end = chain[0].query_start, chain[-1].query_end
    found = chains_by_song(link for link in back if start < (link.start + link.end) / 2 < end)
    return next(iter(found.values()), [[]])[0]
