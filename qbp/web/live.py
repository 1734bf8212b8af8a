"""The live searches that are open, each fed by one client over many requests."""

from __future__ import annotations

import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import monotonic

import numpy as np
from fastapi import HTTPException

import qbp
from qbp.web import models
from qbp.web.gate import busy

N_PLACES = 4
# HTTP does not tell that a client has gone, so one that sends nothing for so long has.
PATIENCE_S = 10.0


@dataclass
class Take:
    """One recording, with its search. `samples` are the 16-bit ones that the search has heard."""

    search: qbp.LiveSearch
    query: models.LiveQuery
    coverage: tuple[int, int] | None
    id: str = field(default_factory=lambda: secrets.token_hex(12))
    samples: np.ndarray = field(default_factory=lambda: np.empty(0, np.int16))
    last_used: float = field(default_factory=monotonic)
    in_use: bool = False

    def feed(self, block: np.ndarray) -> None:
        self.search.feed(block)
        n_heard = round(self.search.seconds * self.query.sample_rate)
        self.samples = np.concatenate([self.samples, block])[:n_heard]


class Takes:
    """Holds a few at once. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: dict[str, Take] = {}

    def add(self, take: Take) -> None:
        with self._lock:
            self._drop_abandoned()
            if len(self._open) >= N_PLACES:
                raise busy()
            self._open[take.id] = take

    def close(self, live_id: str) -> None:
        with self._lock:
            self._open.pop(live_id, None)

    @contextmanager
    def using(self, live_id: str) -> Iterator[Take]:
        """For one request at a time, since the order of the blocks matters."""
        with self._lock:
            self._drop_abandoned()
            if (take := self._open.get(live_id)) is None:
                raise HTTPException(404, "That live search has ended. Start another.")
            if take.in_use:
                raise HTTPException(409, "The block before is being heard. Wait for its answer.")
            take.in_use = True
        try:
            yield take
        finally:
            take.last_used, take.in_use = monotonic(), False

    def _drop_abandoned(self) -> None:
        for take in list(self._open.values()):
            if not take.in_use and monotonic() - take.last_used > PATIENCE_S:
                del self._open[take.id]
