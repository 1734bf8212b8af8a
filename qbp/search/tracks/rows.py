"""From the stretches of all sections to one row for each time that a song is played."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise

from qbp.search.judge.chains import keys_apart
from qbp.search.tracks.stretch import Stretch

# One song's stretches are one row over a gap of so many seconds. The gap may be so much longer if
# the song has moved on by as much, to within this share.
_GAP_S, _LONG_GAP_S, _IN_STEP = 9.0, 90.0, 0.08
# A record that stops this near its end and starts this near its beginning is played again.
_ENDS_S = 10.0
# A song that is quoted or sampled is not played. That takes so many of its seconds, as the same
# recording or by its notes, or else this share of them.
_PLAYED_S, _PLAYED_SHARE = {True: 10.0, False: 24.0}, 0.5
# Notes must also last so long, or more than that share of the song.
_LASTS_S = 35.0
# A row goes if better ones cover this share of it.
_COVERED = 0.5


def rows_of(stretches: Iterable[Stretch], durations: Mapping[int, float]) -> list[Stretch]:
    """In order of time. Only recordings overlap, as in a cross-fade."""
    rows: list[Stretch] = []
    for row in sorted(_joined(stretches, durations), key=lambda r: (not r.same_recording, -r.fit)):
        covered = sum(_shared_seconds(row, better) for better in rows)
        if _is_played(row, durations[row.song_id]) and covered < _COVERED * row.length:
            rows.append(row)
    rows.sort(key=lambda row: row.query_start)
    for i, j in pairwise(range(len(rows))):
        rows[i], rows[j] = _parted(rows[i], rows[j])
    return rows


def _is_played(row: Stretch, duration: float) -> bool:
    needed = _PLAYED_SHARE * duration
    is_long = row.same_recording or row.length >= min(_LASTS_S, 1.2 * needed / row.tempo)
    return (
        is_long
        and row.evidence >= 0
        and len(row.heard) >= min(_PLAYED_S[row.same_recording], needed)
    )


def _joined(stretches: Iterable[Stretch], durations: Mapping[int, float]) -> list[Stretch]:
    rows: dict[int, list[Stretch]] = {}
    for stretch in sorted(stretches, key=lambda stretch: stretch.query_start):
        own = rows.setdefault(stretch.song_id, [])
        if own and _goes_on(own[-1], stretch, durations[stretch.song_id]):
            own[-1] = _as_one(own[-1], stretch)
        else:
            own.append(stretch)
    return [row for own in rows.values() for row in own]


def _goes_on(row: Stretch, stretch: Stretch, duration: float) -> bool:
    gap = stretch.query_start - row.query_end
    if abs(stretch.start - row.end - gap * row.tempo) <= 1 + _IN_STEP * abs(gap):
        return gap <= _LONG_GAP_S
    is_again = row.end > duration - _ENDS_S and stretch.start < _ENDS_S and gap > -_ENDS_S
    if row.same_recording and stretch.same_recording:
        return gap <= _GAP_S and not is_again
    is_alike = keys_apart(row.key, stretch.key) < 1 and row.same_recording == stretch.same_recording
    return gap <= _GAP_S and bool(is_alike or min(row.evidence, stretch.evidence) >= 0)


def _as_one(row: Stretch, stretch: Stretch) -> Stretch:
    last = max(row, stretch, key=lambda each: each.query_end)
    new = 1 - _shared_seconds(row, stretch) / stretch.length
    return replace(
        max(row, stretch, key=lambda each: (each.same_recording, each.length)),
        query_start=row.query_start,
        query_end=last.query_end,
        start=row.start,
        end=last.end,
        evidence=max(row.evidence, stretch.evidence),
        fit=row.fit + new * stretch.fit,
        heard=row.heard | stretch.heard,
    )


def _shared_seconds(one: Stretch, other: Stretch) -> float:
    return max(min(one.query_end, other.query_end) - max(one.query_start, other.query_start), 0)


def _parted(first: Stretch, second: Stretch) -> tuple[Stretch, Stretch]:
    """A recording's end is surer than that of notes."""
    if first.query_end <= second.query_start or (first.same_recording and second.same_recording):
        return first, second
    if second.query_end < first.query_end:  # One is played in the middle of the other.
        return first, second
    border = (first.query_end + second.query_start) / 2
    if first.same_recording or second.same_recording:
        border = first.query_end if first.same_recording else second.query_start
    return replace(first, query_end=border), replace(second, query_start=border)
