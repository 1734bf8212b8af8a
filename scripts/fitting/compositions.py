"""Excerpts of real compositions, as parts to play: POP909's songs and Nottingham's folk tunes."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path

import numpy as np

import qbp
from qbp.notation.midi import read_midi
from scripts.fitting.compose import Part, drum_pattern
from scripts.fitting.perform import highest_line

_POP_TRACKS = {1: "voice", 2: "melody", 3: "chords"}
_HIGHEST_BASS = 50
_LETTERS = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
# A bass mostly plays the root, and else the fifth.
_BASS_TONES = (0, 0, 0, 0, 0, 0, 2)


def pop_song(rng: np.random.Generator, path: Path, seconds: float) -> list[Part]:
    """`path` is POP909's `NNN/NNN.mid`. The piano's left hand goes to a bass, and drums join in."""
    parts = {role: track_notes(path, track) for track, role in _POP_TRACKS.items()}
    start = max(parts["voice"][0, 0] - 2, 0) + rng.uniform(0, 40)
    if rng.random() < 0.2:
        parts["inner"] = parts.pop("voice")
    if rng.random() < 0.75:
        piano = parts["chords"]
        is_low = piano[:, 2] <= _HIGHEST_BASS
        parts["bass"], parts["chords"] = piano[is_low], piano[~is_low]
        parts["drums"] = _drums(rng, np.loadtxt(path.with_name("beat_midi.txt"))[:, 0])
    return excerpt(parts, start, seconds)


def band_song(rng: np.random.Generator, path: Path, seconds: float) -> list[Part]:
    """A POP909 song's tune over stock figures, which a band makes up from its chord names."""
    beats = np.loadtxt(path.with_name("beat_midi.txt"))[:, 0]
    per_beat = 2 if np.median(np.diff(beats)) < 0.7 else 4
    ticks = np.interp(np.arange(per_beat * (len(beats) - 1)) / per_beat, range(len(beats)), beats)
    triads = _triads(path, ticks)
    tune = track_notes(path, 1)
    parts = {
        str(rng.choice(["voice", "melody"], p=[0.8, 0.2])): tune,
        "inner": track_notes(path, 2),
        "bass": _figure(rng, ticks, triads, rng.integers(28, 35), rng.choice(_BASS_TONES, (8, 1))),
        "chords": _figure(rng, ticks, triads, rng.integers(48, 60), np.tile([0, 1, 2], (8, 1))),
        "drums": _drums(rng, beats),
    }
    if rng.random() < 0.5:
        tones = rng.integers(3, size=(8, 1))
        parts["arpeggio"] = _figure(rng, ticks, triads, rng.integers(52, 68), tones)
    slower, key = np.exp(rng.uniform(-0.18, 0.18)), rng.integers(-4, 5)
    moved = {
        role: notes * [slower, slower, 1, 1] + [0, 0, key * (role != "drums"), 0]
        for role, notes in parts.items()
    }
    return excerpt(moved, max(slower * tune[0, 0] - rng.uniform(0, 10), 0), seconds)


def _triads(path: Path, times: np.ndarray) -> list[np.ndarray | None]:
    """The root, third and fifth at each time, as pitch classes, or None without a chord."""
    rows = [line.split() for line in path.with_name("chord_midi.txt").read_text().splitlines()]
    triads: list[np.ndarray | None] = []
    for number in np.searchsorted([float(row[0]) for row in rows], times + 0.05):
        name, _, kind = rows[max(number - 1, 0)][2].partition(":")
        root = _LETTERS.get(name[0], 0) + name.count("#") - name.count("b")
        third = 3 if kind.startswith(("min", "dim", "hdim")) else 4
        triads.append(root + np.array([0, third, 7]) if name[0] in _LETTERS else None)
    return triads


def _figure(
    rng: np.random.Generator,
    ticks: np.ndarray,
    triads: list[np.ndarray | None],
    lowest: np.integer,
    tones: np.ndarray,
) -> np.ndarray:
    """A pattern of eight ticks, each of which rests or plays its `tones` of the triad."""
    plays = np.append(True, rng.random(7) < rng.uniform(0.3, 1.2))
    struck, legato = np.flatnonzero(np.resize(plays, len(ticks))), rng.uniform(0.6, 1)
    return np.array(
        [
            (ticks[at], ticks[at] + legato * (ticks[until] - ticks[at]), lowest + step, 85)
            for at, until in pairwise(struck)
            if (triad := triads[at]) is not None
            for step in (triad[tones[at % 8]] - lowest) % 12
        ]
    ).reshape(-1, 4)


def _drums(rng: np.random.Generator, beats: np.ndarray) -> np.ndarray:
    ticks = drum_pattern(rng, 16, 4 * len(beats) - 4)
    times = np.interp(ticks[:, :2] / 4, np.arange(len(beats)), beats)
    return np.column_stack([times, ticks[:, 2], np.full(len(ticks), 90)])


def folk_tune(rng: np.random.Generator, path: Path, seconds: float) -> list[Part]:
    """`path` is one of Nottingham's MIDI files, with the tune and its chords."""
    parts = {"melody": track_notes(path, 0), "chords": track_notes(path, 1)}
    if rng.random() < 0.3:
        parts["voice"] = parts.pop("melody") - [0, 0, 12, 0]
    slower, key = rng.uniform(0.8, 1.5), rng.integers(-5, 6)
    moved = {role: notes * [slower, slower, 1, 1] + [0, 0, key, 0] for role, notes in parts.items()}
    return excerpt(moved, 0, seconds)


def track_notes(path: Path, track: int) -> np.ndarray:
    try:
        return np.array(read_midi(path, track=track), float).reshape(-1, 4)
    except qbp.QbpError:  # Some tunes have no chords.
        return np.empty((0, 4))


def excerpt(parts: dict[str, np.ndarray], start: float, seconds: float) -> list[Part]:
    kept = []
    for role, notes in parts.items():
        notes = notes[np.argsort(notes[:, 0])] - [start, start, 0, 0]
        notes = notes[(notes[:, 0] >= 0) & (notes[:, 0] < seconds - 0.1)]
        notes[:, 1] = notes[:, 1].clip(notes[:, 0] + 0.05, seconds)
        if role == "voice" and len(notes):
            # The files clip the tune's notes short, which no singer does.
            notes = highest_line(notes)
            notes[:-1, 1] = np.minimum(notes[:-1, 1] + 0.25, notes[1:, 0])
            notes[:, 2] -= 12 * (np.median(notes[:, 2]) > 69)
        if len(notes) > 3:
            kept.append(Part(role, notes))
    return kept
