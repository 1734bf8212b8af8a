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


def written_down(rng: np.random.Generator, notes: np.ndarray) -> np.ndarray:
    """A part as somebody transcribes it by ear: voicing and rhythm are partly guessed."""
    chords = np.split(notes, 1 + np.flatnonzero(np.diff(notes[:, 0]) > 0.06))
    pulse = np.median(np.diff([chord[0, 0] for chord in chords])) if len(chords) > 1 else 0.25
    tied, struck_again, pushed = 0.35 * rng.random(3) ** 2
    revoices, lowest = len(notes) > 1.3 * len(chords) and rng.random() < 0.7, rng.integers(48, 64)
    doubles = rng.random() < 0.4
    written: list[np.ndarray] = []
    for chord in map(np.copy, chords):
        if revoices:
            chord[:, 2] = lowest + (chord[:, 2] - lowest) % 12
            chord = chord[np.unique(chord[:, 2], return_index=True)[1]]
            chord = np.vstack([chord, chord[: 2 * doubles] + np.array([0, 0, 12, 0])])
        if written and rng.random() < tied:
            written[-1][:, 1] = chord[:, 1].max()
            continue
        if written and rng.random() < pushed:
            earliest = written[-1][0, 0] + pulse / 2
            chord[:, 0] = max(chord[0, 0] + rng.choice([-0.5, 0.5]) * pulse, earliest)
            chord[:, 1] = chord[:, 1].clip(chord[:, 0] + 0.1)
        written.append(chord)
        if np.ptp(chord[0, :2]) > 0.25 and rng.random() < struck_again:
            written.append(chord.copy())
            chord[:, 1] = written[-1][:, 0] = chord[0, :2].mean()
    return slip(rng, np.vstack(written), 0.1 * rng.random() ** 2)


def in_some_key(rng: np.random.Generator, notes: np.ndarray) -> np.ndarray:
    """Whoever plays along or transcribes often keeps the key, and mostly the octave too."""
    octave = rng.choice([0, 12, -12], p=[0.6, 0.27, 0.13])
    return notes + np.array([0, 0, octave + rng.integers(-6, 7) * (rng.random() < 0.6), 0])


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


def with_short_rests(rng: np.random.Generator, line: np.ndarray) -> np.ndarray:
    """Without a band, nobody counts out the rests between lines."""
    rests = np.append(0, line[1:, 0] - line[:-1, 1])
    saved = np.cumsum(np.maximum(rests - rng.uniform(0.25, 0.8), 0))
    return line - np.outer(saved, [1, 1, 0, 0])


def pick_out(rng: np.random.Generator, line: np.ndarray) -> np.ndarray:
    """A beginner at a keyboard: slow and uneven, with pauses, and wrong notes put right at once."""
    gaps = _gaps(line) * np.exp(rng.uniform(0, 1.1))
    flattened = np.median(gaps) * (gaps / np.median(gaps)) ** rng.uniform(0.4, 1.3)
    gaps = flattened * np.exp(rng.normal(0, rng.uniform(0.08, 0.3), len(line)))
    for pause in rng.choice(len(line), rng.integers(0, 4)):
        gaps[pause] += rng.uniform(0.4, 2)
    pitches = line[:, 2]
    for at in rng.choice(len(line), rng.choice(3, p=[0.55, 0.35, 0.1])):
        pitches = np.insert(pitches, at, pitches[at] + rng.choice([-2, -1, 1, 2]))
        gaps = np.insert(gaps, at, rng.uniform(0.15, 0.6))
    return _with_gaps(pitches, gaps, rng.uniform(0.5, 0.95))


def without_rhythm(rng: np.random.Generator, line: np.ndarray) -> np.ndarray:
    """Typed, or clicked at an even pace."""
    pitches = line[: rng.integers(10, 26), 2]
    jitter = rng.normal(0, rng.choice([0, 0.1]), len(pitches))
    return _with_gaps(pitches, rng.uniform(0.3, 1) * np.exp(jitter), 0.85)


def half_remembered(rng: np.random.Generator, line: np.ndarray) -> tuple[np.ndarray, float]:
    """The line with made-up notes before it, after it or both, and the time at which it starts."""
    before, after = rng.choice([(0, 1), (0, 1), (1, 0), (0.5, 0.5)]) * rng.uniform(0.5, 1.2)
    n_before, n_after = round(before * len(line)), round(after * len(line))
    pitches, gaps = (
        np.concatenate([rng.choice(own, n_before), own, rng.choice(own, n_after)])
        for own in (line[:, 2], _gaps(line))
    )
    return _with_gaps(pitches, gaps, 0.9), gaps[:n_before].sum()


def _gaps(line: np.ndarray) -> np.ndarray:
    return np.diff(line[:, 0], append=line[-1, 1]).clip(0.06)


def _with_gaps(pitches: np.ndarray, gaps: np.ndarray, legato: float) -> np.ndarray:
    starts = np.cumsum(gaps) - gaps
    ends = starts + np.minimum(legato * gaps, 1.4)
    return np.column_stack([starts, ends, pitches, np.full(len(gaps), 90)])
