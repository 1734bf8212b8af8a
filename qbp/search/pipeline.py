"""The default method from end to end."""

from __future__ import annotations

from qbp.search.confidence import calibrated
from qbp.search.peaks import pick_peaks
from qbp.search.query import Limits, Match, Phrase, Songs
from qbp.search.shortlist import Shortlister
from qbp.search.transcribe import Transcription, transcribe
from qbp.search.tune import tune_of
from qbp.search.verify import verify


class Pipeline:
    """Answers phrases from one set of songs. Threads may share it."""

    def __init__(self, songs: Songs, *, depth: float, decompose: bool) -> None:
        self._songs, self._decompose = songs, decompose
        self._shortlister = Shortlister(songs, depth=depth)

    def __call__(self, phrase: Phrase, limits: Limits) -> list[Match]:
        heard = transcribe(phrase)
        matches = self._find(heard, limits, decompose=self._decompose)
        if tune := tune_of(heard):
            # The spectrogram is still the whole mix's, so its bases would not be the tune's.
            matches = pick_peaks(matches + self._find(tune, limits, decompose=False))
        return matches

    def _find(self, phrase: Transcription, limits: Limits, *, decompose: bool) -> list[Match]:
        candidates, hours = self._shortlister.candidates(phrase, limits), self._shortlister.hours
        if decompose:
            return calibrated(verify(self._songs, phrase, candidates), "gap", hours)
        return calibrated(candidates, "scan", hours)
