"""Random songs in several parts, with the repeats, scales and shared chords of real ones.

A part's notes are rows of onset and offset in seconds, MIDI pitch and velocity.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

SCALES = [
    (0, 2, 4, 5, 7, 9, 11),
    (0, 2, 4, 5, 7, 9, 11),
    (0, 2, 3, 5, 7, 8, 10),
    (0, 2, 3, 5, 7, 8, 11),
    (0, 2, 3, 5, 7, 9, 10),
    (0, 2, 4, 5, 7, 9, 10),
    (0, 1, 3, 5, 7, 8, 10),
]
# Each role's range for its lowest degree, and the note lengths in ticks that it draws from.
ROLES = {
    "bass": ((28, 43), (1, 2, 2, 2, 3, 4, 4, 6, 8)),
    "riff": ((33, 48), (1, 1, 1, 2, 2, 2, 3, 4, 8)),
    "chords": ((46, 66), (1, 2, 2, 3, 4, 4, 6, 8)),
    "pad": ((46, 68), (8, 16, 16)),
    "arpeggio": ((45, 72), (1, 1, 2, 2, 3)),
    "melody": ((50, 77), (1, 1, 2, 2, 2, 3, 4, 4, 6, 8)),
    "voice": ((43, 64), (2, 2, 2, 3, 4, 4, 6, 8)),
    "inner": ((40, 64), (2, 4, 4, 4, 8)),
}
# The chance of each role in a band, a rock group and a chamber group.
LINEUPS = [
    {"bass": 0.9, "chords": 0.8, "pad": 0.5, "arpeggio": 0.45, "melody": 1, "inner": 0.4},
    {"bass": 0.9, "chords": 0.7, "pad": 0.3, "arpeggio": 0.4, "voice": 1, "melody": 0.4},
    {"bass": 0.9, "riff": 1, "melody": 0.45, "voice": 0.5, "chords": 0.2},
    {"bass": 0.6, "inner": 1, "melody": 1, "voice": 0.15},
]
LINEUP_SHARES = (0.42, 0.28, 0.16, 0.14)
CHORD_SHAPES = [(0, 2, 4), (0, 4, 7), (0, 2, 4, 6), (2, 4, 7), (0, 4, 7, 9), (-3, 0, 2, 4, 7)]
STEPS = (-5, -4, -3, -2, -2, -1, -1, -1, -1, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 4, 7)


@dataclass(frozen=True)
class Part:
    role: str
    notes: np.ndarray


@dataclass(frozen=True)
class _Style:
    """What one player does throughout a song."""

    role: str
    base: int
    lengths: np.ndarray
    shape: np.ndarray
    legato: float
    rests: float
    strum: float


def compose(rng: np.random.Generator, seconds: float) -> list[Part]:
    """Pitched parts and perhaps drums, in sections that return."""
    tick = float(np.exp(rng.uniform(np.log(0.075), np.log(0.22))))
    bar = int(rng.choice([16, 16, 16, 12, 8]))
    swing = rng.choice([0, 0.6], p=[0.85, 0.15])
    scale, key = np.array(SCALES[rng.integers(len(SCALES))]), int(rng.integers(12))
    lineup = rng.choice(len(LINEUPS), p=LINEUP_SHARES)
    roles = [role for role, chance in LINEUPS[lineup].items() if rng.random() < chance]
    extras = ["inner"] * 2 if lineup == 3 else ["melody", "chords"]
    roles += [role for role in extras if rng.random() < 0.45]
    styles = [_style(rng, role, key) for role in roles]
    sections = [_section(rng, styles, bar, scale) for _ in range(1 + int(seconds) // 30)]
    played: list[list[np.ndarray]] = [[] for _ in styles]
    now = -int(rng.integers(bar))
    while now * tick < seconds:
        length, material = sections[rng.integers(len(sections))]
        for rows, notes in zip(played, material, strict=True):
            if not rows or rng.random() < 0.85:
                rows.append(notes + np.array([now, now, 0]))
        now += length
    ticks = [(role, np.concatenate(rows)) for role, rows in zip(roles, played, strict=True)]
    if rng.random() < (0.1 if lineup == 3 else 0.88):
        ticks.append(("drums", drum_pattern(rng, bar, now)))
    parts = []
    for role, notes in ticks:
        times = (notes[:, :2] + swing * (1 - np.abs(notes[:, :2] % 4 - 2) / 2)) * tick
        times += rng.normal(0, rng.uniform(0, 0.012), (len(notes), 1))
        velocities = rng.normal(rng.uniform(70, 110), rng.uniform(2, 14), len(notes)).clip(30, 127)
        rows_ = np.column_stack(
            [times[:, 0], times[:, 1].clip(0, seconds), notes[:, 2], velocities]
        )
        rows_ = rows_[(times[:, 0] >= 0) & (times[:, 0] < seconds - 0.1)]
        if len(rows_):
            parts.append(Part(role, rows_[np.argsort(rows_[:, 0])]))
    return parts


def _style(rng: np.random.Generator, role: str, key: int) -> _Style:
    (low, high), lengths = ROLES[role]
    base = key + 12 * round((rng.uniform(low, high) - key) / 12)
    shape: tuple[int, ...] = (0,)
    if role in ("chords", "pad"):
        shape = CHORD_SHAPES[rng.integers(len(CHORD_SHAPES))]
    elif role == "riff":
        shape = [(0,), (0, 4), (0, 4), (0, 4, 7)][rng.integers(4)]
    elif role == "melody" and rng.random() < 0.2:
        shape = (0, int(rng.choice([-2, -5, -7])))
    legato = rng.uniform(0.35, 0.9) if rng.random() < 0.4 else rng.uniform(0.9, 1)
    if role == "arpeggio" and rng.random() < 0.4:
        legato = rng.uniform(1, 3)
    if role in ("pad", "voice", "inner"):
        legato = rng.uniform(0.8, 1)
    strum = rng.uniform(0, 0.12) if role == "chords" and rng.random() < 0.3 else 0
    chosen = rng.choice(lengths, rng.integers(2, 5))
    return _Style(role, max(base, 28), chosen, np.array(shape), legato, rng.uniform(0, 0.25), strum)


def _section(
    rng: np.random.Generator, styles: list[_Style], bar: int, scale: np.ndarray
) -> tuple[int, list[np.ndarray]]:
    """A length in ticks, and each player's rows of onset tick, offset tick and pitch."""
    length, chord_ticks = bar * int(rng.choice([4, 8])), int(bar * rng.choice([0.5, 1, 1, 2]))
    roots = rng.choice([0, 0, 0, 3, 3, 4, 4, -2, -2, 1, 2, -1, -3], length // chord_ticks)
    material = []
    for style in styles:
        rows, degree = [], int(rng.integers(2, 8))
        cycle = bar * int(rng.choice([1, 2, 2, 4] if style.role in ("melody", "voice") else [1, 2]))
        rhythm = _rhythm(rng, style, cycle)
        figure = rng.choice([0, 0, 0, 0, 0, 4, 4, 7, 2, 1, -1, -3], len(rhythm))
        if style.role == "arpeggio":
            figure = np.resize(rng.choice([0, 2, 4, 7, 9], rng.integers(3, 9)), len(rhythm))
        steps = rng.choice(STEPS, len(rhythm))
        for first in range(0, length, cycle):
            if rng.random() < 0.6:
                steps = rng.choice(STEPS, len(rhythm))
            for (at, ticks), offset, step in zip(rhythm, figure, steps, strict=True):
                root = roots[(first + at) // chord_ticks]
                if style.role in ("melody", "voice", "inner"):
                    degree = 10 - abs(10 - abs(degree + step))
                    if at % 4 == 0 and (degree - root) % 7 not in (0, 2, 4) and rng.random() < 0.7:
                        degree -= 1
                else:
                    degree = root + (0 if style.role in ("chords", "pad") else offset)
                accidental = int(rng.choice([-1, 1])) if rng.random() < 0.04 else 0
                for order, tone in enumerate(degree + style.shape):
                    pitch = style.base + scale[tone % 7] + 12 * (tone // 7) + accidental
                    start = first + at + order * style.strum
                    rows.append((start, start + max(ticks * style.legato, 0.6), pitch))
        material.append(np.array(rows, float))
    return length, material


def _rhythm(rng: np.random.Generator, style: _Style, cycle: int) -> list[tuple[int, int]]:
    rhythm: list[tuple[int, int]] = []
    at = 0
    while at < cycle:
        ticks = min(int(rng.choice(style.lengths)), cycle - at)
        if rng.random() > style.rests or (at + ticks == cycle and not rhythm):
            rhythm.append((at, ticks))
        at += ticks
    return rhythm


def drum_pattern(rng: np.random.Generator, bar: int, length: int) -> np.ndarray:
    kit = [(36, rng.uniform(0.15, 0.7)), (rng.choice([38, 40]), 0.2)]
    kit += [(rng.choice([42, 42, 46, 51]), 0.6), (rng.choice([49, 57]), 0.05)]
    kit += [(rng.integers(37, 83), 0.15), (rng.choice([41, 43, 45, 47, 48, 50]), 0.06)]
    rows: list[tuple] = [(bar, bar + 1, 36)]
    for drum, share in kit:
        pattern = rng.random(bar) < share * np.resize([1.5, 0.5], bar)
        rows += [(at, at + 1, drum) for at in np.flatnonzero(np.resize(pattern, length))]
    return np.array(rows, float)
