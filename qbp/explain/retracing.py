"""Search again around a hit, to learn which reading of the phrase it was and how that lay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from qbp.features.settings import FRAME_RATE
from qbp.features.summary import FRAMES_PER_STEP
from qbp.results import Hit
from qbp.runtime.pools import ThreadPool
from qbp.search.judge.candidate import Candidate
from qbp.search.judge.extent import cut_to_fit
from qbp.search.phrase.transcription import Transcription
from qbp.search.pipeline import Pipeline
from qbp.search.plan import FULL_PASS, LOOSE_RHYTHM, PIECES, is_unsure
from qbp.types import Limits, Songs

_MARGIN_S = 3.0
# A candidate is the hit if its ends are this many seconds off in all, or failing that, so many.
_SAME_S, _NEAR_S = 0.3, 1.5


class _Excerpt:
    """A stretch of one song, as a library of its own. It begins at the song's frame `first`."""

    def __init__(self, songs: Songs, song_id: int, start: float, end: float) -> None:
        self._songs = songs
        self.first = FRAMES_PER_STEP * int(max(start, 0) * FRAME_RATE / FRAMES_PER_STEP)
        self.durations = {song_id: end - self.first / FRAME_RATE}

    def read_windows(
        self, feature: str, windows: Sequence[tuple[int, int, int]]
    ) -> list[np.ndarray]:
        by = self.first // FRAMES_PER_STEP if feature == "summary" else self.first
        return self._songs.read_windows(feature, [(i, a + by, b + by) for i, a, b in windows])


def found_again(
    songs: Songs, song_id: int, readings: list[Transcription], hit: Hit
) -> Candidate | None:
    """The candidate that is the hit, if any."""
    excerpt = _Excerpt(songs, song_id, hit.start - _MARGIN_S, hit.end + _MARGIN_S)
    pipeline, (slowest, fastest) = Pipeline(cast(Songs, excerpt), ThreadPool()), Limits().tempo
    tempi = min(slowest, hit.tempo), max(fastest, hit.tempo)
    limits = Limits(tempi, (hit.transpose, hit.transpose), any_rhythm=True)

    def distance(candidate: Candidate) -> float:
        return max(abs(candidate.start - hit.start) + abs(candidate.end - hit.end), _SAME_S)

    found: list[Candidate] = []
    for one in (FULL_PASS, LOOSE_RHYTHM, PIECES):
        if is_unsure([each for each in found if distance(each) <= _SAME_S]):
            own = pipeline.ranked(readings, limits, one)
            found += [replace(each, path=each.path + excerpt.first) for each in own]
    found.sort(key=lambda candidate: -candidate.odds)
    if hit.partial:
        found += [cut for each in found[:3] for cut in cut_to_fit(songs, readings[-1], [each])]
    return min((each for each in found if distance(each) <= _NEAR_S), key=distance, default=None)
