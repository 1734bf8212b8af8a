"""Compare a reading's pitch classes with a song's, since whoever replays chords guesses octaves."""

from __future__ import annotations

import numpy as np

from qbp.features.summary import FRAMES_PER_STEP
from qbp.search.phrase.rolls import END, FIRST, SUSTAIN
from qbp.search.verify.decompose import standardise
from qbp.types import SongArrays

# Steps on either side of a place that show its key, and the moments that stand for its harmony.
_AROUND, _MOMENTS = 120, 32


def chroma_inputs(
    songs: SongArrays,
    song_ids: np.ndarray,
    paths: np.ndarray,
    notes: np.ndarray,
    pitches: np.ndarray,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The inputs of `PLACE` and each place's harmony. The notes have `pitches` at each place."""
    frames = np.arange(0, paths.shape[1], FRAMES_PER_STEP)
    steps = np.maximum.accumulate(paths[:, frames], axis=1) // FRAMES_PER_STEP
    firsts, length = steps[:, 0] - _AROUND, int(np.ptp(steps, axis=1).max()) + 2 * _AROUND
    spans = [(i, a, a + length) for i, a in zip(song_ids.tolist(), firsts.tolist(), strict=True)]
    windows = np.array(songs.read_windows("summary", spans))
    along = np.take_along_axis(windows, (steps - firsts[:, None])[:, None, None], axis=3)
    sustain, onset = along.astype(np.float32).swapaxes(0, 1)

    classes = np.round(pitches).astype(int) % 12
    members = (classes[:, None] == np.arange(12)[:, None]) * notes[:, SUSTAIN].astype(np.float32)
    age = frames - notes[:, FIRST, None]
    held = (members @ ((age >= 0) & (frames < notes[:, END, None]))).clip(max=1)
    struck = (members @ ((age >= 0) & (age < FRAMES_PER_STEP))).clip(max=1)
    inputs = {
        "chroma_fit": 5 * _correlation(_centred(held, 1), sustain) - 2,
        "chroma_changes": 5 * _correlation(_centred(held), _centred(sustain)) - 2,
        "chroma_onsets": 6 * _correlation(_centred(struck), _centred(onset)) - 1.5,
        "key_fit": 2 * _correlation(held.mean(axis=2), windows[:, 0].mean(axis=2)) - 1,
    }
    moments = sustain[..., np.linspace(0, len(frames) - 1, _MOMENTS).astype(int)]
    in_phrases_key = (classes[:, :1, None] + np.arange(12)[:, None]) % 12
    harmony = _centred(np.take_along_axis(moments, in_phrases_key, axis=1))
    return inputs, standardise(harmony.reshape(len(harmony), -1)).astype(np.float16)


def _centred(values: np.ndarray, axis: int = 2) -> np.ndarray:
    return values - values.mean(axis=axis, keepdims=True)


def _correlation(wanted: np.ndarray, found: np.ndarray) -> np.ndarray:
    wanted, found = (standardise(each.reshape(len(each), -1)) for each in (wanted, found))
    return (wanted * found).sum(axis=1)
