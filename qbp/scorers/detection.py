"""What the paper's three methods share: from a score at every frame to matches."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from qbp.errors import PhraseError
from qbp.features.settings import SAMPLE_RATE
from qbp.scorers.features.wavelet import FRAME_RATE
from qbp.search.judge.peaks import pick_peaks
from qbp.types import Limits, Match, Phrase

_SHORTEST_FRAMES = 20
# Peaks closer than this are ripples on one peak.
_RIPPLE_FRAMES = 10
_GUESSES_PER_SONG = 50


class Curve(NamedTuple):
    """One song's places: each has a value (higher is better), a first frame and a length."""

    values: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray

    @classmethod
    def sliding(cls, values: np.ndarray, n_frames: int) -> Curve:
        """The curve of a phrase of `n_frames` that starts at each frame in turn."""
        return cls(values, np.arange(len(values)), np.broadcast_to(n_frames, len(values)))


def check_phrase(phrase: Phrase, limits: Limits, *, stretches: bool = False) -> None:
    """Refuse what a method that never transposes, and may not stretch, cannot search for."""
    if not phrase.samples.any():
        raise PhraseError("is silent. Check the recording, or choose another stretch.")
    if len(phrase.samples) < _SHORTEST_FRAMES / FRAME_RATE * SAMPLE_RATE:
        raise PhraseError("is too short to search for. Give a few seconds.")
    if not limits.transpose[0] <= 0 <= limits.transpose[1]:
        raise PhraseError("this method cannot transpose. Allow a transposition of 0.")
    if not (stretches or limits.tempo[0] <= 1 <= limits.tempo[1]):
        raise PhraseError("this method cannot change the tempo. Allow a tempo of 1.")


def mean_and_deviation(values: np.ndarray) -> tuple[float, float]:
    return float(values.mean(dtype=np.float64)), float(values.std(dtype=np.float64))


def detect(
    curves: Mapping[int, Curve],
    n_frames: int,
    *,
    threshold: float,
    max_overlap: float,
    spread: Callable[[np.ndarray], tuple[float, float]] = mean_and_deviation,
) -> list[Match]:
    """The curves' peaks, scored in deviations above the centre of **all songs together**.

    Those over `threshold` are confident. `spread` gives the centre and the deviation.
    """
    pooled = np.concatenate([np.empty(0), *(curve.values for curve in curves.values())])
    pooled = pooled[np.isfinite(pooled)]
    if not pooled.size:
        return []
    centre, deviation = spread(pooled)
    matches = []
    for song_id, curve in curves.items():
        scores = (curve.values - centre) / (deviation or 1)
        # The padding lets a phrase open or close a song.
        padded = np.pad(scores, 1, constant_values=-np.inf)
        peaks = find_peaks(padded, distance=_RIPPLE_FRAMES)[0] - 1
        peaks = peaks[np.argsort(-scores[peaks])]
        peaks = peaks[: np.count_nonzero(scores[peaks] > threshold) + _GUESSES_PER_SONG]
        columns = (column[peaks].tolist() for column in (scores, curve.starts, curve.lengths))
        matches += [
            Match(
                song_id,
                start=start / FRAME_RATE,
                end=(start + length) / FRAME_RATE,
                score=score,
                confident=score > threshold,
                tempo=length / n_frames,
            )
            for score, start, length in zip(*columns, strict=True)
        ]
    return pick_peaks(matches, max_overlap=max_overlap)
