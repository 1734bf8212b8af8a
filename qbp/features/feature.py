"""A feature that a method needs beside those that every index holds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Feature:
    """An array for each song, which the index computes on first use and keeps under `key`.

    Attributes
    ----------
    name : str
        What `qbp index --feature` calls it.
    compute : callable
        From a song's mono float32 samples at 22,050 Hz to a numeric array with time on its last
        axis. It runs in worker processes, so it must be picklable.
    settings : mapping
        Whatever changes the result. Other settings make another feature.
    megabytes_per_hour, core_seconds_per_hour : float
        Its rough cost for an hour of music, of which users are told beforehand.
    """

    name: str
    compute: Callable[[np.ndarray], np.ndarray]
    settings: Mapping[str, object] = field(default_factory=dict)
    megabytes_per_hour: float = 0.0
    core_seconds_per_hour: float = 0.0

    @property
    def key(self) -> str:
        """The name by which a method reads it, such as "mfcc(hop=160)"."""
        settings = ",".join(f"{name}={value}" for name, value in sorted(self.settings.items()))
        return f"{self.name}({settings})" if settings else self.name
