"""From the ties between songs to groups, which a medley or a shared sample does not join."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from qbp.search.mapping.comparison import seconds_in, seconds_shared
from qbp.search.mapping.versions import Tie

# Two songs are one if they share this much of the shorter, as a recording or by their notes. Notes
# must also last so many seconds, since a riff is no song, unless that is most of both.
_SHARE, _SHORTEST_S, _MOST = {True: 0.5, False: 0.3}, 20.0, 0.7
# Every song is asked about, and one wrong tie joins two groups. So these log odds come off a tie by
# notes, and fewer if each song found the other with more than those.
_CAUTION, _NOTICED = {False: 3.5, True: 1.5}, -1.0
# A medley holds two other songs at places that overlap by less than this share.
_APART = 0.2
# So many seconds of the same recording are a cut from it, and more than a sample.
_CUT_S = 15.0

Ties = Mapping[int, Mapping[int, Tie]]


def grouped(
    found: Mapping[int, Iterable[Tie]], durations: Mapping[int, float]
) -> list[dict[int, Tie]]:
    """For each group, each song's closest tie. `found` are the ties that each song found."""
    ties = _without_medleys(_whole_songs(found, durations), durations)
    groups: list[dict[int, Tie]] = []
    seen: set[int] = set()
    for first in (song_id for song_id in durations if ties.get(song_id)):
        group, waiting = {}, [] if first in seen else [first]
        while waiting:
            if (song_id := waiting.pop()) not in seen:
                seen.add(song_id)
                group[song_id] = max(ties[song_id].values(), key=_closeness)
                waiting += ties[song_id]
        groups += [group] if group else []
    return groups


def _closeness(tie: Tie) -> tuple[bool, float]:
    return tie.is_recording, tie.odds


def _whole_songs(found: Mapping[int, Iterable[Tie]], durations: Mapping[int, float]) -> Ties:
    """Each pair's two directions as one tie, which both songs get."""
    each: dict[tuple[int, int, bool], list[Tie]] = defaultdict(list)
    for song_id, own in found.items():
        for tie in own:
            each[song_id, tie.other, tie.is_recording].append(tie)
            back = Tie(song_id, tie.is_recording, tie.odds, tie.other_spans, tie.spans)
            each[tie.other, song_id, tie.is_recording].append(back)
    ties: dict[int, dict[int, Tie]] = defaultdict(dict)
    for (song_id, other, is_recording), both in sorted(each.items()):  # A recording comes last.
        spans = [span for tie in both for span in tie.spans]
        other_spans = [span for tie in both for span in tie.other_spans]
        # Notes cannot tell where a medley's part ends as well as its very sound can.
        heard = each.get((song_id, other, True), [])
        if any(tie.odds > 0 and min(_seconds(tie)) >= _CUT_S for tie in heard):
            spans = [span for tie in heard for span in tie.spans]
            other_spans = [span for tie in heard for span in tie.other_spans]
        caution = 0 if is_recording else _CAUTION[sum(tie.odds > _NOTICED for tie in both) > 1]
        tie = Tie(other, is_recording, max(tie.odds for tie in both) - caution, spans, other_spans)
        if tie.odds >= 0 and _is_whole(tie, [durations[song_id], durations[other]]):
            ties[song_id][other] = tie
    return ties


def _seconds(tie: Tie) -> tuple[float, float]:
    return seconds_in(tie.spans), seconds_in(tie.other_spans)


def _is_whole(tie: Tie, durations: Sequence[float]) -> bool:
    seconds = _seconds(tie)
    shares = [own / duration for own, duration in zip(seconds, durations, strict=True)]
    if tie.is_recording:  # A loop fills one song with a little of the other.
        return min(seconds) >= _SHARE[True] * min(durations)
    return min(shares) >= _MOST or (max(shares) >= _SHARE[False] and min(seconds) >= _SHORTEST_S)


def _without_medleys(ties: Ties, durations: Mapping[int, float]) -> Ties:
    """A medley keeps only its own copies."""
    cut: set[frozenset[int]] = set()
    for song_id, own in ties.items():
        for one, other in combinations(own.values(), 2):
            shorter = min(seconds_in(one.spans), seconds_in(other.spans))
            if (
                other.other not in ties[one.other]
                and seconds_shared(one.spans, other.spans) < _APART * shorter
            ):
                parts = (
                    tie
                    for tie in (one, other)
                    if seconds_in(tie.spans) < _MOST * durations[song_id]
                )
                cut |= {frozenset((song_id, tie.other)) for tie in parts}
    return {
        song_id: {
            other: tie for other, tie in own.items() if frozenset((song_id, other)) not in cut
        }
        for song_id, own in ties.items()
    }
