"""The forms of a transcription, and the way from each to the others.

A roll is (2, n_rows, n_frames): how surely each pitch sounds, and starts, from 0 to 1. Notes are
rows of `PITCH` (a row of the roll), `FIRST` and `END` (frames), `SUSTAIN` and `ONSET` (0 to 1).
A line is (3, n_frames): the pitch of one voice, its weight, which is 0 in a rest, and its onsets.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from qbp.features.settings import N_PITCHES
from qbp.features.smoothing import moving_max
from qbp.search.phrase.constants import (
    LEGATO_FRAMES,
    LONG_NOTE_DISCOUNT,
    SOUNDING,
    SUNG_SPREAD,
    TYPICAL_NOTE_FRAMES,
)

PITCH, FIRST, END, SUSTAIN, ONSET = range(5)


def notes_in(roll: np.ndarray) -> np.ndarray:
    """Each row's runs of sound, cut where a note starts again, in time order."""
    sustain, onset = roll
    attack = moving_max(onset, 3)
    starts = (onset > SOUNDING) & (onset == attack)
    edges = np.argwhere(np.diff((sustain > SOUNDING) | starts, prepend=0, append=0))
    rows = []
    for (pitch, first), (_, end) in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True):
        again = first + 2 + np.flatnonzero(starts[pitch, first + 2 : max(end - 1, 0)])
        for a, b in pairwise([first, *again, end]):
            rows.append((pitch, a, b, sustain[pitch, a:b].mean(), attack[pitch, a]))
    notes = np.array(rows).reshape(-1, 5)
    notes[:, SUSTAIN:] = np.minimum(notes[:, SUSTAIN:], 1)
    return notes[np.argsort(notes[:, FIRST], kind="stable")]


def strongest(notes: np.ndarray, count: int) -> np.ndarray:
    """The `count` longest and clearest notes, still in time order."""
    return notes[strongest_of(notes, count)]


def strongest_of(notes: np.ndarray, count: int) -> np.ndarray:
    """The numbers of those notes."""
    weight = np.sqrt(notes[:, END] - notes[:, FIRST]) * notes[:, SUSTAIN] + notes[:, ONSET]
    return np.sort(np.argsort(-weight, kind="stable")[:count])


def tuning_of(pitches: np.ndarray, weights: np.ndarray) -> float:
    """How far above whole semitones the pitches gather, from -0.5 to 0.5."""
    return float(np.angle(weights @ np.exp(2j * np.pi * pitches)) / (2 * np.pi))


def sung_roll(notes: np.ndarray, detune: float, n_frames: int) -> np.ndarray:
    """Spread each note over the semitones that the singer may have meant."""
    frames = np.arange(n_frames)
    pitch, first, end, sustain, onset = notes.T[:, :, None]
    n_rows = max(
        N_PITCHES, int(pitch.max(initial=0)) + 3
    )  # A whistle may lie above any song's notes.
    across = np.exp(-0.5 * ((np.arange(n_rows) - pitch - detune) / SUNG_SPREAD) ** 2)
    held = sustain * ((frames >= first) & (frames < end))
    struck = onset * np.exp(-0.5 * (frames - first) ** 2)
    roll = np.stack([across.T @ held, across.T @ struck]).astype(np.float32)
    return roll * (roll > 0.1)


def line_of(notes: np.ndarray, n_frames: int, contour: np.ndarray | None) -> np.ndarray:
    """The highest note in each frame. Without a `contour`, notes are held as a singer would."""
    line = np.zeros((3, n_frames), np.float32)
    starts = np.append(np.unique(notes[:, FIRST]), np.inf)
    for pitch, first, end, sustain, onset in notes[np.argsort(notes[:, PITCH])]:
        following = starts[np.searchsorted(starts, end)]
        if contour is None and following - end <= LEGATO_FRAMES:
            end = following
        a, b = int(first), int(end)
        line[0, a:b] = pitch if contour is None else contour[a:b]
        line[1, a:b] = sustain * ((b - a) / TYPICAL_NOTE_FRAMES) ** -LONG_NOTE_DISCOUNT
        line[2, a:b], line[2, a] = 0, onset
    return line
