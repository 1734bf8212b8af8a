"""How people render a part's notes: loosely, at their own tempo, with slips and out of tune.

Notes are rows of onset and offset in seconds, MIDI pitch and velocity.
"""

from __future__ import annotations

import numpy as np


def loosen(rng: np.random.Generator, notes: np.ndarray, tempo: float, care: float) -> np.ndarray:
    """Play `tempo` times as fast. With `care` near 0 the timing is rough, and at 1 nearly exact."""
    knots = np.arange(0, notes[:, 1].max() + 1.5, rng.uniform(0.6, 1.4))
    beats = np.diff(knots) * np.exp(rng.normal(0, 0.11 * (1 - care), len(knots) - 1)) / tempo
    played = notes.copy()
    played[:, :2] = np.interp(notes[:, :2], knots, np.cumsum([0, *beats]))
    held = (played[:, 1] - played[:, 0]) * rng.uniform(rng.uniform(0.5, 0.95), 1, len(notes))
    played[:, 0] += rng.normal(0, 0.008 + 0.025 * (1 - care), len(notes))
    played[:, 0] -= played[:, 0].min()
    played[:, 1] = played[:, 0] + held.clip(0.05)
    played[:, 3] = rng.normal(90, 12, len(notes)).clip(40, 127)
    return played[np.argsort(played[:, 0])]


def slip(rng: np.random.Generator, notes: np.ndarray, share: float) -> np.ndarray:
    """Miss about `share` of the notes, and play as many wrong."""
    played = notes.copy()
    played[:, 2] += rng.choice([-2, -1, 1, 2], len(notes)) * (rng.random(len(notes)) < share)
    return played[(rng.random(len(notes)) > share) | (np.arange(len(notes)) == 0)]


def highest_line(notes: np.ndarray) -> np.ndarray:
    """What a singer takes from a part: the top of each chord, one note at a time."""
    chord = np.cumsum(np.diff(notes[:, 0], prepend=-1) > 0.05)
    order = np.lexsort((-notes[:, 2], chord))
    line = notes[order[np.diff(chord[order], prepend=0) > 0]]
    line[:-1, 1] = np.minimum(line[:-1, 1], line[1:, 0])
    return line


def mistune(rng: np.random.Generator, line: np.ndarray, care: float) -> np.ndarray:
    """An amateur's pitches: narrowed intervals, a wandering key and an error on every note."""
    sung, roughness = line.copy(), 1 - care
    middle = line[:, 2].mean()
    sung[:, 2] = middle + (line[:, 2] - middle) * (1 - 0.2 * roughness * rng.random())
    sung[:, 2] += np.cumsum(rng.normal(0, 0.15 * roughness, len(line))) + rng.uniform(-0.5, 0.5)
    sung[:, 2] += rng.normal(0, 0.08 + 0.35 * roughness, len(line))
    return sung


def transposed_to(notes: np.ndarray, middle: float) -> np.ndarray:
    return notes + np.array([0, 0, round(middle - np.median(notes[:, 2])), 0])
