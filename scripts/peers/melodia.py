"""Query by humming as it is usually built: Melodia's pitch contour, and subsequence DTW.

Melodia is Essentia's, after Salamon and Gómez, "Melody extraction from polyphonic music signals
using pitch contour characteristics" (2012). Pitches are semitones, and NaN where nobody sings.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import essentia.standard as essentia
import numba
import numpy as np
import soxr

import qbp
from qbp.features.settings import SAMPLE_RATE
from qbp.notation.written import read_written

# The paper's 46 ms and 2.9 ms, at half its sample rate.
FRAME, HOP = 1024, 64
FRAME_RATE = SAMPLE_RATE / HOP
# Essentia's equal-loudness filter has no coefficients for qbp's rate.
_FILTER_RATE = 44100
_NEVER = np.float32(1e9)


def melodia(samples: np.ndarray) -> np.ndarray:
    """Hz and confidence, (2, n_frames). The confidence is negative where the pitch is a guess."""
    louder = essentia.EqualLoudness()(soxr.resample(samples, SAMPLE_RATE, _FILTER_RATE))
    track = essentia.PredominantPitchMelodia(
        sampleRate=SAMPLE_RATE, frameSize=FRAME, hopSize=HOP, guessUnvoiced=True
    )
    return np.array(track(soxr.resample(louder, _FILTER_RATE, SAMPLE_RATE)))


def yin(samples: np.ndarray) -> np.ndarray:
    """The same for one voice alone, by de Cheveigné and Kawahara's YIN."""
    rate, size = SAMPLE_RATE // 2, FRAME // 2  # Its cost grows with the square of the rate.
    track = essentia.PitchYin(sampleRate=rate, frameSize=size, minFrequency=60, maxFrequency=2000)
    halved = soxr.resample(samples, SAMPLE_RATE, rate)
    frames = list(essentia.FrameGenerator(halved, size, size // 2))
    hz, clarity = np.array([track(frame) for frame in frames]).T
    level = np.std(frames, axis=1)
    is_sung = (clarity > 0.7) & (level > 0.05 * level.max())
    return np.repeat([hz * is_sung, clarity], size // HOP, axis=1)


MELODIA = qbp.Feature("melodia", melodia, {"hop": HOP}, 10, 150)


@dataclass(frozen=True)
class MelodiaDtw(qbp.Scorer):
    """Melodia at its published settings, and DTW on the voiced pitches in twelve keys.

    `solo` tracks the phrase with YIN, and `guesses` keeps the songs' pitches that Melodia calls
    unvoiced. With `rests` the last pitch is held through a rest, which is otherwise cut out.
    `rate` is in frames a second. A frame costs its distance in semitones, whatever the octave, up
    to `cap`, and `warp` more on a step off the diagonal. `scores` says that the songs are MIDI
    files, whose notes are taken as they are. A start after a song's opening costs `late` a frame.
    """

    name: ClassVar[str] = "melodia-dtw"
    solo: bool = False
    guesses: bool = False
    rests: bool = False
    rate: float = 10
    n_keys: int = 12
    cap: float = 6
    warp: float = 0
    scores: bool = False
    late: float = 0

    def features(self) -> tuple[qbp.Feature, ...]:
        return () if self.scores else (MELODIA,)

    def prepare(self, songs: qbp.Songs) -> partial[list[qbp.Match]]:
        if self.scores:
            pitches = {i: _played(read_written(path).notes) for i, path in songs.paths.items()}
        else:
            pitches = {i: _pitches(own, self.guesses) for i, own in songs.read_all(MELODIA.key)}
        return partial(self._search, {i: self._frames(own) for i, own in pitches.items()})

    def contour(self, phrase: qbp.Phrase) -> np.ndarray:
        if phrase.notes:
            return _played(phrase.notes)
        return _pitches((yin if self.solo else melodia)(phrase.samples), guesses=False)

    def _search(
        self, songs: dict[int, tuple[np.ndarray, np.ndarray]], phrase: qbp.Phrase, _: qbp.Limits
    ) -> list[qbp.Match]:
        own = self._frames(self.contour(phrase))[0]
        if len(own) < 2:
            return []
        keys = (own - np.arange(self.n_keys)[:, None] * 12 / self.n_keys).astype(np.float32) % 12
        found = []
        for song_id, (pitches, times) in songs.items():
            cost, last = _cheapest(keys, pitches, self.cap, self.warp, self.late * len(own))
            if cost < _NEVER:
                # The path is not traced back, so the start supposes an equal tempo.
                found.append(
                    (cost / len(own), song_id, times[max(last - len(own), 0)], times[last])
                )
        return [
            qbp.Match(song_id, start, end, -cost, confident=rank == 0)
            for rank, (cost, song_id, start, end) in enumerate(sorted(found))
        ]

    def _frames(self, pitches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pitch classes at `rate`, and their times."""
        size = round(FRAME_RATE / self.rate)
        blocks = np.sort(pitches[: len(pitches) // size * size].reshape(-1, size))
        n_voiced = np.isfinite(blocks).sum(axis=1)
        medians = blocks[np.arange(len(blocks)), n_voiced // 2]
        kept = np.flatnonzero(n_voiced > size / 3)
        frames = np.arange(kept[0], kept[-1] + 1) if self.rests and len(kept) else kept
        held = medians[kept[np.searchsorted(kept, frames, "right") - 1]]
        return held.astype(np.float32) % 12, frames * size / FRAME_RATE


def _pitches(track: np.ndarray, guesses: bool) -> np.ndarray:
    hz, confidence = track
    is_voiced = (hz > 0) & ((confidence > 0) | guesses)
    return 69 + 12 * np.log2(np.where(is_voiced, hz, np.nan) / 440)


def _played(notes: Sequence[qbp.Note]) -> np.ndarray:
    """The top line."""
    pitches = np.full(round(max(note.end for note in notes) * FRAME_RATE), np.nan)
    for note in sorted(notes, key=lambda note: note.pitch):
        pitches[round(note.start * FRAME_RATE) : round(note.end * FRAME_RATE)] = note.pitch
    return pitches


@numba.njit(cache=True, nogil=True, fastmath=True)
def _cheapest(
    keys: np.ndarray, song: np.ndarray, cap: float, warp: float, late: float
) -> tuple[float, int]:
    """The cost and last frame of the best path in any key, with steps (1,1), (1,2) and (2,1)."""
    best, last, n = _NEVER, 0, len(song)
    most, bend = np.float32(cap), np.float32(warp)
    for phrase in keys:
        older, old, new = np.full((3, n + 2), _NEVER)
        old[1:], before, costs = late, np.zeros(n, np.float32), np.zeros(n, np.float32)
        old[1] = 0
        for pitch in phrase:
            for j in range(n):
                gap = abs(pitch - song[j])
                costs[j] = min(gap, np.float32(12) - gap, most)
            new[:2] = _NEVER
            for j in range(n):
                warped = bend + min(old[j], older[j + 1] + before[j])
                new[j + 2] = costs[j] + min(old[j + 1], warped)
            older, old, new, before, costs = old, new, older, costs, before
        if old.min() < best:
            best, last = old.min(), int(old.argmin()) - 2
    return float(best), last
