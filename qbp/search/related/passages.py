"""From chains of pieces to passages: where each really starts and ends, and which to list."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from qbp.features.settings import FRAME_RATE
from qbp.results import CONFIDENT, Passage
from qbp.search.judge.chains import Link, evidence_of
from qbp.search.judge.extent import FITTING_NOTE, best_run, carried_over
from qbp.search.phrase.rolls import END, FIRST
from qbp.search.related.overlap import common_ends
from qbp.search.related.parts import StoredSong, WholeSong
from qbp.search.related.pieces import HOP, Shared, note_gains
from qbp.search.related.relations import Chain, Relation, support
from qbp.types import SongArrays

# A link with less than this share of its chain's best evidence does not lengthen the passage.
WEAK_LINK = 0.4
# A passage is not listed if better ones cover this share of it in both songs.
COVERED = 0.6
# A song lists at most so many.
MOST_PASSAGES = 24


def passages(songs: SongArrays, whole: WholeSong, relation: Relation) -> list[Passage]:
    """The best and all that are confident, in the order of `whole`."""
    best, *others = relation.chains
    kept, chances = [best], [relation.confidence]
    for chain in others:
        if len(kept) == MOST_PASSAGES or evidence_of(chain) < -relation.chance:
            break
        if not _is_covered(chain, kept):
            own = support(songs, chain)
            chance = min(relation._replace(there=own, back=own).confidence, chances[0])
            if chance >= CONFIDENT:
                kept.append(chain)
                chances.append(chance)
    found = (passage_of(songs, whole, *each) for each in zip(kept, chances, strict=True))
    return sorted(found, key=lambda passage: (passage.query_start, passage.start))


def uncovered(found: Iterable[Passage], better: Sequence[Passage] = ()) -> list[Passage]:
    """The `better` ones, and those of the others that add to what came before them."""
    kept = list(better)
    for passage in found:
        if len(kept) < MOST_PASSAGES and not _is_covered([passage], [[each] for each in kept]):
            kept.append(passage)
    return kept


def _is_covered(
    chain: Sequence[Link | Passage], others: Sequence[Sequence[Link | Passage]]
) -> bool:
    """Whether better chains already pair both of its stretches, as when a chorus returns."""

    def covered(spans: Sequence[tuple[float, float]]) -> bool:
        (start, end), *rest = spans
        times = np.linspace(start, end, 20)
        inside = [(a <= times) & (times <= b) for a, b in rest]
        return bool(np.any(inside, axis=0).mean() > COVERED)

    ends = [(each[0], each[-1]) for each in (chain, *others)]
    return covered([(a.query_start, b.query_end) for a, b in ends]) and covered(
        [(a.start, b.end) for a, b in ends]
    )


def passage_of(
    songs: SongArrays, whole: WholeSong | StoredSong, chain: Chain, confidence: float
) -> Passage:
    best = max(chain, key=lambda link: link.evidence)
    strong = [link for link in chain if link.evidence >= WEAK_LINK * best.evidence]
    # Two singers are seldom at one pitch at one time, so there the notes of the reading decide.
    ends_of = bounds if best.place.reading.is_sung else common_ends
    first, last = (ends_of(songs, whole, link) for link in (strong[0], strong[-1]))
    (query_start, start), (query_end, end) = min(first[0], last[0]), max(first[1], last[1])
    start, end = np.clip([start, end], 0, songs.durations[best.place.song_id]).tolist()
    tempo = np.median([(k.end - k.start) / (k.query_end - k.query_start) for k in strong])
    return Passage(
        round(query_start, 3),
        round(query_end, 3),
        round(start, 3),
        round(end, 3),
        str(best.place.reading.part),
        -best.place.shift,
        round(float(tempo), 3),
        round(confidence, 4),
    )


def bounds(songs: SongArrays, whole: WholeSong | StoredSong, link: Shared) -> list[list[float]]:
    """The start and the end, each in both songs, of the notes around a link that both play."""
    reading = link.place.reading
    first, stop = reading.first_frame, reading.first_frame + reading.n_frames
    around = whole.readings(first - HOP, stop + HOP).values()
    same = (own for own in around if (own.part, own.is_sung) == (reading.part, reading.is_sung))
    place = carried_over(link.place, wider := next(same, reading))
    gains, frames = note_gains(songs, place), wider.first_frame + wider.notes[:, FIRST]
    inside = gains[(first <= frames) & (frames < stop)]
    typical = max(np.percentile(inside if len(inside) else gains, 60), 0)
    notes = wider.notes[best_run(gains.clip(max=1.5 * typical) - FITTING_NOTE * typical)]
    ends = np.array([notes[0, FIRST] + 1, notes[-1, END]], int).clip(0, wider.n_frames - 1)
    return (np.column_stack([wider.first_frame + ends, place.path[ends]]) / FRAME_RATE).tolist()
