"""How the level jumps and dies away in a few wide bands, by which a drum break is found.

Drums have no steady partials, so their peaks seldom survive the parts that are laid over them.
"""

from __future__ import annotations

import numpy as np

from qbp.features.smoothing import mean_over_time

# In bins: the bass drum, the body of a snare, and two bands of its wires and the cymbals.
BANDS = (0, 72), (168, 228), (228, 268), (268, 285)
# The index keeps whole deviations up to this.
LARGEST = 2
# The level is measured against so many frames on either side, and its spread over so many.
_AROUND, _SPREAD_FRAMES = 6, 21


def swings(codes: np.ndarray) -> np.ndarray:
    """Each band's level over that of the frames around it, in codes: (bands, frames)."""
    level = np.array([codes[low:high].mean(axis=0, dtype=np.float32) for low, high in BANDS])
    return level - mean_over_time(level, _AROUND)


def standard_swings(codes: np.ndarray) -> np.ndarray:
    own = swings(codes)
    return own / np.sqrt(mean_over_time(own**2, _SPREAD_FRAMES) + 0.05)


def find_attacks(codes: np.ndarray) -> np.ndarray:
    return np.round(standard_swings(codes)).clip(-LARGEST, LARGEST).astype(np.int8)
