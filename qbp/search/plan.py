"""The rounds of a search and their budgets. The judge is fitted at exactly these settings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from qbp.search.align.alignment import View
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

Readings = Sequence[Transcription]
Found = Sequence[Candidate]
Sought = list[tuple[Transcription, View]]


class Effort(NamedTuple):
    """How many `places` are aligned, and how many of those are `ranked`.

    If it is `coarse`, the scans work at a lower rate, at least at first.
    """

    places: float
    ranked: float
    coarse: bool = False


class Round(NamedTuple):
    """It runs in a library of over `least_hours`, if `when` holds for what was found so far.

    Its `effort` is in shares of the `BUDGETS`.
    """

    sought: Callable[[Readings], Sought]
    when: Callable[[Found], bool]
    effort: Effort
    least_hours: float = 0
    leading_songs_only: bool = False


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


def is_in_many_songs(found: Found) -> bool:
    return len({place.song_id for place in found if place.odds >= SURE}) > FEW_SONGS


def is_settled(found: Found) -> bool:
    return any(place.odds >= CERTAIN for place in found) and not is_in_many_songs(found)


def is_open(found: Found) -> bool:
    return not is_settled(found)


def is_unsure(found: Found) -> bool:
    return all(place.odds < SURE for place in found)


def fits_nowhere(found: Found) -> bool:
    return all(place.odds < POSSIBLE for place in found)


# A shard's places are shared out like this. The ranker gets these numbers from the whole library.
BUDGETS = {View.MIX: Effort(1, 120), View.LEAD: Effort(0.15, 48), View.LOOSE: Effort(0.45, 100)}

# fmt: off
COARSE_PASS  = Round(whole,     always,           Effort(0.07, 0.3, coarse=True), least_hours=8)
CLOSE_PASS   = Round(whole,     is_settled,       Effort(0.06, 0.2), leading_songs_only=True)
FULL_PASS    = Round(whole,     is_open,          Effort(1, 1))
LOOSE_RHYTHM = Round(loosely,   is_unsure,        Effort(1, 1))
PIECES       = Round(in_pieces, fits_nowhere,     Effort(0.15, 0.3))
PASSAGE_PASS = Round(whole,     always,           Effort(0.1, 0.15, coarse=True))
COPIES_PASS  = Round(whole,     is_in_many_songs, Effort(0.4, 1, coarse=True))
# fmt: on

# The rounds for a look of a live search, for a phrase, and for a piece of a whole song.
STEADY = COARSE_PASS, CLOSE_PASS, FULL_PASS
PHRASE = *STEADY, LOOSE_RHYTHM, PIECES
PASSAGE = PASSAGE_PASS, COPIES_PASS
