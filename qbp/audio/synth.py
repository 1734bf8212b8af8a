"""A small additive synthesizer. The same notes and seed always give the same samples."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qbp.errors import SettingError
from qbp.notation.notes import Note, to_hertz

DRUMS = "drums"
KICK, SNARE, HI_HAT = 36, 38, 42

_NOTE_LEVEL = 0.12
_VIBRATO_HZ = 5.3
_DRUM_S = 0.25


@dataclass(frozen=True)
class Timbre:
    """Amplitudes of the harmonics, and how they change over a note.

    Harmonic k decays at `decay_per_s * sqrt(k)`. `vibrato` is a depth in semitones, and `noise`
    the level of breath or bow noise beside the tone.
    """

    harmonics: tuple[float, ...]
    attack_s: float
    release_s: float
    decay_per_s: float = 0.0
    vibrato: float = 0.0
    noise: float = 0.0


INSTRUMENTS = {
    "piano": Timbre((1, 0.6, 0.35, 0.25, 0.16, 0.1, 0.05, 0.04), 0.005, 0.06, decay_per_s=1.4),
    "guitar": Timbre((0.8, 1, 0.7, 0.35, 0.1, 0.2, 0.2, 0.1, 0.05), 0.003, 0.05, decay_per_s=2.2),
    "bass": Timbre((1, 0.7, 0.3, 0.15, 0.06), 0.008, 0.04, decay_per_s=1.2),
    "flute": Timbre((1, 0.3, 0.12, 0.04), 0.04, 0.05, vibrato=0.1, noise=0.02),
    "clarinet": Timbre((1, 0.04, 0.7, 0.06, 0.4, 0.08, 0.2, 0.03, 0.08), 0.025, 0.04, noise=0.005),
    "trumpet": Timbre((0.6, 0.9, 1, 0.8, 0.6, 0.4, 0.25, 0.15), 0.02, 0.04, vibrato=0.04),
    "strings": Timbre(tuple(1 / k for k in range(1, 11)), 0.07, 0.12, vibrato=0.14, noise=0.01),
    "organ": Timbre((1, 0.8, 0.3, 0.5, 0, 0.2, 0, 0.25), 0.01, 0.02),
}


def render(
    notes: Iterable[Note], instrument: str, *, sample_rate: int, seed: int = 0
) -> np.ndarray:
    """Play notes on one of `INSTRUMENTS`, or on `DRUMS` with General MIDI's drum numbers.

    Returns mono float32 samples from time zero until the last note has died away.
    """
    if instrument != DRUMS and instrument not in INSTRUMENTS:
        known = ", ".join([*INSTRUMENTS, DRUMS])
        raise SettingError(f"There is no instrument {instrument!r}. Choose from: {known}.")
    rng = np.random.default_rng(seed)
    sounds = []
    for note in notes:
        if instrument == DRUMS:
            sound = _drum(note.pitch, sample_rate, rng)
        else:
            sound = _tone(note, INSTRUMENTS[instrument], sample_rate, rng)
        sounds.append((round(note.start * sample_rate), sound * _NOTE_LEVEL * note.velocity / 127))
    samples = np.zeros(max((at + len(sound) for at, sound in sounds), default=0), np.float32)
    for at, sound in sounds:
        samples[at : at + len(sound)] += sound
    return samples


def _tone(note: Note, timbre: Timbre, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    length_s = note.end - note.start + timbre.release_s
    time = np.arange(round(length_s * sample_rate), dtype=np.float32) / sample_rate
    pitch_hz = to_hertz(note.pitch)
    sway = (2 ** (timbre.vibrato / 12) - 1) / _VIBRATO_HZ * np.sin(2 * np.pi * _VIBRATO_HZ * time)
    phase = pitch_hz * (2 * np.pi * time + sway)

    tone = timbre.noise * rng.standard_normal(len(time), dtype=np.float32)
    norm = sum(amplitude**2 for amplitude in timbre.harmonics) ** 0.5
    for k, amplitude in enumerate(timbre.harmonics, start=1):
        if k * pitch_hz < 0.48 * sample_rate:
            decay = np.exp(-timbre.decay_per_s * k**0.5 * time)
            tone += amplitude / norm * decay * np.sin(k * phase + rng.uniform(0, 2 * np.pi))
    envelope = np.minimum(time / timbre.attack_s, (length_s - time) / timbre.release_s)
    return tone * np.minimum(envelope, 1)


def _drum(pitch: int, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    time = np.arange(round(_DRUM_S * sample_rate), dtype=np.float32) / sample_rate
    noise = rng.standard_normal(len(time), dtype=np.float32)
    if pitch <= KICK:
        falling_phase = 2 * np.pi * (45 * time - 3 * np.exp(-35 * time) + 3)
        return 2 * np.sin(falling_phase) * np.exp(-22 * time)
    if pitch < HI_HAT:
        return (0.7 * noise + 0.6 * np.sin(2 * np.pi * 185 * time)) * np.exp(-26 * time)
    return 0.25 * np.diff(noise, prepend=noise[:1]) * np.exp(-70 * time)
