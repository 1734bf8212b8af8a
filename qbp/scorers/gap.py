"""The default method: shortlist places, then check them by semi-supervised GaP-NMF."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from qbp.scorers.base import Scorer, Search
from qbp.search.decompose import correlations, decompose_song, learn_phrase, spectrogram_windows
from qbp.search.query import Limits, Match, Phrase, Songs
from qbp.search.shortlist import Shortlister
from qbp.search.transcribe import transcribe


@dataclass(frozen=True)
class GapScorer(Scorer):
    """Scan and rescore, then correlate the activations of semi-supervised GaP-NMF."""

    name: ClassVar[str] = "gap"

    def prepare(self, songs: Songs) -> Search:
        return partial(self._search, songs, Shortlister(songs))

    def _search(
        self, songs: Songs, shortlister: Shortlister, phrase: Phrase, limits: Limits
    ) -> list[Match]:
        heard = transcribe(phrase)
        candidates = shortlister.candidates(heard, limits)[:24]
        model = learn_phrase(heard.spectrogram)
        scores = []
        for candidate, (codes, path) in zip(
            candidates, spectrogram_windows(songs, candidates), strict=True
        ):
            found = decompose_song(model, codes, candidate.shift).activations
            curve = model.importance @ correlations(model, found, path)
            scores.append(float(candidate.score + 2 * curve.max()))
        matches = []
        for candidate, score in zip(candidates, scores, strict=True):
            others = zip(candidates, scores, strict=True)
            rival = max((s for c, s in others if c.song_id != candidate.song_id), default=2.2)
            confidence = float(1 / (1 + np.exp(-8 * (score - rival - 0.25))))
            matches.append(
                candidate.match(score, confident=confidence > 0.5, confidence=confidence)
            )
        return sorted(matches, key=lambda match: -match.score)
