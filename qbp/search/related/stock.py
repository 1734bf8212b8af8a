"""Tell a figure that everybody plays from one that somebody wrote."""

from __future__ import annotations

import numpy as np

from qbp.search.phrase.rolls import FIRST, PITCH

# A run is so many notes, each up to so many semitones further, at one of these paces in frames.
_RUN_NOTES, _WIDEST_STEP, _PACES = 4, 5, range(3, 13)


def share_in_runs(notes: np.ndarray, gains: np.ndarray) -> float:
    """From 0 to 1: how much of what two songs share lies in even runs up or down.

    Scales, arpeggios and walking basses do little else. `gains` say how well the other song bears
    out each note.
    """
    is_shared = gains > max(np.percentile(gains, 80) / 2, 0)
    if is_shared.sum() < _RUN_NOTES:
        return 0.0
    pitch, first, gains = notes[is_shared, PITCH], notes[is_shared, FIRST], gains[is_shared]
    gaps, steps = first - first[:, None], np.round((pitch - pitch[:, None] + 6) % 12 - 6)
    shares = []
    for pace in _PACES:
        is_next = (np.abs(gaps - pace) <= 1 + pace / 20) & (np.abs(steps) <= _WIDEST_STEP)
        in_run = _in_run(is_next & (steps > 0)) | _in_run(is_next & (steps < 0))
        shares.append(gains @ ((np.abs(gaps) <= 1) @ in_run))  # With the notes that double them.
    return float(max(shares) / gains.sum())


def _in_run(follows: np.ndarray) -> np.ndarray:
    """`follows[a, b]` says that note b may come after a. `after[n]` have n notes after them."""
    after, before = [np.ones(len(follows), bool)], [np.ones(len(follows), bool)]
    for _ in range(_RUN_NOTES - 1):
        after.append(follows @ after[-1])
        before.append(follows.T @ before[-1])
    return np.any(np.array(after) & np.array(before[::-1]), axis=0)
