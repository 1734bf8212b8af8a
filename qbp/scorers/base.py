"""The interface of a retrieval method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from qbp.search.query import Limits, Match, Phrase, Songs

Search = Callable[[Phrase, Limits], list[Match]]


class Scorer(ABC):
    """A retrieval method. Subclasses are dataclasses whose fields are its parameters."""

    name: ClassVar[str]

    @abstractmethod
    def prepare(self, songs: Songs) -> Search:
        """Load what all queries share, and return the function that answers one.

        That function may be called from several threads at once. It returns matches best first,
        guesses included, and raises `PhraseError` for a phrase that it cannot search for.
        """
