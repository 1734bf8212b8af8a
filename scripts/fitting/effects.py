"""What amplifiers, rooms, mixing desks and cheap microphones do to a sound."""

from __future__ import annotations

import numpy as np
from scipy import fft, signal

from qbp.features.settings import SAMPLE_RATE


def normalise(samples: np.ndarray) -> np.ndarray:
    return (samples / (samples.std() + 1e-9)).astype(np.float32)


def _band(samples: np.ndarray, low_hz: float, high_hz: float, order: int = 2) -> np.ndarray:
    sections = signal.butter(order, [low_hz, high_hz], "band", fs=SAMPLE_RATE, output="sos")
    return signal.sosfilt(sections, samples + 1e-9)


def overdrive(rng: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    driven = normalise(_band(samples, rng.uniform(60, 600), 6000, 1)) * 10 ** rng.uniform(0, 1.5)
    bias = rng.uniform(0, 0.5)
    return _band(np.tanh(driven + bias) - np.tanh(bias), 70, rng.uniform(3000, 6000))


def waver(rng: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    """Vibrato and slow drifts of pitch, from a moving delay."""
    knots = np.arange(0, len(samples) + 128, 128)
    delay = np.zeros(len(knots))
    for hertz, cents in ((rng.uniform(4.5, 7), 32), (rng.uniform(0.3, 1.2), 14)):
        depth = cents * rng.random() ** 2 * np.log(2) / 1200 * SAMPLE_RATE / (2 * np.pi * hertz)
        delay += depth * np.sin(2 * np.pi * hertz * knots / SAMPLE_RATE + rng.uniform(0, 7))
    clock = np.arange(len(samples))
    return np.interp(clock + np.interp(clock, knots, delay), clock, samples).astype(np.float32)


def equalise(rng: np.random.Generator, samples: np.ndarray, decibels: float) -> np.ndarray:
    """A random smooth frequency response, with a deviation of about `decibels`."""
    size = fft.next_fast_len(len(samples), real=True)
    knots = np.geomspace(30, SAMPLE_RATE / 2, rng.integers(6, 24))
    gains = np.interp(
        fft.rfftfreq(size, 1 / SAMPLE_RATE), knots, 10 ** (rng.normal(0, decibels / 20, len(knots)))
    )
    return normalise(fft.irfft(fft.rfft(samples, size) * gains.astype(np.float32))[: len(samples)])


def reverberate(rng: np.random.Generator, samples: np.ndarray, longest: float) -> np.ndarray:
    time = np.arange(int(longest * SAMPLE_RATE)) / SAMPLE_RATE
    room = rng.normal(size=len(time)) * 10 ** (-3 * time / rng.uniform(0.2, longest))
    room = signal.lfilter([1], [1, -rng.uniform(0, 0.6)], room)
    room *= rng.uniform(0.05, 0.8) / np.linalg.norm(room)
    room[0] = 1
    return normalise(signal.fftconvolve(samples, room.astype(np.float32))[: len(samples)])


def add_noise(rng: np.random.Generator, samples: np.ndarray, snr_db: float) -> np.ndarray:
    noise = signal.lfilter([1], [1, -rng.uniform(0.3, 0.99)], rng.normal(size=len(samples)))
    return normalise(samples) + normalise(noise) * np.float32(10 ** (-snr_db / 20))


def record_on_phone(rng: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    heard = reverberate(rng, samples, 0.8)
    heard = _band(heard, rng.uniform(50, 280), rng.uniform(3400, 9000))
    return add_noise(rng, heard, rng.uniform(12, 40))


def mix(rng: np.random.Generator, stems: list[np.ndarray], levels_db: np.ndarray) -> np.ndarray:
    """Sum the stems, then add a room and sometimes a limiter's distortion."""
    mixed = normalise(np.float32(10 ** (levels_db / 20)) @ np.array(stems))
    if rng.random() < 0.8:
        mixed = reverberate(rng, mixed, 1.8)
    if rng.random() < 0.3:
        mixed = np.tanh(mixed * rng.uniform(0.2, 0.7))
    return add_noise(rng, mixed, rng.uniform(25, 80))
