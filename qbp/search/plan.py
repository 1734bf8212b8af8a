"""The rounds of a search and their budgets. The judge is fitted at exactly these settings."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qbp.search.align.alignment import View
from qbp.search.candidates.constants import PREFILTER_HOURS
from qbp.search.judge.candidate import Candidate
from qbp.search.phrase.melody import melody
from qbp.search.phrase.pieces import pieces
from qbp.search.phrase.transcription import Part, Transcription

# In the ranker's log odds: no other round could beat a place, none is likely to, it may be right.
CERTAIN, SURE, POSSIBLE = 3.0, 1.5, 0.0
# More songs than this that are sure are copies, or share a stock figure, and there may be more.
FEW_SONGS = 4
# The close pass is in so many songs.
N_CLOSE = 8
# Above this, a full pass could not keep up with a singer.
LIVE_HOURS = 150

Readings = Sequence[Transcription]
Found = Sequence[Candidate]
Sought = list[tuple[Transcription, View]]


class Effort(NamedTuple):
    """How many `places` are aligned, and how many of those are `ranked`.

    If `prefiltered`, the prefilter chooses where to scan. In a large library it always does.
    Long shots do not grow with the library, which bounds what an absent phrase costs.
    """

    places: float
    ranked: float
    prefiltered: bool = False
    grows: bool = True


class Round(NamedTuple):
    """It runs in a library of so many `hours`, if `when` holds for what was found so far.

    Its `effort` is in shares of the `BUDGETS`. A search that asks for more depth skips a shortcut.
    A round `in_leaders` looks only in the `leading_songs`.
    """

    sought: Callable[[Readings], Sought]
    when: Callable[[Found], bool]
    effort: Effort
    hours: tuple[float, float] = (0, math.inf)
    is_shortcut: bool = False
    in_leaders: bool = False


def whole(readings: Readings) -> Sought:
    """Every reading in the mixes, and the last, which is the tune, in the lead lines too."""
    tunes = [tune for tune in readings[-1:] if tune.part in (None, Part.LEAD)]
    return [*((each, View.MIX) for each in readings), *((tune, View.LEAD) for tune in tunes)]


def loosely(readings: Readings) -> Sought:
    notes = None if readings[-1].is_extract else melody(readings[-1])
    return [(notes, View.LOOSE)] if notes else []


def in_pieces(readings: Readings) -> Sought:
    return [sought for piece in pieces(readings[-1]) for sought in whole([piece])]


def always(found: Found) -> bool:
    return True


def has_any(found: Found) -> bool:
    return bool(found)


def is_in_many_songs(found: Found) -> bool:
    return len({place.song_id for place in found if place.odds >= SURE}) > FEW_SONGS


def is_open(found: Found) -> bool:
    return all(place.odds < CERTAIN for place in found) or is_in_many_songs(found)


def is_unsure(found: Found) -> bool:
    return all(place.odds < SURE for place in found)


def fits_nowhere(found: Found) -> bool:
    return all(place.odds < POSSIBLE for place in found)


def leading_songs(found: Found) -> list[int]:
    """Those that are sure, or near enough to the best that a closer look could put them first."""
    least = min(SURE, found[0].odds - CERTAIN)
    return list(dict.fromkeys(place.song_id for place in found if place.odds >= least))[:N_CLOSE]


# A shard's places are shared out like this. The ranker gets these numbers from the whole library.
BUDGETS = {View.MIX: Effort(1, 120), View.LEAD: Effort(0.3, 48), View.LOOSE: Effort(0.4, 100)}
_LARGE = PREFILTER_HOURS, math.inf

# fmt: off
QUICK_PASS   = Round(whole,     always,           Effort(0.1, 0.3), _LARGE, is_shortcut=True)
FULL_PASS    = Round(whole,     is_open,          Effort(1, 1))
CLOSE_PASS   = Round(whole,     has_any,          Effort(0.06, 0.2), _LARGE, in_leaders=True)
LOOSE_RHYTHM = Round(loosely,   is_unsure,        Effort(1, 1, grows=False))
PIECES       = Round(in_pieces, fits_nowhere,     Effort(0.12, 0.3, grows=False))
PASSAGE_PASS = Round(whole,     always,           Effort(0.1, 0.15, prefiltered=True))
COPIES_PASS  = Round(whole,     is_in_many_songs, Effort(0.4, 1, prefiltered=True))
FOLLOWING_PASS = Round(whole,   always,           Effort(0.015, 0.05))
# fmt: on

# The rounds for a phrase, for a look of a live search, and for a piece of a whole song.
STEADY = QUICK_PASS, FULL_PASS, CLOSE_PASS
PHRASE = *STEADY, LOOSE_RHYTHM, PIECES
LOOK = QUICK_PASS, FULL_PASS._replace(hours=(0, LIVE_HOURS)), CLOSE_PASS
PASSAGE = PASSAGE_PASS, COPIES_PASS
