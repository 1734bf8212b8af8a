"""Spend the decomposition on the candidates that it could decide, and revise their odds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from qbp.search.judge.candidate import Candidate
from qbp.search.judge.inputs import CORRELATION, VERIFICATION, columns
from qbp.search.judge.networks import log_odds
from qbp.search.judge.ranker import kinds_of
from qbp.search.verify.decompose import correlate_each
from qbp.types import SongArrays

# So many candidates are decomposed, which bounds the time.
FEWEST_CHECKED, MOST_CHECKED = 4, 24
# Log odds below this, and this far behind the best candidate's, are beyond its help.
HOPELESS, OUT_OF_REACH = -2.0, 3.5


def revised(songs: SongArrays, candidates: Sequence[Candidate]) -> list[Candidate]:
    """`candidates` come best first, and so does the result."""
    if not candidates:
        return []
    return with_changes(candidates, log_odds("revision", revision_inputs(songs, candidates)))


def revision_inputs(songs: SongArrays, candidates: Sequence[Candidate]) -> np.ndarray:
    """For as many of the first as are worth checking."""
    least = min(HOPELESS, candidates[0].odds - OUT_OF_REACH)
    n_hopeful = sum(candidate.odds > least for candidate in candidates)
    checked = candidates[: min(max(n_hopeful, FEWEST_CHECKED), MOST_CHECKED)]
    found, margins = np.empty((2, len(checked), len(CORRELATION)), np.float32)
    for reading in {candidate.reading for candidate in checked}:
        own = np.array([candidate.reading is reading for candidate in checked])
        measured = correlate_each(songs, reading, list(compress(checked, own)))
        found[own] = [columns(CORRELATION, **each) for each in measured]
        margins[own] = 2 * (found[own] - np.median(found[own], axis=0))
    return columns(
        VERIFICATION,
        **{name: found[:, i] for i, name in enumerate(CORRELATION)},
        **{f"{name}_margin": margins[:, i] for i, name in enumerate(CORRELATION)},
        odds=[candidate.odds / 4 for candidate in checked],
        same_pitch=[not candidate.shift for candidate in checked],
        **kinds_of(checked),
    )


def with_changes(candidates: Sequence[Candidate], changes: np.ndarray) -> list[Candidate]:
    """Add `changes` to the first candidates' odds. The rest gain nothing by going unchecked."""
    padded = np.pad(changes, (0, len(candidates) - len(changes)), constant_values=min(*changes, 0))
    pairs = zip(candidates, padded.tolist(), strict=True)
    return sorted((replace(c, odds=c.odds + change) for c, change in pairs), key=lambda c: -c.odds)
