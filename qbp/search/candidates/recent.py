"""A search's rounds share what the prefilter passed in a shard, which is most of their work."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from qbp.runtime.lru import LruCache
from qbp.search.candidates.prefilter import Prefiltered

# One lookup's over 650 hours take about a fiftieth of this.
_passed = LruCache[Prefiltered](8 << 20)


def once(key: Hashable | None, prefilter: Callable[[], Prefiltered]) -> Prefiltered:
    """What `prefilter` gave when it last ran with this key in this process. None keeps nothing."""
    if key is None:
        return prefilter()
    if (prefiltered := _passed.get(key)) is None:
        prefiltered = prefilter()
        _passed.put(key, prefiltered, sum(each.nbytes for each in prefiltered) + 1000)
    return prefiltered
