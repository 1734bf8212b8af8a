"""What two songs may share: a riff, or a figure that everybody plays."""

from __future__ import annotations

import numpy as np

from scripts.fitting.compose import Part, compose

_TWELVE_BARS = (0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 0)
_MAJOR = [0, 2, 4, 5, 7, 9, 11, 12, 14, 16, 17, 19, 21, 23]
_TRIAD = [0, 4, 7, 12, 16, 19]
# Each figure's role, and its semitones over the key note.
STOCK_FIGURES = {
    "scale": ("melody", [*_MAJOR, 24, *_MAJOR[:0:-1]]),
    "arpeggio": ("arpeggio", [*_TRIAD, 24, *_TRIAD[:0:-1]]),
    "twelve-bar": ("bass", [r + step for r in _TWELVE_BARS for step in (0, 4, 7, 9, 10, 9, 7, 4)]),
}


def riff(rng: np.random.Generator) -> Part:
    """8 to 15 s of a generated bass line, guitar riff or melody, with at least six pitches."""
    while True:
        seconds = rng.uniform(8, 15)
        parts = [part for part in compose(rng, seconds) if part.role in ("bass", "riff", "melody")]
        part = parts[rng.integers(len(parts))] if parts else Part("", np.zeros((1, 4)))
        notes = part.notes - part.notes[0, 0] * np.array([1, 1, 0, 0])
        is_varied = len(set(notes[:, 2])) >= 6 and len(notes) >= 16
        if is_varied and notes[-1, 1] >= 8 and np.diff(notes[:, 0]).max() < 2:
            return Part(part.role, notes)


def stock_figure(rng: np.random.Generator, name: str, seconds: float) -> Part:
    role, steps = STOCK_FIGURES[name]
    length = rng.uniform(0.22, 0.3)
    starts = np.arange(0, seconds - length, length)
    pitches = (36 if role == "bass" else 57) + np.resize(steps, len(starts))
    return Part(role, np.column_stack([starts, starts + 0.9 * length, pitches, 0 * starts + 90]))
