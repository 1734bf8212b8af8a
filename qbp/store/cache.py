"""The decoded chunks that were used last."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Iterable, Mapping


class ChunkCache:
    """Holds at most `max_bytes` of them, by id. Threads may share it."""

    def __init__(self, max_bytes: int) -> None:
        self._spare_bytes = max_bytes
        self._chunks: OrderedDict[int, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def get_many(self, chunk_ids: Iterable[int]) -> dict[int, bytes]:
        """Return those of the chunks that are held."""
        with self._lock:
            found = {key: self._chunks[key] for key in chunk_ids if key in self._chunks}
            for key in found:
                self._chunks.move_to_end(key)
        return found

    def put_many(self, chunks: Mapping[int, bytes]) -> None:
        """Hold these chunks, and drop the least recently used to make room."""
        with self._lock:
            for key, chunk in chunks.items():
                if key not in self._chunks:
                    self._chunks[key] = chunk
                    self._spare_bytes -= len(chunk)
            while self._spare_bytes < 0:
                self._spare_bytes += len(self._chunks.popitem(last=False)[1])
