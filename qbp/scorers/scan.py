"""The default method without its decomposition, to show what GaP-NMF adds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from qbp.runtime.pools import Pool
from qbp.scorers.base import Search
from qbp.scorers.gap import GapScorer
from qbp.search.pipeline import Pipeline
from qbp.types import Songs


@dataclass(frozen=True)
class ScanScorer(GapScorer):
    """The default method's scan, alignment and ranking, without the decomposition."""

    name: ClassVar[str] = "scan"

    def prepare_on(self, songs: Songs, pool: Pool) -> Search:
        return Pipeline(songs, pool, depth=self.depth, decomposes=False)
