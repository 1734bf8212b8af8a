"""The default method: shortlist places, then check them by semi-supervised GaP-NMF."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from qbp.scorers.base import Scorer, Search
from qbp.scorers.parameters import require_positive
from qbp.search.pipeline import Pipeline
from qbp.search.query import Songs


@dataclass(frozen=True)
class GapScorer(Scorer):
    """Scan, rescore and rank, then check the best places by semi-supervised GaP-NMF.

    `depth` multiplies the number of places that are rescored. More find quieter parts, slowly.
    """

    name: ClassVar[str] = "gap"
    depth: float = 1.0

    def __post_init__(self) -> None:
        require_positive(self, "depth")

    def prepare(self, songs: Songs) -> Search:
        return Pipeline(songs, depth=self.depth, decompose=True)
