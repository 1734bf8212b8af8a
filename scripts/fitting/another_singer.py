"""Make a recorded line sound as another person's attempt at it, by retuning and retiming it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from qbp.features.settings import SAMPLE_RATE
from qbp.notation.notes import to_hertz
from qbp.search.phrase.voice import segment
from scripts.fitting import perform
from scripts.fitting.mir1k import LABEL_SECONDS


def resung(
    rng: np.random.Generator, voice: np.ndarray, pitch: np.ndarray, care: float, *, hurried: bool
) -> np.ndarray:
    """With `care` at 1 only the key and tempo change. A `hurried` singer cuts the rests short."""
    clock, voiced = np.arange(len(pitch)) * LABEL_SECONDS, pitch > 0
    filled = np.interp(clock, clock[voiced], pitch[voiced])
    steady, first, end = segment(pitch[::2], 1.0 * voiced[::2], np.zeros(len(pitch[::2]))).T[:3]
    notes = np.column_stack([2 * LABEL_SECONDS * first, 2 * LABEL_SECONDS * end, steady, steady])
    wanted = _other_pitches(rng, notes, clock, filled, care)
    middle = np.median(steady)
    octave = rng.choice([0, 12 if middle < 57 else -12], p=[0.7, 0.3])
    wanted += octave + rng.choice([0, rng.uniform(-4, 4)], p=[0.15, 0.85])
    gain = np.ones(len(clock))
    for start, stop, *_ in notes:  # Some notes are let go early.
        if rng.random() < 0.3 * (1 - care):
            gain[(clock > start + rng.uniform(0.3, 0.9) * (stop - start)) & (clock < stop)] = 0.02
    voice = voice * np.interp(
        np.arange(len(voice)) / SAMPLE_RATE, clock, ndimage.uniform_filter1d(gain, 3)
    )
    times = _other_times(rng, notes, clock, voiced, care, hurried=hurried)
    return _overlap_add(voice, to_hertz(filled), to_hertz(wanted), clock, times)


def _other_pitches(
    rng: np.random.Generator, notes: np.ndarray, clock: np.ndarray, own: np.ndarray, care: float
) -> np.ndarray:
    """Each note missed by a little, a few wrong, and with other scoops and wobbles."""
    number = np.maximum(np.searchsorted(notes[:, 0], clock, "right") - 1, 0)
    aimed = perform.mistune(rng, notes, care)[:, 2]
    aimed += rng.choice([-2, -1, 1, 2], len(notes)) * (rng.random(len(notes)) < 0.12 * (1 - care))
    ornaments = (own - notes[number, 2]) * rng.uniform(care, 1)
    scoops = rng.exponential(1 - care, len(notes))[number]
    scoops *= np.exp(-np.abs(clock - notes[number, 0]) / 0.06)
    wobble = ndimage.gaussian_filter1d(rng.normal(0, 0.9 * (1 - care), len(clock)), 4)
    return ndimage.gaussian_filter1d(aimed[number] + ornaments - scoops, 1) + wobble


def _other_times(
    rng: np.random.Generator,
    notes: np.ndarray,
    clock: np.ndarray,
    voiced: np.ndarray,
    care: float,
    *,
    hurried: bool,
) -> np.ndarray:
    """The new time of each tick of the clock."""
    early = np.interp(clock, notes[:, 0], rng.normal(0, 0.09 * (1 - care), len(notes)))
    drift = ndimage.gaussian_filter1d(rng.normal(0, rng.uniform(0, 1), len(clock)), 40)
    pace = (1 + np.gradient(early, clock)).clip(0.3) * np.exp(drift)
    if hurried:
        pace[~ndimage.maximum_filter1d(voiced, int(rng.integers(10, 30)))] *= 0.05
    tempo = np.exp(rng.normal(0.03, 0.15)).clip(0.72, 1.5)
    return np.cumsum(pace) * LABEL_SECONDS / tempo


def _overlap_add(
    voice: np.ndarray, own_hz: np.ndarray, new_hz: np.ndarray, clock: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Pitch-synchronous overlap-add: lay the voice's own periods down at the new rate."""

    def pulses(hertz: np.ndarray, at: np.ndarray) -> np.ndarray:
        cycles = np.cumsum(hertz * np.gradient(at))
        return np.interp(np.arange(cycles[0], cycles[-1]), cycles, at)

    margin, sources, targets = SAMPLE_RATE // 20, pulses(own_hz, clock), pulses(new_hz, times)
    nearest = np.interp(np.interp(targets, times, clock), sources, np.arange(len(sources)))
    sources = sources[nearest.round().astype(int)]
    periods = (SAMPLE_RATE / np.interp(sources, clock, own_hz)).astype(int)
    padded = np.pad(voice, (margin, 4 * margin))
    out = np.zeros(int(times[-1] * SAMPLE_RATE) + 2 * margin, np.float32)
    for source, target, period in zip(sources, targets, periods, strict=True):
        a, b = (margin + round(time * SAMPLE_RATE) - period for time in (source, target))
        out[b : b + 2 * period] += padded[a : a + 2 * period] * np.hanning(2 * period)
    return out
