"""A search's rounds share what the sieve passed in a shard, since sifting is most of their work."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from qbp.runtime.lru import LruCache
from qbp.search.candidates.sieve import Sifted

# One lookup's over 650 hours take about a fiftieth of this.
_passed = LruCache[Sifted](8 << 20)


def once(key: Hashable | None, sift: Callable[[], Sifted]) -> Sifted:
    """What `sift` gave when it last ran with this key in this process. None keeps nothing."""
    if key is None:
        return sift()
    if (sifted := _passed.get(key)) is None:
        sifted = sift()
        _passed.put(key, sifted, sum(each.nbytes for each in sifted) + 1000)
    return sifted
