"""The usual baseline: CENS chroma, and librosa's subsequence DTW in each of the 12 keys."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qbp.errors import PhraseError
from qbp.features.feature import Feature
from qbp.runtime.lazy_librosa import load_librosa
from qbp.scorers.base import Scorer, Search
from qbp.scorers.features.chroma import CHROMA, FRAME_RATE, phrase_chroma
from qbp.scorers.parameters import require_positive
from qbp.scorers.progress import while_wanted
from qbp.types import Limits, Match, Phrase, Songs

# In (phrase, song) frames. The weights make every path pay once for each frame of the phrase.
_STEPS = np.array([[1, 1], [2, 1], [1, 2]])
_STEP_WEIGHTS = np.array([1, 2, 1])


class Alignment(NamedTuple):
    """The cost of a song's cheapest path, and the transposition that gives it."""

    cost: float
    song_id: int
    transpose: int


@dataclass(frozen=True)
class ChromaDtwScorer(Scorer):
    """CENS chroma and subsequence DTW in 12 keys, the usual baseline.

    Gives the best place in each of the best `n_songs` songs, and trusts only the first.
    Chroma has no octaves, so `transpose` is the allowed one nearest to 0. The steps fix the tempo
    range at 0.5 to 2, whatever the limits. The score is the mean cosine along the path.
    """

    name: ClassVar[str] = "chroma-dtw"
    n_songs: int = 5

    def __post_init__(self) -> None:
        require_positive(self, "n_songs")

    def features(self) -> tuple[Feature, ...]:
        return (CHROMA,)

    def core_seconds_per_hour(self) -> float:
        return 0.9

    def prepare(self, songs: Songs) -> Search:
        return partial(self._search, dict(songs.read_all(CHROMA.key)))

    def _search(
        self, songs: Mapping[int, np.ndarray], phrase: Phrase, limits: Limits
    ) -> list[Match]:
        if not phrase.samples.any():
            raise PhraseError("is silent. Check the recording, or choose another stretch.")
        chroma = phrase_chroma(phrase.samples)
        return [
            _locate(chroma, songs[alignment.song_id], alignment, confident=rank == 0)
            for rank, alignment in enumerate(rank_songs(chroma, songs, limits)[: self.n_songs])
        ]


def rank_songs(
    phrase: np.ndarray, songs: Mapping[int, np.ndarray], limits: Limits
) -> list[Alignment]:
    """Align (12, n_frames) chroma with every song in every allowed key, cheapest song first."""
    transposes = _one_for_each_key(*limits.transpose)
    best = (
        min(Alignment(_cost(phrase, song, shift), song_id, shift) for shift in transposes)
        for song_id, song in while_wanted(songs.items())
    )
    # No path fits into a song under half as long as the phrase.
    return sorted(alignment for alignment in best if np.isfinite(alignment.cost))


def _one_for_each_key(lowest: int, highest: int) -> list[int]:
    by_key: dict[int, int] = {}
    for transpose in sorted(range(lowest, highest + 1), key=abs):
        by_key.setdefault(transpose % 12, transpose)
    return list(by_key.values())


def _cost(phrase: np.ndarray, song: np.ndarray, transpose: int) -> float:
    return float(_dtw(phrase, song, transpose, backtrack=False)[-1].min())


def _locate(
    phrase: np.ndarray, song: np.ndarray, alignment: Alignment, *, confident: bool
) -> Match:
    n_frames = phrase.shape[1]
    _, path = _dtw(phrase, song, alignment.transpose, backtrack=True)
    # librosa gives the path backwards, and swaps its columns if the song is the shorter.
    last, first = path[[0, -1], 0 if n_frames > song.shape[1] else 1].tolist()
    return Match(
        song_id=alignment.song_id,
        start=first / FRAME_RATE,
        end=last / FRAME_RATE,
        score=1 - alignment.cost / n_frames,
        confident=confident,
        transpose=alignment.transpose,
        tempo=(last - first + 1) / n_frames,
    )


def _dtw(phrase: np.ndarray, song: np.ndarray, transpose: int, *, backtrack: bool) -> Any:
    librosa = load_librosa()
    return librosa.sequence.dtw(
        C=1 - np.roll(phrase, -transpose, axis=0).T @ song,
        step_sizes_sigma=_STEPS,
        weights_mul=_STEP_WEIGHTS,
        subseq=True,
        backtrack=backtrack,
    )
