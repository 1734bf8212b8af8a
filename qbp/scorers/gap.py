"""The default method: shortlist places, then check them by semi-supervised GaP-NMF."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from qbp.scorers.base import Scorer, Search
from qbp.search.confidence import calibrated
from qbp.search.query import Limits, Match, Phrase, Songs
from qbp.search.shortlist import Shortlister
from qbp.search.transcribe import transcribe
from qbp.search.verify import verify


@dataclass(frozen=True)
class GapScorer(Scorer):
    """Scan and rescore, then correlate the activations of semi-supervised GaP-NMF."""

    name: ClassVar[str] = "gap"

    def prepare(self, songs: Songs) -> Search:
        shortlister = Shortlister(songs)

        def search(phrase: Phrase, limits: Limits) -> list[Match]:
            heard = transcribe(phrase)
            candidates = verify(songs, heard, shortlister.candidates(heard, limits))
            return calibrated(candidates, "gap", shortlister.hours)

        return search
