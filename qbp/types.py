"""What every scorer is given and what it returns. Times are seconds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from qbp.notation.notes import Note


@dataclass(frozen=True, eq=False)
class Phrase:
    """Mono float32 samples at 22,050 Hz. A MIDI phrase also has the notes that they render.

    `path` is its file, if it has one, and `offset` the time there of the first sample.
    """

    samples: np.ndarray
    notes: tuple[Note, ...] | None = None
    path: Path | None = None
    offset: float = 0.0


@dataclass(frozen=True)
class Limits:
    """Inclusive ranges of the phrase's speed over the song's, and its pitch minus the song's.

    `any_rhythm` says that the user set no tempo, so a method may look beyond that range.
    `excluded` holds the song's id, start and end of the place that the phrase was cut from. qbp
    drops any match there, so a method may ignore it.
    """

    tempo: tuple[float, float] = (0.68, 1.71)
    transpose: tuple[int, int] = (-72, 72)
    any_rhythm: bool = False
    excluded: tuple[tuple[int, float, float], ...] = ()


@dataclass(frozen=True)
class Match:
    """A place in a song. The confidences are None for a method that has no calibrated ones.

    `query_start` and `query_end` are the seconds of the phrase's samples that matched, or None for
    all of them. `partial` says that some of its notes lie outside. `cents` is the phrase's pitch
    minus the song's if this is its very recording, and otherwise None.
    """

    song_id: int
    start: float
    end: float
    score: float
    confident: bool
    transpose: int = 0
    tempo: float = 1.0
    confidence: float | None = None
    song_confidence: float | None = None
    partial: bool = False
    query_start: float | None = None
    query_end: float | None = None
    cents: float | None = None


class SongArrays(Protocol):
    """What the search reads of the songs. It never sees their names."""

    @property
    def durations(self) -> Mapping[int, float]:
        """Each song's length in seconds, by id."""

    def read(self, feature: str, song_id: int) -> np.ndarray:
        """One song's whole feature, with time on the last axis."""

    def read_all(self, feature: str) -> Iterator[tuple[int, np.ndarray]]:
        """Every song's id and whole feature, in order of id."""

    def read_windows(
        self, feature: str, windows: Sequence[tuple[int, int, int]]
    ) -> list[np.ndarray]:
        """Frames `start:stop` for each (song id, start, stop), with zeros outside the song."""


class Songs(SongArrays, Protocol):
    """A read-only view of the songs to search, which threads may share."""

    @property
    def paths(self) -> Mapping[int, Path]:
        """Each song's file, by id. Of several copies, it is the first that exists."""


def is_excluded(limits: Limits, song_id: int, start: float, end: float) -> bool:
    # More than half, because a repeat that follows at once may touch the cut.
    return any(
        song_id == own_id and min(end, last) - max(start, first) > (end - start) / 2
        for own_id, first, last in limits.excluded
    )
