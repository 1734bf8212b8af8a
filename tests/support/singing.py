"""A made-up singer, and songs with one."""

import numpy as np
from scipy import ndimage, signal

from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.notation.notes import to_hertz

RATE = 22050
VOWELS = np.array([(700, 1200, 2600), (400, 2000, 2700), (300, 2300, 3000), (450, 800, 2500)])


def contour(notes, rng, miss):
    """Each sample's pitch and loudness, for a voice that scoops, trembles and misses a little."""
    time = np.arange(int((notes[-1].end + 0.2) * RATE)) / RATE
    starts, ends, pitches, _ = np.array(notes).T
    number = np.maximum(np.searchsorted(starts, time, "right") - 1, 0)
    age = time - starts[number]
    pitch = (pitches + rng.normal(0, miss, len(notes)))[number] - np.exp(-np.abs(age) / 0.04)
    pitch = ndimage.uniform_filter1d(pitch, 700) + 0.25 * np.sin(35 * time + rng.uniform(0, 7))
    gate = (age >= 0) & (time < ends[number] - 0.02)
    return pitch, ndimage.uniform_filter1d(1.0 * gate, 600), number


def sing(notes, seed, miss=0.2):
    rng = np.random.default_rng(seed)
    pitch, loudness, number = contour(notes, rng, miss)
    phase = 2 * np.pi * np.cumsum(to_hertz(pitch)) / RATE
    source = loudness * sum(np.sin(k * phase) / k for k in range(1, 20))
    vowels, voice = rng.integers(len(VOWELS), size=len(notes))[number], 0.3 * source
    for vowel, formants in enumerate(VOWELS):
        part = source * ndimage.uniform_filter1d(1.0 * (vowels == vowel), 400)
        voice = voice + sum(signal.lfilter(*signal.iirpeak(hz, 6, RATE), part) for hz in formants)
    return (0.1 * voice / voice.std()).astype(np.float32)


def whistle(notes, seed):
    pitch, loudness, _ = contour(notes, np.random.default_rng(seed), 0.2)
    return (0.2 * loudness * np.sin(2 * np.pi * np.cumsum(to_hertz(pitch)) / RATE)).astype(
        np.float32
    )


def in_voice_range(notes, middle=58):
    return vary(notes, transpose=12 * round((middle - np.median([n.pitch for n in notes])) / 12))


def over(voice, backing, backing_db):
    backing = np.resize(backing, len(voice))
    return voice + 10 ** (backing_db / 20) * voice.std() / backing.std() * backing


def band_of(song):
    parts = [render(part.notes, part.instrument, sample_rate=RATE) for part in song.parts[1:]]
    return sum(np.pad(part, (0, max(map(len, parts)) - len(part))) for part in parts)


def sung_song(seed):
    """A composition, and its mix with the lead part sung under a louder band."""
    song = compose(seed, n_sections=6)
    return song, over(sing(in_voice_range(song.parts[0].notes), seed), band_of(song), 3)
