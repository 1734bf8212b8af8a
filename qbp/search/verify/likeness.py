"""Lay a sound's spectrogram on a song's, and measure how far they agree in their finest detail.

Anybody who plays the same notes gets the same harmonics. Only the same recording also has the same
flicker from one frame and one bin to the next.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from qbp.features.peaks import LOWEST_BIN
from qbp.features.smoothing import mean_over_rows
from qbp.runtime.compiling import kernel

# No cell counts for more than so many codes, so that one loud partial decides nothing.
_CEILING = 4
_BANDS = {"low": (0, 80), "middle": (80, 160), "high": (160, 256)}
_ALL = 0, 256


class Overlay(NamedTuple):
    """The sound's frame `t` lies on the song's `start + tempo * t`, and is `shift` bins higher."""

    start: float
    tempo: float
    shift: float

    def at(self, frame: float) -> float:
        return self.start + self.tempo * frame

    def inverse(self) -> Overlay:
        return Overlay(-self.start / self.tempo, 1 / self.tempo, -self.shift)


class Textures:
    """A spectrogram's detail at several scales, each as (frames, bins)."""

    def __init__(self, codes: np.ndarray) -> None:
        self._level = codes[LOWEST_BIN:].astype(np.float32)

    @cached_property
    def tones(self) -> np.ndarray:
        """What stands out from the bins around it."""
        return self._tones.clip(-_CEILING, _CEILING)

    @cached_property
    def changes(self) -> np.ndarray:
        """What of that also stands out from the frames around it."""
        return _detail(self._tones, 3).clip(-_CEILING, _CEILING)

    @cached_property
    def flicker(self) -> np.ndarray:
        """The same, against the nearest bins and frames alone."""
        return _detail(_detail(self._level, 1).T, 1).clip(-_CEILING / 2, _CEILING / 2)

    @cached_property
    def attacks(self) -> np.ndarray:
        """What stands out from the frames around it, in any number of bins."""
        return _detail(self._level.T, 3).clip(-_CEILING, _CEILING)

    @cached_property
    def _tones(self) -> np.ndarray:
        return np.ascontiguousarray(_detail(self._level, 4).T)


def _detail(values: np.ndarray, radius: int) -> np.ndarray:
    values = np.ascontiguousarray(values)
    return values - mean_over_rows(values, radius)


def likeness(
    own: np.ndarray, other: np.ndarray, overlay: Overlay, frames: range, bins: tuple = _ALL
) -> float:
    """The correlation of two textures over some of the sound's frames."""
    return _agreement(own, other, overlay, frames, bins)[-1]


def by_frame(own: np.ndarray, other: np.ndarray, overlay: Overlay, frames: range) -> np.ndarray:
    return _agreement(own, other, overlay, frames, _ALL)[:-1]


def _agreement(
    own: np.ndarray, other: np.ndarray, overlay: Overlay, frames: range, bins: tuple
) -> np.ndarray:
    start, tempo, shift = map(float, overlay)  # Whole numbers would compile the kernel again.
    return _compare(own, other, start, tempo, shift, frames.start, frames.stop, *bins)


def slid(short: np.ndarray, long: np.ndarray, overlay: Overlay) -> tuple[np.ndarray, int]:
    """How well two textures agree at each start in the long one, and the frames that that takes."""
    length = min(int((len(short) - 1) * overlay.tempo), len(long))
    frames, bins = np.arange(length) / overlay.tempo, np.arange(short.shape[1]) + overlay.shift
    products = _between(_between(short, frames).T, bins).T @ long.T
    n_starts = len(long) - length + 1
    return sum(
        (row[i : i + n_starts] for i, row in enumerate(products)), np.zeros(n_starts)
    ), length


def _between(rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Rows at fractional positions, with zeros beyond the ends."""
    padded, positions = np.pad(rows, ((1, 2), (0, 0))), positions.clip(-1, len(rows)) + 1
    whole, share = positions.astype(int), (positions % 1).astype(np.float32)[:, None]
    return padded[whole] + share * (padded[whole + 1] - padded[whole])


def best_lag(
    own: Textures, other: Textures, overlay: Overlay, frames: range, reach: int
) -> Overlay:
    tried = (overlay._replace(start=overlay.start + lag) for lag in range(-reach, reach + 1))
    return max(tried, key=lambda each: likeness(own.changes, other.changes, each, frames))


def refined(own: Textures, other: Textures, overlay: Overlay, frames: range) -> Overlay:
    """Climb to the nearest best time, tempo and shift. The tempo turns about the frames' middle."""
    middle, turn = (frames.start + frames.stop) / 2, 2 / len(frames)
    moves = np.array([(0.6, 0, 0), (-middle * turn, turn, 0), (0, 0, 0.6)])
    best = likeness(own.changes, other.changes, overlay, frames)
    for scale in (1, 1, 0.5, 0.25):
        for move in scale * moves:
            for sign in (1, -1):
                tried = Overlay(*(overlay + sign * move).tolist())
                if (value := likeness(own.changes, other.changes, tried, frames)) > best:
                    best, overlay = value, tried
                    break
    return overlay


def measures(own: Textures, other: Textures, overlay: Overlay, frames: range) -> dict[str, float]:
    """The judge's inputs of `RECORDING`, as far as they are correlations."""
    found = {}
    for name in ("tones", "changes", "flicker", "attacks"):
        pair = getattr(own, name), getattr(other, name)
        found[name] = 3 * likeness(*pair, overlay, frames)
        off_time = (overlay._replace(start=overlay.start + lag) for lag in (-2, 2))
        found[f"{name}_off_time"] = 1.5 * sum(likeness(*pair, each, frames) for each in off_time)
    bands = sorted(
        likeness(own.flicker, other.flicker, overlay, frames, b) for b in _BANDS.values()
    )
    return found | {"worst_band": 3 * bands[0], "best_band": 3 * bands[-1]}


@kernel
def _compare(
    own: np.ndarray,
    other: np.ndarray,
    start: float,
    tempo: float,
    shift: float,
    first: int,
    stop: int,
    lowest: int,
    highest: int,
) -> np.ndarray:
    """The correlation in each of the frames, and then over them all."""
    found, whole = np.zeros(stop - first + 1), int(np.floor(-shift))
    low, high = max(lowest, -whole), min(highest, own.shape[1], other.shape[1] - whole - 1)
    up, both, ours, theirs = np.float32(-shift - whole), 0.0, 1e-3, 1e-3
    for t in range(first, stop):
        at = start + tempo * t
        if 0 <= at < len(other) - 1:
            mine, later = own[t, low:high], np.float32(at - int(at))
            now, then = other[int(at), low + whole :], other[int(at) + 1, low + whole :]
            product = own_power = other_power = np.float32(0)
            for i in range(len(mine)):
                below = now[i] + later * (then[i] - now[i])
                value = below + up * (now[i + 1] + later * (then[i + 1] - now[i + 1]) - below)
                product += mine[i] * value
                own_power += mine[i] * mine[i]
                other_power += value * value
            found[t - first] = product / np.sqrt(own_power * other_power + 1.0)
            both += float(product)
            ours, theirs = ours + float(own_power), theirs + float(other_power)
    found[-1] = both / np.sqrt(ours * theirs)
    return found
