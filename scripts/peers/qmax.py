"""Qmax, after Serrà, Serra and Andrzejak, "Cross recurrence quantification for cover song
identification" (2009). The HPCP is Essentia's, and the alignment librosa's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

import librosa
import numpy as np
from essentia.pytools.spectral import hpcpgram

import qbp
from qbp.features.settings import SAMPLE_RATE

FRAME, HOP = 2048, 1024


def hpcp(samples: np.ndarray) -> np.ndarray:
    """(12, n_frames)."""
    return hpcpgram(samples, sampleRate=SAMPLE_RATE, frameSize=FRAME, hopSize=HOP).T


HPCP = qbp.Feature("hpcp", hpcp, {"hop": HOP}, 4, 20)


@dataclass(frozen=True)
class Qmax(qbp.Scorer):
    """The longest trace in two songs' cross recurrence plot, with the paper's settings.

    `pool` frames of 46 ms are averaged, and `m` of those make a state. Two states recur if each is
    among the other's nearest `kappa`. The likeliest `n_keys` transpositions are tried. `normalise`
    divides by the root of the song's length.
    """

    name: ClassVar[str] = "qmax"
    pool: int = 10
    m: int = 10
    kappa: float = 0.1
    gap_onset: float = 5
    gap_extend: float = 0.5
    n_keys: int = 1
    normalise: bool = False

    def features(self) -> tuple[qbp.Feature, ...]:
        return (HPCP,)

    def prepare(self, songs: qbp.Songs) -> partial[list[qbp.Match]]:
        chromas = {i: self._pooled(own) for i, own in songs.read_all(HPCP.key)}
        ids = {path: i for i, path in songs.paths.items()}
        return partial(self._search, chromas, ids)

    def _search(
        self, songs: dict[int, np.ndarray], ids: dict[Path, int], phrase: qbp.Phrase, _: qbp.Limits
    ) -> list[qbp.Match]:
        # Like `related`, it does not analyse a song of the library again.
        own = songs[ids[phrase.path]] if phrase.path in ids else self._pooled(hpcp(phrase.samples))
        scores = {
            song_id: self._qmax(own, song)
            for song_id, song in songs.items()
            if song is not own and min(own.shape[1], song.shape[1]) > self.m + 2
        }
        return [
            qbp.Match(i, 0, songs[i].shape[1] * self.pool * HOP / SAMPLE_RATE, scores[i], rank == 0)
            for rank, i in enumerate(sorted(scores, key=lambda i: -scores[i]))
        ]

    def _pooled(self, chroma: np.ndarray) -> np.ndarray:
        n_frames = chroma.shape[1] // self.pool
        means = chroma[:, : n_frames * self.pool].reshape(12, n_frames, self.pool).mean(axis=2)
        return means / (means.max(axis=0) + 1e-9)

    def _qmax(self, own: np.ndarray, song: np.ndarray) -> float:
        fits = [own.mean(axis=1) @ np.roll(song.mean(axis=1), shift) for shift in range(12)]
        shifts = np.argsort(fits)[::-1][: self.n_keys]
        longest = max(self._longest(own, np.roll(song, shift, axis=0)) for shift in shifts)
        return longest / song.shape[1] ** 0.5 if self.normalise else longest

    def _longest(self, own: np.ndarray, song: np.ndarray) -> float:
        x, y = (
            np.lib.stride_tricks.sliding_window_view(each.T, self.m, axis=0).reshape(
                -1, 12 * self.m
            )
            for each in (own, song)
        )
        distances = (x**2).sum(axis=1)[:, None] + (y**2).sum(axis=1) - 2 * x @ y.T
        recurs = self._is_near(distances) & self._is_near(distances.T).T
        trace = librosa.sequence.rqa(
            recurs.astype(np.float32),
            gap_onset=self.gap_onset,
            gap_extend=self.gap_extend,
            backtrack=False,
        )
        return float(trace.max())

    def _is_near(self, distances: np.ndarray) -> np.ndarray:
        rank = int(self.kappa * distances.shape[1])
        return distances < np.partition(distances, rank)[:, rank, None]
