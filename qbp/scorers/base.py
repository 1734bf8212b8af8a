"""The interface of a retrieval method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from qbp.features.feature import Feature
from qbp.runtime.pools import Pool, ThreadPool
from qbp.types import Limits, Match, Phrase, Songs

Search = Callable[[Phrase, Limits], list[Match]]


class Scorer(ABC):
    """A retrieval method. Subclasses are dataclasses whose fields are its parameters."""

    name: ClassVar[str]

    def features(self) -> tuple[Feature, ...]:
        """What it reads beside the features that every index holds."""
        return ()

    def core_seconds_per_hour(self) -> float:
        """Roughly what one query costs for an hour of music. Users are warned of a long wait."""
        return 0.0

    @abstractmethod
    def prepare(self, songs: Songs) -> Search:
        """Load what all queries share, and return the function that answers one.

        That function may be called from several threads at once. It returns matches best first,
        guesses included, and raises `PhraseError` for a phrase that it cannot search for.
        """


class ShardedScorer(Scorer):
    """A method that splits the library into shards, which a pool keeps and searches."""

    def prepare(self, songs: Songs) -> Search:
        return self.prepare_on(songs, ThreadPool())

    @abstractmethod
    def prepare_on(self, songs: Songs, pool: Pool) -> Search:
        """As `prepare`, with the shards on `pool`."""
