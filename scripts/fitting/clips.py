"""Labelled clips for the note detector: spectrograms of generated music, with their piano rolls."""

from __future__ import annotations

import numpy as np

from qbp.features.settings import FRAME_RATE, HOP, LOWEST_PITCH, N_PITCHES, SAMPLE_RATE
from qbp.features.spectrogram import spectrogram
from scripts.fitting import effects, instruments
from scripts.fitting.compose import compose

CLIP_FRAMES = 240
_N_SAMPLES = CLIP_FRAMES * HOP
_MIXES, _SOLOS = 3, 2


def make_clips(seed: int, fonts: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Several mixes and solos of one piece: codes (clips, bins, frames) and rolls scaled to 255."""
    rng = np.random.default_rng([1, seed])
    parts = compose(rng, _N_SAMPLES / SAMPLE_RATE)
    played = [instruments.play(rng, part.role, part.notes, _N_SAMPLES, fonts) for part in parts]
    stems = [effects.equalise(rng, stem, rng.uniform(0, 7)) for stem in played]
    rolls = np.array([_piano_roll(part.notes) * (part.role != "drums") for part in parts])
    sounds, labels = [], []
    for _ in range(_MIXES):
        chosen = np.flatnonzero(rng.random(len(parts)) < 0.88)
        chosen = chosen if len(chosen) else np.arange(len(parts))
        levels_db = rng.normal(0, 4, len(chosen))
        sounds.append(effects.mix(rng, [stems[i] for i in chosen], levels_db))
        labels.append(rolls[chosen].max(axis=0))
    chances = np.array([{"voice": 3, "drums": 0.3}.get(part.role, 1) for part in parts])
    for index in rng.choice(len(parts), min(_SOLOS, len(parts)), False, chances / chances.sum()):
        on_phone = rng.random() < 0.6
        sounds.append(effects.record_on_phone(rng, stems[index]) if on_phone else stems[index])
        labels.append(rolls[index])
    codes = [spectrogram(0.1 * sound, tuning=rng.normal(0, 0.07)) for sound in sounds]
    return np.array(codes)[..., :CLIP_FRAMES], np.array(labels)


def _piano_roll(notes: np.ndarray) -> np.ndarray:
    clock = np.arange(CLIP_FRAMES) / FRAME_RATE
    roll = np.zeros((2, N_PITCHES, CLIP_FRAMES))
    for on, off, pitch, _ in notes:
        if 0 <= pitch - LOWEST_PITCH < N_PITCHES:
            sustain, onset = roll[:, int(pitch) - LOWEST_PITCH]
            sustain[(clock >= on - 0.005) & (clock <= max(off + 0.015, on + 0.07))] = 1
            np.maximum(onset, np.exp(-0.5 * ((clock - on - 0.02) / 0.035) ** 2), out=onset)
    return np.round(255 * roll).astype(np.uint8)
