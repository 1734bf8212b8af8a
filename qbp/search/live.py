"""Put together what several looks at a growing recording found, and decide when that is enough."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qbp.features.convnet import sigmoid
from qbp.results import CONFIDENT
from qbp.search.judge.chains import Leeway, Link, chains, evidence_of
from qbp.search.judge.peaks import likeliest_song_first, pick_peaks
from qbp.search.judge.several import chance_odds, several_inputs, several_odds
from qbp.types import Match

# A singer's key drifts, and nobody counts out the rests between two lines.
LEEWAY = Leeway(key=1.0, early=2.0, late=10.0, gap=12.0)
# Every look is another chance to be wrong, so each is worth these log odds less than one search.
LOOK_COST = 1.0
# Listening may stop once a song has this confidence in two looks running.
SURE_TWICE = 0.9


class Look(NamedTuple):
    """The matches for the seconds from `start` to `end`, on a clock that begins at `start`."""

    start: float
    end: float
    matches: Sequence[Match]


@dataclass(frozen=True, eq=False)
class _Found(Link):
    match: Match


def combined(looks: Sequence[Look], n_songs: int) -> list[Match]:
    """The matches so far, best first, on the recording's clock. The latest look comes last."""
    apart, chance, by_song = _not_overlapping(looks), chance_odds(n_songs), defaultdict(list)
    for look in apart:
        for match in look.matches:
            by_song[match.song_id].append(_as_link(match, look, chance))
    matches = []
    for links in by_song.values():
        own = [_joined(chain, len(apart)) for chain in chains(links, LEEWAY)]
        verdict = max(max(m.confidence or 0, m.song_confidence or 0) for m in own)
        matches += [replace(match, song_confidence=verdict) for match in own]
    return likeliest_song_first(pick_peaks(matches))


def is_settled(now: Sequence[Match], before: Sequence[Match]) -> bool:
    """Whether listening may stop, given the matches after this look and after the one before."""
    same = (match for match in before if now and match.song_id == now[0].song_id)
    earlier = next(same, None)
    return earlier is not None and all(
        (m.song_confidence or 0) >= SURE_TWICE for m in (now[0], earlier)
    )


def _not_overlapping(looks: Sequence[Look]) -> list[Look]:
    """The same notes must not count twice, and a later look knows more of them."""
    kept: list[Look] = []
    for look in reversed(looks):
        if look.matches and (not kept or look.end <= kept[-1].start + LEEWAY.early / 2):
            kept.append(look)
    return kept


def _as_link(match: Match, look: Look, chance: float) -> _Found:
    first, last = (look.start + (time or 0) for time in (match.query_start, match.query_end))
    match = replace(match, query_start=first, query_end=last, partial=look.start > 0)
    evidence = max(match.score - chance, 0)
    return _Found(first, last, match.start, match.end, -match.transpose, evidence, match)


def _joined(chain: Sequence[_Found], n_looks: int) -> Match:
    """One match from the first link's start to the last one's end."""
    best = max(chain, key=lambda link: link.match.score)
    odds, song = best.match.score, best.match.song_confidence or 0
    if len(chain) > 1:
        further = several_inputs(
            n_further=len(chain) - 1, further=evidence_of(chain) - best.evidence
        )
        odds = max(several_odds(odds, further)[0], odds)
    chance = float(sigmoid(np.array(odds - LOOK_COST)))
    return replace(
        best.match,
        start=chain[0].start,
        end=chain[-1].end,
        score=odds - LOOK_COST,
        confidence=chance,
        confident=chance >= CONFIDENT,
        song_confidence=song / (song + (1 - song) * np.exp(LOOK_COST)),
        partial=len(chain) < n_looks or chain[0].match.partial,
        query_start=chain[0].query_start,
        query_end=chain[-1].query_end,
    )
