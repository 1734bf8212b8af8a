"""Measures of retrieval, as shares from 0 to 1. Hits come best first, and times are seconds.

A hit is right if it names the song and starts within 1 s of a place that no better hit has claimed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from qbp.evaluation.labelled import Place
from qbp.results import Hit, is_in_likely_song

HARD_SIX = ("timbre", "live", "hummed", "real-stem", "real-replayed", "real-live")
TOLERANCE_S = 1.0
_COVERED_SHARE = 0.4
# A repeat may start this long before the last note of the one before has ended.
_ALLOWED_OVERLAP_S = 0.5


@dataclass(frozen=True)
class Judgement:
    """One query's outcome.

    `song_rank` is None if the right song is not listed, and `precision` if no hit is confident.
    A hit is sure if it is confident, or its song is likely.
    """

    first_is_right: bool
    song_rank: int | None
    precision: float | None
    recall: float
    first_is_sure: bool
    any_is_sure: bool


def judge(hits: Sequence[Hit], truth: Sequence[Place]) -> Judgement:
    """Compare one query's hits with the places where its phrase sounds."""
    confident = [hit for hit in hits if hit.confident]
    right = _right_hits(confident, truth)
    return Judgement(
        first_is_right=bool(_right_hits(hits[:1], truth)),
        song_rank=min(_right_ranks(hits, truth), default=None),
        precision=len(right) / len(confident) if confident else None,
        recall=_mean(any(_covers(hit, place) for hit in right) for place in _to_find(truth)),
        first_is_sure=any(map(is_in_likely_song, hits[:1])),
        any_is_sure=any(map(is_in_likely_song, hits)),
    )


def gains(hits: Sequence[Hit], truth: Sequence[Place]) -> list[float | None]:
    """For each hit in turn, the recall that it adds if it is right, or None if it is wrong."""
    right = set(map(id, _right_hits(hits, truth)))
    wanted = _to_find(truth)
    share = 1 / max(len(wanted), 1)
    added: list[float | None] = []
    for hit in hits:
        left = [place for place in wanted if not (id(hit) in right and _covers(hit, place))]
        added.append(share * (len(wanted) - len(left)) if id(hit) in right else None)
        wanted = left
    return added


def average_precision(hits: Sequence[Hit], truth: Sequence[Place]) -> float:
    """The mean over the occurrences of the precision down to each, or of 0 where it is missed.

    A right hit that adds no recall, as a variant's does, neither helps nor harms.
    """
    total, n_right = 0.0, 0
    for rank, gain in enumerate((gain for gain in gains(hits, truth) if gain != 0), 1):
        if gain is not None:
            n_right += 1
            total += gain * n_right / rank
    return total


def _right_ranks(hits: Sequence[Hit], truth: Sequence[Place]) -> list[int]:
    """The ranks among the songs of those that are right."""
    songs = enumerate({hit.song: hit for hit in hits}.values(), 1)
    return [rank for rank, hit in songs if any(_same_song(hit, place) for place in truth)]


def version_measures(hits: Sequence[Hit], truth: Sequence[Place], n_songs: int) -> dict[str, float]:
    """A whole song's average precision, first right rank among `n_songs`, and precision at ten.

    If no version is listed, the rank is the one to expect were the other songs shuffled.
    """
    ranks, n_versions = _right_ranks(hits, truth), len({place.song for place in truth})
    n_listed = len({hit.song for hit in hits})
    n_unlisted = max(n_songs - n_listed, n_versions)
    return {
        "map": sum(n_right / rank for n_right, rank in enumerate(ranks, 1)) / n_versions,
        "mean_rank": ranks[0] if ranks else n_listed + (n_unlisted + 1) / (n_versions + 1),
        "p@10": sum(rank <= 10 for rank in ranks) / 10,
    }


def hit_at_1(judgements: Sequence[Judgement]) -> float:
    """The share of queries whose first hit is right."""
    return _mean(query.first_is_right for query in judgements)


def song_at(judgements: Sequence[Judgement], rank: int = 1) -> float:
    """The share of queries with the right song among their first `rank` songs."""
    return _mean(query.song_rank is not None and query.song_rank <= rank for query in judgements)


def sure_at_1(judgements: Sequence[Judgement]) -> float:
    """The share of queries whose first hit is sure, and in the right song."""
    return _mean(query.song_rank == 1 and query.first_is_sure for query in judgements)


def mean_reciprocal_rank(judgements: Sequence[Judgement]) -> float:
    """The mean of 1 over the right song's rank, or of 0 where it is not listed."""
    return _mean(1 / query.song_rank if query.song_rank else 0 for query in judgements)


def precision(judgements: Sequence[Judgement]) -> float:
    """The share of confident hits that are right, averaged over the queries that have any."""
    return _mean(query.precision for query in judgements if query.precision is not None)


def recall(judgements: Sequence[Judgement]) -> float:
    """The share of occurrences that right, confident hits cover, averaged over all queries."""
    return _mean(query.recall for query in judgements)


def false_alarms(judgements: Sequence[Judgement]) -> float:
    """The share of queries with a sure hit. Give it those whose phrase is absent."""
    return _mean(query.any_is_sure for query in judgements)


def _right_hits(hits: Sequence[Hit], truth: Sequence[Place]) -> list[Hit]:
    right, unclaimed = [], list(truth)
    for hit in hits:
        distances = {
            position: abs(hit.start - place.start)
            for position, place in enumerate(unclaimed)
            if place.timed and _same_song(hit, place)
        }
        if distances and min(distances.values()) <= TOLERANCE_S:
            del unclaimed[min(distances, key=distances.__getitem__)]
            right.append(hit)
    return right


def _to_find(truth: Sequence[Place]) -> list[Place]:
    """The occurrences, less those that overlap an earlier one, as a looped riff's do."""
    last_in_song: dict[str, Place] = {}
    wanted = []
    for place in sorted(truth, key=lambda place: place.start):
        last = last_in_song.get(place.song)
        if place.required and (last is None or place.start >= last.end - _ALLOWED_OVERLAP_S):
            last_in_song[place.song] = place
            wanted.append(place)
    return wanted


def _covers(hit: Hit, place: Place) -> bool:
    overlap = min(hit.end, place.end) - max(hit.start, place.start)
    return _same_song(hit, place) and overlap >= _COVERED_SHARE * (place.end - place.start)


def _same_song(hit: Hit, place: Place) -> bool:
    return place.song in (str(hit.song), hit.song.name)


def _mean(values: Iterable[float]) -> float:
    return fmean(list(values) or [0.0])
