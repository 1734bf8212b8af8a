"""What is kept of a section once it has been searched."""

from __future__ import annotations

from dataclasses import dataclass

from qbp.search.judge.recording import Sample


@dataclass(frozen=True, eq=False)
class Stretch(Sample):
    """Seconds of the recording through which one song was followed.

    `fit` adds up how well it did, and decides between songs. `heard` are the whole seconds of the
    song that were met.
    """

    same_recording: bool
    fit: float
    heard: frozenset[int]

    @property
    def length(self) -> float:
        return self.query_end - self.query_start
