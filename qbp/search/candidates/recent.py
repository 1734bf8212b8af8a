"""A search's rounds share their first pass over a shard, which is most of a scan's work."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np

from qbp.runtime.lru import LruCache

Arrays = tuple[np.ndarray, ...]

# One phrase's passes over 650 hours take about a third of this.
_passes = LruCache[Arrays](64 << 20)


def once(key: Hashable | None, scan: Callable[[], Arrays]) -> Arrays:
    """What `scan` gave when it last ran with this key in this process. None keeps nothing."""
    if key is None:
        return scan()
    if (arrays := _passes.get(key)) is None:
        arrays = scan()
        _passes.put(key, arrays, sum(each.nbytes for each in arrays) + 1000)
    return arrays
