"""Judge several pieces that were found in one song: phrases, a live search's looks, or passages.

A piece's evidence is its calibrated log odds above those of a song that is picked blindly.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from qbp.features.convnet import sigmoid
from qbp.results import CONFIDENT
from qbp.search.judge.calibration import Verdict
from qbp.search.judge.inputs import SEVERAL, columns
from qbp.search.judge.networks import log_odds
from qbp.search.judge.peaks import likeliest_song_first, pick_peaks
from qbp.types import Match

# Pieces of one song are not independent, so no library makes one count for more than in this.
_MOST_SONGS = 400
# About one part in eight cannot be heard in its own song, so a miss says no more than this.
_LEAST_EVIDENCE = -2.0
# One phrase alone cannot show that a song holds them all, so its log odds count up to here.
# It is lower in use than in the fit, which has no phrases from two different songs.
_MOST_ALONE, _MOST_ALONE_IN_USE = 3.0, 1.0
# Phrases that must bear each other out need less caution than one: each gets these log odds back.
_LESS_CAUTION = 0.5


def chance_odds(n_songs: int) -> float:
    return -float(np.log1p(min(n_songs, _MOST_SONGS)))


def several_inputs(**given: ArrayLike) -> np.ndarray:
    return np.atleast_2d(columns(SEVERAL, **dict.fromkeys(SEVERAL, 0) | given))


def several_odds(best: ArrayLike, inputs: np.ndarray) -> np.ndarray:
    return best + log_odds("several", inputs)


def phrase_inputs(
    each: Sequence[Sequence[Verdict]], n_songs: int, most_alone: float = _MOST_ALONE
) -> tuple[list[int], np.ndarray, np.ndarray]:
    """Given each phrase's verdicts: all their songs, and the arguments of `several_odds`."""
    song_ids = list(dict.fromkeys(verdict.song_id for own in each for verdict in own))
    tables = [{verdict.song_id: verdict.odds for verdict in own} for own in each]
    odds = np.array([[table.get(i, -np.inf) for i in song_ids] for table in tables])
    evidence = (odds - chance_odds(n_songs)).clip(_LEAST_EVIDENCE)
    # A phrase that is surely in another song, and not in this one, speaks against it.
    elsewhere = odds.max(axis=1, keepdims=True, initial=0) * sigmoid(-odds)
    best = odds.max(axis=0).clip(max=most_alone) - elsewhere.sum(axis=0)
    further = evidence.sum(axis=0) - evidence.max(axis=0)
    return song_ids, best, several_inputs(n_further=len(each) - 1, further=further)


def together(each: Sequence[Sequence[Verdict]], n_songs: int) -> list[list[Verdict]]:
    """Each phrase's verdicts again, with the odds that a song holds them all, likeliest first."""
    bolder = [[one._replace(odds=one.odds + _LESS_CAUTION) for one in own] for own in each]
    song_ids, best, inputs = phrase_inputs(bolder, n_songs, _MOST_ALONE_IN_USE)
    joint = dict(zip(song_ids, several_odds(best, inputs).tolist(), strict=True))

    def shared(verdict: Verdict) -> Verdict:
        """The others may have found the song, but only this phrase can show its places."""
        place_odds = verdict.place_odds.clip(max=verdict.odds - chance_odds(n_songs))
        return verdict._replace(odds=joint[verdict.song_id], place_odds=place_odds)

    return [sorted(map(shared, own), key=lambda verdict: -verdict.odds) for own in each]


def any_piece(each: Sequence[Sequence[Match]]) -> list[Match]:
    """The matches of a long phrase's pieces as one list. Each piece is a further chance to err."""

    def lowered(chance: float) -> float:
        return chance / (chance + len(each) * (1 - chance))

    matches = pick_peaks(chain(*each))
    songs: dict[int, float] = defaultdict(float)
    for match in chain(*each):
        songs[match.song_id] = max(songs[match.song_id], lowered(match.song_confidence or 0))
    for i, match in enumerate(matches):
        if match.confidence is not None:
            chance, in_song = (
                lowered(match.confidence),
                match.song_confidence and songs[match.song_id],
            )
            matches[i] = replace(
                match, confidence=chance, confident=chance >= CONFIDENT, song_confidence=in_song
            )
    return likeliest_song_first(matches)
