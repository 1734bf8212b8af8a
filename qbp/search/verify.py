"""Spend the decomposition on the candidates that it could decide, and revise their scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qbp.search.decompose import check
from qbp.search.networks import log_odds
from qbp.search.query import Songs
from qbp.search.rescore import Candidate
from qbp.search.transcribe import Transcription

_FEWEST, _MOST = 4, 24
# Log odds below this, or this far behind the best candidate's, are beyond the decomposition's help.
_HOPELESS, _OUT_OF_REACH = -2.0, 3.5


def n_worth_checking(candidates: Sequence[Candidate]) -> int:
    least = min(_HOPELESS, candidates[0].score - _OUT_OF_REACH)
    hopeful = sum(candidate.score > least for candidate in candidates)
    return min(max(hopeful, _FEWEST), _MOST, len(candidates))


def verification_clues(
    songs: Songs, phrase: Transcription, candidates: Sequence[Candidate]
) -> np.ndarray:
    known = [
        (c.score / 4, phrase.is_sung, np.log(phrase.n_frames / 128), not c.shift)
        for c in candidates
    ]
    found = check(songs, phrase, candidates)
    # Some phrases correlate well with anything, so it matters how the others did.
    return np.hstack([found, 2 * (found - np.median(found, axis=0)), known], dtype=np.float32)


def revised(candidates: Sequence[Candidate], changes: np.ndarray) -> list[Candidate]:
    """Add `changes` to the first candidates' scores. The rest gain nothing by going unchecked."""
    padded = np.pad(changes, (0, len(candidates) - len(changes)), constant_values=min(*changes, 0))
    pairs = zip(candidates, padded.tolist(), strict=True)
    return [replace(c, score=c.score + change) for c, change in pairs]


def verify(songs: Songs, phrase: Transcription, candidates: Sequence[Candidate]) -> list[Candidate]:
    """`candidates` come best first."""
    if not candidates:
        return []
    clues = verification_clues(songs, phrase, candidates[: n_worth_checking(candidates)])
    return revised(candidates, log_odds("verify", clues))
