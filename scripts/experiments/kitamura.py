"""The songKitamura data set: eleven instruments' parts and scales, on a Yamaha MU-1000."""

from itertools import permutations
from pathlib import Path

import numpy as np

from qbp.audio.loading import load

PARTS = {
    "melody1": ("ob", "hr", "tp"),
    "melody2": ("fl", "cl", "vn"),
    "midrange": ("hp", "pf"),
    "bass": ("fg", "tb", "vc"),
}
_PART_OF = {instrument: part for part, players in PARTS.items() for instrument in players}
# The 90 ordered pairs of instruments that play different parts.
PAIRS = [(a, b) for a, b in permutations(_PART_OF, 2) if _PART_OF[a] != _PART_OF[b]]


def scale(folder: Path, instrument: str, rate: int) -> np.ndarray:
    return load(folder / "YMH" / "scaleData" / f"ymh_{instrument}_scale.flac", rate=rate)


def sources(folder: Path, pair: tuple[str, str], rate: int) -> np.ndarray:
    """The two instruments' parts at equal power, of shape (2, n_samples)."""
    parts = [load(folder / "YMH" / _PART_OF[name] / f"ymh_{name}.flac", rate=rate) for name in pair]
    both = np.stack([part[: min(map(len, parts))] for part in parts])
    return 0.05 * both / both.std(axis=1, keepdims=True)
