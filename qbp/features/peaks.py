"""The points of a spectrogram that stand out most, by which the same recording is found.

A peak is one number: `frame << 12 | (bin - LOWEST_BIN) << 4 | rank`. They come in order of time,
and rank 0 is the strongest of its second.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qbp.features.smoothing import mean_over_rows
from qbp.runtime.compiling import inlined, kernel

PER_SECOND = 12
# Below this bin the spectrogram is too blurred, and phones and small speakers play nothing.
LOWEST_BIN = 54
# A peak is the largest within so many frames and bins, and is measured against so many around it.
_APART, _AROUND = 3, 16
# This share of its surroundings is taken off. The rest favours what is loud, and so survives a mix.
_WHITENING = 0.7
_SECOND, _SECTION = 22, 20 * 22


class Peaks(NamedTuple):
    frame: np.ndarray
    bin: np.ndarray
    rank: np.ndarray

    @classmethod
    def unpacked(cls, packed: np.ndarray) -> Peaks:
        numbers = packed.astype(np.int64)
        return cls(numbers >> 12, (numbers >> 4) % 256, numbers % 16)


def find_peaks(codes: np.ndarray, per_second: int = PER_SECOND) -> np.ndarray:
    """A section at a time, which stays in the cache."""
    found, margin = [], _AROUND + 2 * _APART
    for start in range(0, codes.shape[1], _SECTION):
        first = max(start - margin, 0)
        frame, bins, height = _local_maxima(codes[LOWEST_BIN:, first : start + _SECTION + margin])
        frame += first
        order = np.lexsort((-height, frame // _SECOND))
        frame, bins = frame[order], bins[order]
        rank = np.arange(len(order)) - np.searchsorted(frame // _SECOND, frame // _SECOND)
        is_kept = (rank < per_second) & (start <= frame) & (frame < start + _SECTION)
        found.append((frame << 12 | bins << 4 | 16 * rank // per_second)[is_kept])
    return np.sort(np.concatenate(found)).astype(np.uint32)


def _local_maxima(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their frames, bins and heights. Silence has none."""
    level = np.ascontiguousarray(codes.T).astype(np.float32)
    return _maxima(level, mean_over_rows(level, _AROUND))


@kernel
def _maxima(level: np.ndarray, lasting: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both are (frames, bins), and `lasting` is the level's mean over the frames around."""
    n_frames, n_bins = level.shape
    height, is_loud = np.empty_like(level), np.empty(level.shape, np.bool_)
    highest, sums = np.empty_like(level), np.zeros(n_bins + 1, np.float32)
    for t in range(n_frames):
        now, following, own = level[t], level[min(t + 1, n_frames - 1)], height[t]
        for b in range(n_bins):
            sums[b + 1] = sums[b] + lasting[t, b]
        for b in range(n_bins):
            low, high = np.uint64(max(b - _AROUND, 0)), np.uint64(min(b + _AROUND + 1, n_bins))
            around, mean = (sums[high] - sums[low]) / np.float32(high - low), now[b] + following[b]
            own[b] = np.float32(0.5) * mean - np.float32(_WHITENING) * around
            is_loud[t, b], highest[t, b] = mean > 2 * around + 2, own[b]
        for apart in range(1, _APART + 1):
            _raise_to(highest[t, apart:], own[:-apart])
            _raise_to(highest[t, :-apart], own[apart:])
    frames, bins = np.empty(level.size // 8, np.int64), np.empty(level.size // 8, np.int64)
    heights, n_found = np.empty(len(frames), np.float32), 0
    for t in range(n_frames):
        top = lasting[t]  # It has served its purpose.
        top[:] = -256
        for near in range(max(t - _APART, 0), min(t + _APART + 1, n_frames)):
            _raise_to(top, highest[near])
        for b in range(n_bins):
            if height[t, b] == top[b] and is_loud[t, b] and n_found < len(frames):
                frames[n_found], bins[n_found], heights[n_found] = t, b, top[b]
                n_found += 1
    return frames[:n_found], bins[:n_found], heights[:n_found]


@inlined
def _raise_to(values: np.ndarray, others: np.ndarray) -> None:
    for i in range(len(values)):
        values[i] = max(values[i], others[i])
