"""Read many windows of a feature without holding them all."""

from collections.abc import Iterator, Sequence

import numpy as np

from qbp.search.query import Songs

_WINDOWS_PER_READ = 64


def each_window(
    songs: Songs, feature: str, spans: Sequence[tuple[int, int, int]]
) -> Iterator[np.ndarray]:
    """A few are read at a time: fresh memory costs more than filling it, and misses the cache."""
    for first in range(0, len(spans), _WINDOWS_PER_READ):
        yield from songs.read_windows(feature, spans[first : first + _WINDOWS_PER_READ])
