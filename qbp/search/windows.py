"""Read many windows of a feature without holding them all."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from qbp.features.activations import N_CHANNELS
from qbp.features.settings import FRAME_RATE, N_PITCHES
from qbp.runtime.compiling import inlined
from qbp.types import SongArrays

# Fresh memory costs more than filling it, and misses the cache.
_WINDOWS_PER_READ = 32


class SongInMemory:
    """A library of one song that is in no index. Its id is -1."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._arrays, self.durations = arrays, {-1: arrays["activations"].shape[-1] / FRAME_RATE}

    def read(self, feature: str, song_id: int) -> np.ndarray:
        return self._arrays[feature]

    def read_windows(self, feature: str, spans: Sequence[tuple[int, int, int]]) -> list[np.ndarray]:
        return [window_of(self._arrays[feature], start, stop) for _, start, stop in spans]


def window_of(whole: np.ndarray, start: int, stop: int) -> np.ndarray:
    """With zeros beyond the ends."""
    window = np.zeros((*whole.shape[:-1], stop - start), whole.dtype)
    inside = whole[..., max(start, 0) : max(stop, 0)]
    window[..., max(-start, 0) :][..., : inside.shape[-1]] = inside
    return window


def window_batches(
    songs: SongArrays, feature: str, spans: Sequence[tuple[int, int, int]]
) -> Iterator[tuple[slice, list[np.ndarray]]]:
    """A few windows at a time, and which of the spans they are."""
    for first in range(0, len(spans), _WINDOWS_PER_READ):
        batch = slice(first, first + _WINDOWS_PER_READ)
        yield batch, songs.read_windows(feature, spans[batch])


def activation_batches(
    songs: SongArrays, song_ids: np.ndarray, starts: np.ndarray, stops: np.ndarray
) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Batches of windows laid end to end, with their bounds, for a kernel to take in one call."""
    spans = list(zip(song_ids.tolist(), starts.tolist(), stops.tolist(), strict=True))
    for batch, windows in window_batches(songs, "activations", spans):
        # Unlike `np.concatenate`, this does not let go of the GIL for every window.
        joined = np.frombuffer(b"".join([window.data for window in windows]), np.uint8)
        yield batch, joined, np.cumsum([0, *(window.size for window in windows)])


@inlined
def window_at(joined: np.ndarray, bounds: np.ndarray, number: int) -> np.ndarray:
    """One window of a batch, of shape (N_CHANNELS, N_PITCHES, n_frames)."""
    return joined[bounds[number] : bounds[number + 1]].reshape((N_CHANNELS, N_PITCHES, -1))
