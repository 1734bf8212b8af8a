"""Peak-picking: of the places that overlap in a song, keep the best."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from qbp.search.align.alignment import Alignment
from qbp.types import Match

# A repeat may begin as the phrase ends, so a little overlap does not make two places one.
MAX_OVERLAP = 0.3

Place = TypeVar("Place", bound=Match | Alignment)


def pick_peaks(
    places: Iterable[Place],
    *,
    max_overlap: float = MAX_OVERLAP,
    key: Callable[[Place], float] = lambda place: place.score,
) -> list[Place]:
    """Best first by `key`. None shares over `max_overlap` of itself with a better one."""
    peaks: list[Place] = []
    taken: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for place in sorted(places, key=key, reverse=True):
        start, end, others = place.start, place.end, taken[place.song_id]
        allowed = max_overlap * (end - start)
        if all(min(end, last) - max(start, first) <= allowed for first, last in others):
            others.append((start, end))
            peaks.append(place)
    return peaks


def likeliest_song_first(matches: list[Match]) -> list[Match]:
    """Move the likeliest song's best match to the front, with a score to suit. The rest stay."""
    first = max(matches, key=lambda match: match.song_confidence or 0, default=None)
    if first is None or first is matches[0]:
        return matches
    return [replace(first, score=matches[0].score), *(m for m in matches if m is not first)]
