"""The default method without its decomposition, to show what GaP-NMF adds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from qbp.scorers.base import Scorer, Search
from qbp.search.confidence import calibrated
from qbp.search.query import Limits, Match, Phrase, Songs
from qbp.search.shortlist import Shortlister
from qbp.search.transcribe import transcribe


@dataclass(frozen=True)
class ScanScorer(Scorer):
    """The default method's scan and rescoring, without the decomposition."""

    name: ClassVar[str] = "scan"

    def prepare(self, songs: Songs) -> Search:
        shortlister = Shortlister(songs)

        def search(phrase: Phrase, limits: Limits) -> list[Match]:
            found = shortlister.candidates(transcribe(phrase), limits)
            return calibrated(found, "scan", shortlister.hours)

        return search
