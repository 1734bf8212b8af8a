"""Find one song's other versions: a few of its pieces nominate songs, and the rest check them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qbp.features import lead
from qbp.features.settings import FRAME_RATE
from qbp.search.judge.chains import Link, evidence_of, keys_apart
from qbp.search.mapping.comparison import Comparison, Span, merged, seconds_in
from qbp.search.phrase.transcription import Part
from qbp.search.pipeline import Pipeline
from qbp.search.recordings import Depth
from qbp.search.related.pieces import HOP, LEEWAY, LENGTH, Shared
from qbp.search.related.relations import Relation, chains_by_song, support_of_playing
from qbp.search.tracks.by_sound import followed
from qbp.search.tracks.sections import stored_sections
from qbp.search.tracks.stretch import Stretch

# One piece in so many is looked up as a recording. A copy wins many votes, so few are compared.
_EVERY, _COPIES = 3, Depth(16, 6, 3)
# So many pieces are searched for by their notes, and more in a song of over so many seconds each.
_N_PROBES, _MOST_PROBES, _PROBE_S = 3, 24, 100
# A stock bass line says little about whose song it is.
_PARTS = Part.LEAD, Part.MIX
# So many songs are checked if they have this much evidence, and so many in all if they have that.
_N_HOPEFUL, _HOPEFUL, _N_LIKELY, _LIKELY = 2, 2.5, 12, 6.0
# The check takes so many pieces at a time, and up to so many, while each step adds this evidence.
_STEP, _MOST_PIECES, _GAIN = 3, 30, 2.5
# A chain with this much evidence counts towards how much the songs share. Only links with that
# much count towards the verdict, since faint ones add up between any two songs of one style.
_SHARED, _CLEAR = 4.0, 3.0


class Tie(NamedTuple):
    """The log odds that a song shares much with an `other`, and the seconds of each that do."""

    other: int
    is_recording: bool
    odds: float
    spans: Sequence[Span]
    other_spans: Sequence[Span]


def ties_of(pipeline: Pipeline, song_id: int, is_alone: bool) -> list[Tie]:
    """A song that `is_alone` in asking is not looked for by the others, and so looks harder."""
    ties = list(_same_recordings(pipeline, song_id))
    comparison, duration = Comparison(pipeline, song_id), pipeline.songs.durations[song_id]
    copies = {tie.other for tie in ties if seconds_in(tie.spans) > duration / 2}
    n_probes = min(max(_N_PROBES, round(duration / _PROBE_S)), _MOST_PROBES) * (1 + is_alone)
    by_song: dict[int, list[Shared]] = defaultdict(list)
    for first in _probes(comparison, n_probes):
        for link in comparison.in_all(first, _PARTS):
            by_song[link.place.song_id].append(link)
    evidence = {other: evidence_of(own) for other, own in by_song.items() if other not in copies}
    for rank, other in enumerate(sorted(evidence, key=lambda i: -evidence[i])[:_N_LIKELY]):
        if evidence[other] >= (_HOPEFUL if rank < _N_HOPEFUL else _LIKELY):
            ties += _same_composition(comparison, other, by_song[other])
    return ties


def _same_recordings(pipeline: Pipeline, song_id: int) -> Iterator[Tie]:
    found: dict[int, list[Stretch]] = defaultdict(list)
    is_heard = song_id not in pipeline.paces and pipeline.recordings.are_indexed
    for section in stored_sections(pipeline.songs, song_id) if is_heard else ():
        pieces = section.pieces()
        for piece in pieces[len(pieces) > _EVERY :: _EVERY]:
            middle = (piece.first / FRAME_RATE + piece.end) / 2
            samples = pipeline.recordings.in_piece(piece, _COPIES._replace(without=song_id))
            for sample in sorted(samples, key=lambda sample: -sample.evidence):
                own = found[sample.song_id]
                if not any(s.query_start < middle < s.query_end for s in own):
                    own.append(followed(pipeline, section, sample))
    for other, own in found.items():
        yield Tie(other, True, max(stretch.evidence for stretch in own), *_spans(own))


def _probes(comparison: Comparison, count: int) -> list[int]:
    """In each of so many equal stretches, the piece with the most singing, or the middle one."""
    song = comparison.song
    (line,) = song.songs.read_windows("lead", [(song.song_id, 0, max(song.n_frames, LENGTH))])
    sung = np.append(0, np.cumsum(lead.CHANCES[line[lead.STRENGTH]]))
    firsts = np.arange(0, len(sung) - LENGTH, HOP)
    chosen = []
    for own in np.array_split(firsts, min(count, -(-len(firsts) // 2))):
        shares = (sung[own + LENGTH] - sung[own]) / LENGTH
        chosen.append(int(own[(shares - 0.2 * abs(np.linspace(-1, 1, len(own)))).argmax()]))
    return chosen


def _same_composition(comparison: Comparison, other: int, links: list[Shared]) -> list[Tie]:
    """Check the pieces around the best link first, and further ones as long as they bear it out."""
    seed, n_frames = max(links, key=lambda link: link.evidence), comparison.song.n_frames
    origin, step = seed.place.reading.first_frame, max(LENGTH, n_frames // _MOST_PIECES)
    nearest = origin - LENGTH, origin + LENGTH
    firsts = [
        *nearest,
        *sorted(range(origin % step, n_frames, step), key=lambda f: abs(f - origin))[1:],
    ]
    firsts = [first for first in dict.fromkeys(firsts) if -HOP < first < n_frames - HOP]
    links = [link for link in links if keys_apart(link.key, seed.key) <= LEEWAY.key]
    for number in range(0, len(firsts), _STEP):
        for first in firsts[number : number + _STEP]:
            links += _in_key(comparison, other, first, seed)
        if evidence_of(links) - seed.evidence < _GAIN * (1 + number / _STEP / 2):
            break
    shared = [
        k for chain in chains_by_song(links)[other] if evidence_of(chain) >= _SHARED for k in chain
    ]
    if not (clear := [link for link in shared if link.evidence >= _CLEAR]):
        return []
    there = support_of_playing(comparison.song.songs, clear)
    odds = Relation(other, [], there, there, comparison.chance).odds
    return [Tie(other, False, odds, *_spans(shared))]


def _in_key(comparison: Comparison, other: int, first: int, seed: Shared) -> list[Shared]:
    """By the seed's part, or failing that by the other."""
    links: list[Shared] = []
    for part in sorted(_PARTS, key=lambda part: part != seed.place.reading.part):
        found = comparison.in_one(other, first, [part])
        links += [link for link in found if keys_apart(link.key, seed.key) <= LEEWAY.key]
        if any(link.evidence >= _SHARED for link in links):
            break
    return links


def _spans(links: Iterable[Link]) -> tuple[list[Span], list[Span]]:
    rows = np.array([(k.query_start, k.query_end, k.start, k.end) for k in links]).round(1).tolist()
    return merged((a, b) for a, b, _, _ in rows), merged((a, b) for _, _, a, b in rows)
