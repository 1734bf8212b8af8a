"""The stages before any decomposition: scan, rescore and pick peaks."""

from __future__ import annotations

import numpy as np

from qbp.features.settings import FRAME_RATE
from qbp.search.peaks import pick_peaks
from qbp.search.query import Limits, Songs
from qbp.search.rescore import Candidate, rescore
from qbp.search.scan import Places, Scanner
from qbp.search.transcribe import Transcription

N_PLACES = 500
N_CANDIDATES = 60


class Shortlister:
    """Finds the places that are worth a closer look. Threads may share it."""

    def __init__(self, songs: Songs) -> None:
        self._songs = songs
        self._scanner = Scanner(songs)

    def candidates(self, phrase: Transcription, limits: Limits) -> list[Candidate]:
        """Distinct places, best first."""
        places = self._scanner.shortlist(phrase.roll, limits, N_PLACES)
        return pick_peaks(rescore(self._songs, phrase.roll, places, limits), count=N_CANDIDATES)


def align_at(
    songs: Songs, phrase: Transcription, song_id: int, start: float, transpose: int, tempo: float
) -> Candidate | None:
    """The alignment behind a reported hit, or None if that key leaves the pitch range."""
    place = (song_id, round(start * FRAME_RATE), tempo, -transpose % 12, 0.0)
    places = Places(*(np.array([value]) for value in place))
    found = rescore(songs, phrase.roll, places, Limits((tempo, tempo), (transpose, transpose)))
    return found[0] if found else None
