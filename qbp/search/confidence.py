"""The probability that a candidate is the phrase, given how it stands among the others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qbp.search.networks import log_odds
from qbp.search.query import Match
from qbp.search.rescore import Candidate, best_first

CONFIDENT = 0.5
# The fit saw libraries up to this size. Beyond it, the odds fall as chance matches multiply.
FITTED_HOURS = 3.0
_N_RIVALS = 6
_NO_RIVAL = -8.0


def standing(candidates: Sequence[Candidate], hours: float) -> np.ndarray:
    """A row of clues for each candidate: its score, its song's best, and other songs' best."""
    leaders: dict[int, Candidate] = {}
    for candidate in best_first(candidates):
        leaders.setdefault(candidate.song_id, candidate)
    front = list(leaders.values())[: _N_RIVALS + 1]
    size = np.log(np.clip(hours, 0.01, FITTED_HOURS))
    rows = []
    for candidate in candidates:
        leader = leaders[candidate.song_id]
        rivals = [max(other.score, _NO_RIVAL) for other in front if other is not leader]
        rivals += [_NO_RIVAL] * _N_RIVALS
        scores = (candidate.score, leader.score, *rivals[:2], sum(rivals[2:_N_RIVALS]) / 4)
        rows.append(
            [
                *(score / 4 for score in scores),
                size / 2,
                candidate is leader,
                candidate.shift % 12 == leader.shift % 12,
                min(15 * abs(np.log(candidate.tempo / leader.tempo)), 2),
            ]
        )
    return np.array(rows, np.float32)


def calibrated(candidates: Sequence[Candidate], network: str, hours: float) -> list[Match]:
    """Matches, best first, whose scores are the log odds of their confidence."""
    if not candidates:
        return []
    odds = log_odds(network, standing(candidates, hours)) + [c.score for c in candidates]
    odds -= 0.5 * np.log(max(hours / FITTED_HOURS, 1))
    chances = 1 / (1 + np.exp(-odds.clip(-30, 30)))
    matches = [
        candidate.match(score, confident=chance >= CONFIDENT, confidence=chance)
        for candidate, score, chance in zip(
            candidates, odds.tolist(), chances.tolist(), strict=True
        )
    ]
    return sorted(matches, key=lambda match: -match.score)
