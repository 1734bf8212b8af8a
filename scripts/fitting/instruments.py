"""Play a part on a sound font's instrument, a random synthesizer or a synthetic voice."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import numba
import numpy as np
from scipy import ndimage, signal

from qbp.features.settings import SAMPLE_RATE
from qbp.notation.notes import to_hertz
from scripts.fitting import effects

_FONT_FOLDER = Path("/usr/share/sounds")
TRAINING_FONTS = (
    "sf2/FluidR3_GM.sf2",
    "sf3/MuseScore_General_Lite.sf3",
    "sf2/TimGM6mb.sf2",
    "sf2/OPL-3_FM_128M.sf2",
)
HELD_OUT_FONT = "sf2/sf_GMbank.sf2"
DRUMS = 128
_CONTROL_HOP = 64
# Bells, timpani, orchestra hits and the lead in fifths do not sound the written pitch.
_PITCHED = [p for p in [*range(96), *range(104, 112)] if p not in (14, 47, 55, 86)]
_USUAL = {
    "bass": [*range(32, 40), *range(32, 36), 0, 42, 43, 58, 70],
    "riff": [26, 27, 27, 28, 29, 30, 25],
    "chords": [0, 0, 1, 2, 4, 5, 7, 16, 17, 18, 21, 24, 25, 25, 25, 26, 27, 27, 29, 30, 61],
    "pad": [16, 19, 48, 49, 50, 52, 53, 88, 89, 90, 91],
    "arpeggio": [0, 0, 4, 6, 11, 12, 24, 25, 25, 27, 45, 46, 80, 81, 105],
    "melody": [0, 11, 22, 26, 29, 30, 40, 56, 57, 64, 65, 66, 68, 71, 73, 80, 81],
    "inner": [40, 41, 42, 57, 60, 65, 66, 69, 70, 71],
    "voice": [52, 53, 54, 85],
}


def choose_program(rng: np.random.Generator, role: str) -> int:
    if role == "drums":
        return DRUMS
    usual = role == "riff" or rng.random() < (0.85 if role == "bass" else 0.6)
    return int(rng.choice(_USUAL[role] if usual else _PITCHED))


def play(
    rng: np.random.Generator, role: str, notes: np.ndarray, n_samples: int, fonts: tuple[str, ...]
) -> np.ndarray:
    """The part on a random instrument that suits its role, at unit level."""
    if role == "voice":
        samples = sing(rng, notes, n_samples)
        if rng.random() < 0.2:
            samples += rng.uniform(0.4, 1) * sing(rng, notes, n_samples)
    elif role not in ("drums", "riff") and rng.random() < 0.12:
        samples = _synthesize(rng, notes, n_samples)
    else:
        program = choose_program(rng, role)
        weights = np.array([0.4 if "OPL" in font else 1 for font in fonts])
        font = fonts[rng.choice(len(fonts), p=weights / weights.sum())]
        samples = play_font(font, program, notes, n_samples, kit=rng.choice([0, 0, 8, 16, 24, 32]))
        if role == "riff" or (24 <= program < 38 and rng.random() < 0.2):
            samples = effects.overdrive(rng, samples)
    if role != "drums" and rng.random() < 0.5:
        wavering = effects.waver(rng, samples)
        samples = wavering + samples * (rng.random() < 0.35)
    return effects.normalise(samples)


@functools.cache
def _synth(font: str) -> tuple[Any, int]:
    import fluidsynth  # It needs a system library, which the synthetic instruments do not.

    settings = {"synth.reverb.active": 0, "synth.chorus.active": 0}
    synth = fluidsynth.Synth(gain=0.6, samplerate=SAMPLE_RATE, **settings)
    if not (_FONT_FOLDER / font).exists():
        raise SystemExit(f"{_FONT_FOLDER / font} is missing; docs/fitting.md lists the packages.")
    return synth, synth.sfload(str(_FONT_FOLDER / font))


def play_font(
    font: str, program: int, notes: np.ndarray, n_samples: int, *, kit: int = 0
) -> np.ndarray:
    synth, font_id = _synth(font)
    synth.system_reset()
    if program != DRUMS:
        synth.program_select(0, font_id, 0, program)
    else:
        exists = synth.sfpreset_name(font_id, 128, int(kit)) is not None
        synth.program_select(0, font_id, 128, int(kit) if exists else 0)
    events = [(on, int(velocity), int(pitch)) for on, _, pitch, velocity in notes]
    events += [(off - 0.004, 0, int(pitch)) for _, off, pitch, _ in notes]
    pieces, now = [], 0
    for time, velocity, pitch in [*sorted(events), (n_samples / SAMPLE_RATE, 0, 0)]:
        until = min(int(time * SAMPLE_RATE), n_samples)
        if until > now:
            pieces.append(synth.get_samples(until - now))
            now = until
        synth.noteon(0, pitch, velocity)
    stereo = np.concatenate(pieces).astype(np.float32)
    return np.pad(stereo[::2] + stereo[1::2], (0, n_samples - now))


def sing(rng: np.random.Generator, line: np.ndarray, n_samples: int) -> np.ndarray:
    """A voice that scoops, glides, trembles, changes vowel and breaks for consonants."""
    time = np.arange(n_samples // _CONTROL_HOP + 2) * _CONTROL_HOP / SAMPLE_RATE
    note = np.maximum(np.searchsorted(line[:, 0], time, side="right") - 1, 0)
    age, left = time - line[note, 0], line[note, 1] - time

    def per_note(values: np.ndarray) -> np.ndarray:
        return values[note]

    def smooth(values: np.ndarray, seconds: float) -> np.ndarray:
        return ndimage.gaussian_filter1d(values, seconds / time[1], mode="nearest")

    def wander(seconds: float) -> np.ndarray:
        noise = smooth(rng.normal(size=len(time)), seconds)
        return noise / noise.std()

    n, hums = len(line), rng.random() < 0.3
    pitch = per_note(line[:, 2] + rng.normal(0, rng.uniform(0.05, 0.25), n))
    pitch -= per_note(rng.exponential(rng.uniform(0.1, 1.2), n) - 0.1) * np.exp(
        -np.abs(age) / rng.uniform(0.03, 0.08)
    )
    pitch -= per_note(rng.exponential(rng.uniform(0.01, 0.7), n)) * np.exp(-np.abs(left) / 0.04)
    pitch = smooth(pitch, rng.uniform(0.008, 0.03))
    vibrato = np.sin(2 * np.pi * rng.uniform(4.5, 6.8) * time + wander(0.3))
    pitch += rng.uniform(0, 0.8) ** 2 * np.clip(age * 3, 0, 1) * vibrato
    pitch += rng.uniform(0.03, 0.16) * wander(0.05) + rng.uniform(0.01, 0.06) * wander(0.006)
    closure = per_note(rng.uniform(0.02, 0.08, n) * (rng.random(n) < rng.uniform(0.3, 1)))
    consonant = (left > 0) & (left < closure) & (age > 0.07)
    gate = (age >= 0) * (left > 0) * np.where(consonant, per_note(rng.uniform(0, 0.6, n) ** 2), 1)
    gate *= per_note(rng.uniform(0.4, 1, n)) * np.exp(-np.abs(age) * rng.uniform(0, 1.2))
    gate = smooth(gate, rng.uniform(0.005, 0.02)) * np.exp(0.15 * wander(0.04))
    hertz = to_hertz(pitch)
    harmonics = np.arange(1, 41)
    partials = hertz[:, None] * harmonics
    gains = harmonics ** -rng.uniform(0.6, 2.8 if hums else 1.6) * np.ones_like(partials)
    for low, high in ((250, 500 if hums else 850), (850, 2300), (2300, 3000), (3200, 3900)):
        start, end = (per_note(rng.uniform(low, high, n)) for _ in range(2))
        centre = start + (end - start) * np.clip(age, 0, 0.6)
        centre = smooth(centre, 1 if hums else 0.02)[:, None]
        gains /= np.hypot(1 - (partials / centre) ** 2, partials * rng.uniform(90, 220) / centre**2)
    gains *= gate[:, None] / np.linalg.norm(gains, axis=1, keepdims=True)
    voice = _oscillate(hertz / SAMPLE_RATE, gains.astype(np.float32), n_samples)
    air = rng.uniform(0, 0.08) * gate + (not hums) * consonant * per_note(
        rng.uniform(0, 0.5, n) ** 2
    )
    breath = signal.lfilter([1, rng.uniform(-1, 1)], [1], rng.normal(size=n_samples))
    return (voice + breath * np.repeat(air, _CONTROL_HOP)[:n_samples]).astype(np.float32)


def whistle(rng: np.random.Generator, line: np.ndarray, n_samples: int) -> np.ndarray:
    """A nearly pure tone that slides from note to note, with some breath."""
    time = np.arange(n_samples // _CONTROL_HOP + 2) * _CONTROL_HOP / SAMPLE_RATE
    note = np.maximum(np.searchsorted(line[:, 0], time, side="right") - 1, 0)
    age, left = time - line[note, 0], line[note, 1] - time
    scoop = rng.exponential(0.5, len(line))[note] * np.exp(-np.abs(age) / 0.04)
    wobble = ndimage.gaussian_filter1d(rng.normal(size=len(time)), 12)
    pitch = ndimage.gaussian_filter1d(line[note, 2] - scoop, rng.uniform(2, 9), mode="nearest")
    pitch += rng.uniform(0.03, 0.2) * wobble / wobble.std()
    gate = (age >= 0) * (left > rng.uniform(0, 0.05)) * rng.uniform(0.4, 1, len(line))[note]
    gate = ndimage.gaussian_filter1d(gate, rng.uniform(2, 8))
    gains = np.outer(gate, [1, *rng.uniform(0, 0.3, 2) ** 2]).astype(np.float32)
    breath = rng.uniform(0, 0.1) * rng.normal(size=n_samples)
    tone = _oscillate(to_hertz(pitch) / SAMPLE_RATE, gains, n_samples)
    return (tone + breath * np.repeat(gate, _CONTROL_HOP)[:n_samples]).astype(np.float32)


def _synthesize(rng: np.random.Generator, notes: np.ndarray, n_samples: int) -> np.ndarray:
    """An instrument that no font has: random partials, each with its own decay."""
    harmonics = np.arange(1, 25)
    timbre = harmonics ** -rng.uniform(0.2, 2.2) * np.exp(rng.normal(0, 0.7, len(harmonics)))
    timbre[1::2] *= rng.choice([1, 1, 1, 0.15])
    decay = rng.choice([0, rng.uniform(0.5, 6)]) * harmonics ** rng.uniform(0, 0.8)
    attack, release = rng.uniform(0.07, 0.3) ** 2, rng.uniform(0.01, 0.1)
    samples = np.zeros(n_samples, np.float32)
    for on, off, pitch, velocity in notes:
        out = samples[int(on * SAMPLE_RATE) : int((off + 4 * release) * SAMPLE_RATE)]
        age = np.arange(len(out) // _CONTROL_HOP + 2)[:, None] * _CONTROL_HOP / SAMPLE_RATE
        gains = timbre * np.exp(rng.normal(0, 0.3, len(harmonics))) * (velocity / 100) ** 2
        gains = gains * np.exp(-age * decay - np.maximum(age - off + on, 0) / release)
        gains *= np.minimum(age / attack, 1)
        step = to_hertz(pitch + rng.normal(0, 0.07)) / SAMPLE_RATE
        out += _oscillate(np.full(len(age), step), gains.astype(np.float32), len(out))
    return samples


@numba.njit(cache=True, fastmath=True)
def _oscillate(cycles: np.ndarray, gains: np.ndarray, n_samples: int) -> np.ndarray:
    """Harmonics of a frequency in cycles per sample; both inputs are given once per control hop."""
    samples = np.zeros(n_samples + _CONTROL_HOP, np.float32)
    ramp = (np.arange(_CONTROL_HOP) / _CONTROL_HOP).astype(np.float32)
    twice_cos, current, previous = np.empty((3, _CONTROL_HOP), np.float32)
    phase = 0.0
    for block in range((n_samples + _CONTROL_HOP - 1) // _CONTROL_HOP):
        out = samples[block * _CONTROL_HOP : (block + 1) * _CONTROL_HOP]
        for i in range(_CONTROL_HOP):
            phase += 2 * np.pi * cycles[block]
            twice_cos[i], current[i], previous[i] = 2 * np.cos(phase), np.sin(phase), 0
        phase %= 2 * np.pi
        for k in range(min(gains.shape[1], int(0.48 / cycles[block]))):
            gain, slope = gains[block, k], gains[block + 1, k] - gains[block, k]
            for i in range(_CONTROL_HOP):
                out[i] += (gain + slope * ramp[i]) * current[i]
                current[i], previous[i] = twice_cos[i] * current[i] - previous[i], current[i]
    return samples[:n_samples]
