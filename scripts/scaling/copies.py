"""Make any number of distinct songs from the stored features of a few hours of music.

A copy lays the low pitches of one stretch under the high pitches of another, so that it is about
as dense as real music. Each stretch may be reversed in time, inverted in pitch and transposed.
The lead line is that of the upper stretch, at its own pitch. Songs that phrases are to be found in
are always inverted, with their lead lines, so that no copy holds those phrases.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qbp.features.analysis import fingerprint
from qbp.features.lead import OTHER_PITCH, PITCH
from qbp.features.settings import BINS_PER_SEMITONE, LOWEST_BIN_PITCH, LOWEST_PITCH, N_PITCHES
from qbp.features.summary import summarise
from qbp.types import Songs

# For each feature, the pitch of its first row and its rows per semitone.
_AXES = {"spectrogram": (LOWEST_BIN_PITCH, BINS_PER_SEMITONE), "activations": (LOWEST_PITCH, 1)}
_MIRROR = 2 * LOWEST_PITCH + N_PITCHES - 1
_LEAD_MIRROR = 200
_SPLIT_PITCHES = (54, 73)


class Tape:
    """Some songs' features, end to end, forwards and backwards."""

    def __init__(self, songs: Songs, song_ids: Iterable[int], *, is_sought: bool = False) -> None:
        ids, self._is_sought = sorted(song_ids), is_sought
        self._features = {}
        for name in _AXES:
            pieces = [songs.read(name, song_id) for song_id in ids]
            backwards = [piece[..., ::-1] for piece in reversed(pieces)]
            self._features[name] = np.concatenate(pieces + backwards, axis=-1)
        lines = [songs.read("lead", song_id) for song_id in ids]
        self._lead = np.concatenate(lines + [line[:, ::-1] for line in reversed(lines)], axis=-1)
        self.n_frames: int = self._features["activations"].shape[-1]

    def copy(self, number: int, n_frames: int) -> dict[str, np.ndarray]:
        """The arrays of song `number`. Each number pairs other stretches, by its own seed."""
        rng = np.random.default_rng(number)
        starts = rng.integers(self.n_frames - n_frames + 1, size=2)
        inverted, shifts = (rng.random(2) < 0.5) | self._is_sought, rng.integers(-6, 6, 2)
        split = rng.integers(*_SPLIT_PITCHES)
        arrays = {}
        for name, (lowest, per_semitone) in _AXES.items():
            source = self._features[name]
            n_rows, parts = source.shape[-2], []
            registers = np.split(np.arange(n_rows), [(split - lowest) * per_semitone])
            for rows, start, invert, shift in zip(registers, starts, inverted, shifts, strict=True):
                moved = (_MIRROR - 2 * lowest) * per_semitone - rows if invert else rows
                moved = (moved + shift * per_semitone) % n_rows
                parts.append(source[..., moved, start : start + n_frames])
            arrays[name] = np.ascontiguousarray(np.concatenate(parts, axis=-2))
        lead = self._lead[:, starts[1] : starts[1] + n_frames].copy()
        if self._is_sought:
            pitches = lead[[PITCH, OTHER_PITCH]].astype(int)
            lead[[PITCH, OTHER_PITCH]] = (_LEAD_MIRROR - pitches).clip(1) * (pitches > 0)
        return {**arrays, "summary": summarise(arrays["activations"]), "lead": lead} | fingerprint(
            arrays["spectrogram"]
        )
