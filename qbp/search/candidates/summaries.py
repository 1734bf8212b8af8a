"""Some songs' summaries, laid end to end, which both scans of the mixes read."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qbp.features import lead
from qbp.features.settings import FRAME_RATE
from qbp.features.summary import FRAMES_PER_STEP
from qbp.runtime.array_cache import ArrayCache
from qbp.search.candidates.constants import GAP_STEPS
from qbp.search.candidates.excerpts import Excerpts
from qbp.search.windows import window_batches
from qbp.types import SongArrays

_VOICE_ROWS = [lead.PITCH, lead.STRENGTH, lead.ONSET]


class Summaries:
    """If it `is_packed`, a step's sustain and onset share a byte, which halves the memory."""

    def __init__(
        self,
        songs: SongArrays,
        song_ids: Sequence[int],
        array_cache: ArrayCache,
        is_packed: bool = False,
    ) -> None:
        steps = FRAME_RATE / FRAMES_PER_STEP
        spans = [(i, -GAP_STEPS, int(songs.durations[i] * steps) + 1) for i in song_ids]
        bounds = np.cumsum([0] + [stop - start for _, start, stop in spans])
        self._songs, self._spans, self._array_cache = songs, spans, array_cache
        self._ids, self._firsts, self.n_steps = np.array(song_ids), bounds[:-1], int(bounds[-1])
        self._is_packed = is_packed
        self._mix = array_cache.get(f"{song_ids[0]}-mix", self._read_mix)

    @property
    def mix(self) -> np.ndarray:
        """The stored summary."""
        return self._unpacked(self._mix)

    def mix_in(self, excerpts: Excerpts) -> np.ndarray:
        return self._unpacked(excerpts.of_classes(self._mix))

    @cached_property
    def voice(self) -> np.ndarray:
        """The lead line's pitch, strength and onset, which only a loose rhythm needs."""
        return self._array_cache.get(f"{self._ids[0]}-voice", self._read_voice)

    def locate(self, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each step's song, and its frame in that."""
        song = np.searchsorted(self._firsts, steps, "right") - 1
        return self._ids[song], FRAMES_PER_STEP * (steps - self._firsts[song] - GAP_STEPS)

    def _read_mix(self) -> np.ndarray:
        mix = np.empty((2, 12, self.n_steps), np.int8)
        for batch, windows in window_batches(self._songs, "summary", self._spans):
            for first, window in zip(self._firsts[batch], windows, strict=True):
                mix[..., first : first + window.shape[-1]] = window
        if not self._is_packed:
            return mix
        sustain, onset = ((mix + 4) >> 3).clip(max=7)
        return (sustain << 4 | onset & 15)[None]

    def _unpacked(self, mix: np.ndarray) -> np.ndarray:
        # numpy multiplies and divides bytes a vector at a time, but does not shift them so.
        return np.concatenate([mix & -16, mix * np.int8(16)]) // 2 if self._is_packed else mix

    def _read_voice(self) -> np.ndarray:
        voice = np.empty((3, self.n_steps), np.uint8)
        frames = [(i, FRAMES_PER_STEP * a, FRAMES_PER_STEP * b) for i, a, b in self._spans]
        for batch, windows in window_batches(self._songs, "lead", frames):
            for first, window in zip(self._firsts[batch], windows, strict=True):
                own = voice[:, first : first + window.shape[-1] // 2]
                own[:] = window[_VOICE_ROWS, 1::2]
                np.maximum(own[2], window[lead.ONSET, ::2], out=own[2])
        return voice
