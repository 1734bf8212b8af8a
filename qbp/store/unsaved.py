"""Features that a read-only index cannot keep, held in memory and read like the stored ones."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from qbp.store.assembling import Span, assemble
from qbp.store.codec import ChunkDecoder
from qbp.store.layout import EncodedArray
from qbp.types import Songs

# By feature, and then by song id.
Unsaved = dict[str, dict[int, EncodedArray]]


class SongsWithUnsaved:
    """Reads as `stored` does, with the arrays that it lacks."""

    def __init__(self, stored: Songs, unsaved: Unsaved) -> None:
        self._stored, self._unsaved = stored, unsaved

    @property
    def durations(self) -> Mapping[int, float]:
        return self._stored.durations

    def __getattr__(self, name: str) -> Any:
        if name not in ("paths", "fingerprints", "tunings", "paces"):
            raise AttributeError(name)
        return getattr(self._stored, name)

    def read(self, feature: str, song_id: int) -> np.ndarray:
        if array := self._unsaved.get(feature, {}).get(song_id):
            return _window(array, song_id, 0, array.layout.n_frames)
        return self._stored.read(feature, song_id)

    def read_all(self, feature: str) -> Iterator[tuple[int, np.ndarray]]:
        if feature not in self._unsaved:
            return self._stored.read_all(feature)
        return ((song_id, self.read(feature, song_id)) for song_id in sorted(self.durations))

    def read_windows(
        self, feature: str, windows: Sequence[tuple[int, int, int]]
    ) -> list[np.ndarray]:
        held = self._unsaved.get(feature, {})
        stored = iter(self._stored.read_windows(feature, [w for w in windows if w[0] not in held]))
        return [_window(held[w[0]], *w) if w[0] in held else next(stored) for w in windows]


def _window(array: EncodedArray, song_id: int, start: int, stop: int) -> np.ndarray:
    span, decoder = Span(song_id, 0, array.layout, int(start), int(stop)), ChunkDecoder()
    decoded = {n: decoder.decode(array.chunks[n], array.layout, n) for n in span.chunk_ids()}
    return assemble([span], decoded)[0]
