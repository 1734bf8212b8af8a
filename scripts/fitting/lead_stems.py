"""Spectrograms of voices, with their pitch and onsets, and of what may sound behind a voice."""

from __future__ import annotations

import io
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy import ndimage

from qbp.audio import loading
from qbp.features.settings import FRAME_RATE, HOP, SAMPLE_RATE
from qbp.features.spectrogram import estimate_tuning, spectrogram
from qbp.notation.notes import to_hertz
from qbp.search.phrase.voice import segment
from scripts.fitting import effects, instruments, mir1k, perform
from scripts.fitting.compose import compose

_GENERATED_SECONDS = 12


class Stem(NamedTuple):
    """`pitch` is MIDI, on the spectrogram's tuning, and 0 where nobody sings."""

    codes: np.ndarray
    pitch: np.ndarray
    onset: np.ndarray


def unlabelled(samples: np.ndarray, tuning: float | None = None) -> Stem:
    """Every stem has the same power, so a gain is a level against the others."""
    samples = 0.05 * effects.normalise(samples)
    codes = spectrogram(samples, tuning=estimate_tuning(samples) if tuning is None else tuning)
    return Stem(codes, *np.zeros((2, codes.shape[1]), np.float32))


def labelled(samples: np.ndarray, dry: np.ndarray, pitch: np.ndarray, tuning: float = 0) -> Stem:
    """`pitch` is given for each frame. Notes start where it steps, or where `dry` swells."""
    stem, plain = unlabelled(samples, tuning), unlabelled(dry, 0).codes
    level = np.sort(plain, axis=0)[-12:].mean(axis=0)
    swell = np.maximum(np.roll(level, -1) - np.roll(level, 1), 0) / 8
    stem.pitch[:] = (pitch - tuning) * (pitch > 0)
    notes = segment(pitch.astype(float), 1.0 * (pitch > 0), swell.clip(0, 1))
    stem.onset[notes[:, 1].astype(int)] = 1
    return stem


def as_sung(path: Path) -> tuple[Stem, Stem]:
    """A clip's voice and its backing, in step and on one tuning."""
    clip = mir1k.read_clip(path)
    tuning, times = (
        estimate_tuning(clip.backing),
        np.arange(1 + len(clip.voice) // HOP) / FRAME_RATE,
    )
    voice = labelled(clip.voice, clip.voice, _pitch_at(clip.pitch, times), tuning)
    return voice, unlabelled(clip.backing, tuning)


def as_produced(path: Path, seed: int) -> Stem:
    """A clip's voice as from a studio: higher or lower, steadier, trembling or doubled."""
    rng, clip = np.random.default_rng([4, seed]), mir1k.read_clip(path)
    speed = 2 ** (rng.uniform(-4, 7) / 12)
    dry, pitch = _replayed(rng, clip, speed)
    voice = dry
    if rng.random() < 0.25:
        voice = dry + rng.uniform(0.3, 0.9) * np.roll(effects.waver(rng, dry), rng.integers(900))
    return labelled(_through_a_studio(rng, voice), dry, pitch)


def generated_voice(seed: int) -> Stem:
    """A synthetic singer or a whistle, on a generated tune."""
    rng, n_samples = np.random.default_rng([5, seed]), _GENERATED_SECONDS * SAMPLE_RATE
    tunes: list[np.ndarray] = []
    while not tunes:
        tunes = [p.notes for p in compose(rng, _GENERATED_SECONDS) if p.role in ("voice", "melody")]
    whistles = rng.random() < 0.3
    middle = rng.uniform(72, 86) if whistles else rng.uniform(46, 76)
    line = perform.mistune(rng, perform.transposed_to(perform.highest_line(tunes[0]), middle), 0.7)
    dry = (instruments.whistle if whistles else instruments.sing)(rng, line, n_samples)
    times = np.arange(1 + n_samples // HOP) / FRAME_RATE
    note = np.maximum(np.searchsorted(line[:, 0], times, "right") - 1, 0)
    pitch = line[note, 2] * (times >= line[note, 0]) * (times < line[note, 1])
    return labelled(_through_a_studio(rng, dry), dry, pitch)


def generated_band(seed: int) -> Stem:
    rng, n_samples = np.random.default_rng([6, seed]), _GENERATED_SECONDS * SAMPLE_RATE
    parts = [part for part in compose(rng, _GENERATED_SECONDS) if part.role != "voice"]
    fonts = instruments.TRAINING_FONTS
    stems = [instruments.play(rng, part.role, part.notes, n_samples, fonts) for part in parts]
    stems = stems or [effects.normalise(rng.normal(size=n_samples))]
    return unlabelled(effects.mix(rng, stems, rng.normal(0, 4, len(stems))))


def soundtracks_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.suffix in (".ogg", ".opus", ".mp3"))


def soundtrack(path: Path) -> Stem:
    """Its first three minutes."""
    return unlabelled(loading.load(path, rate=SAMPLE_RATE, start=0, end=180))


def talk(seed: int) -> Stem:
    rng = np.random.default_rng([7, seed])
    return unlabelled(effects.reverberate(rng, speech(rng, 40), 0.8))


def speech(rng: np.random.Generator, n_words: int) -> np.ndarray:
    """Made-up words, spoken by eSpeak NG."""
    sounds = [
        list("bdfghklmnprstvw"),
        ["a", "e", "i", "o", "u", "ai", "ou"],
        ["", "", "n", "s", "t"],
    ]
    words = (
        "".join(rng.choice(each) for _ in range(rng.integers(1, 4)) for each in sounds)
        + rng.choice(["", ",", ".", "?"], p=[0.8, 0.1, 0.07, 0.03])
        for _ in range(n_words)
    )
    voice = f"{rng.choice(['en', 'en-us', 'de', 'it', 'es'])}+{rng.choice(['m', 'f'])}"
    options = "-v", f"{voice}{rng.integers(1, 6)}", "-p", rng.integers(20, 80)
    command = ["espeak-ng", "--stdout", *options, "-s", rng.integers(130, 200), " ".join(words)]
    spoken = subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout
    return soundfile.read(io.BytesIO(spoken), dtype="float32")[0]


def _pitch_at(labels: np.ndarray, times: np.ndarray) -> np.ndarray:
    return labels[np.round(times / mir1k.LABEL_SECONDS).astype(int).clip(0, len(labels) - 1)]


def _replayed(
    rng: np.random.Generator, clip: mir1k.Clip, speed: float
) -> tuple[np.ndarray, np.ndarray]:
    """Played back at a varying speed, which bends the pitch. Returns samples and their pitch."""
    labels, voiced = clip.pitch, clip.pitch > 0
    clock = np.arange(len(labels)) * mir1k.LABEL_SECONDS
    filled = np.interp(clock, clock[voiced], labels[voiced]) if voiced.any() else labels
    steady = ndimage.median_filter(filled, 11)
    bend = (steady - filled).clip(-1, 1) * rng.choice([0, rng.uniform(0.3, 1)])
    held = ndimage.uniform_filter1d(1.0 * (np.abs(np.gradient(steady)) < 0.08) * voiced, 15) ** 3
    depth = rng.choice([0, rng.uniform(0.2, 1)])
    bend += depth * held * np.sin(2 * np.pi * rng.uniform(5, 6.8) / speed * clock)
    # The time at which each label is played back.
    played = np.cumsum(mir1k.LABEL_SECONDS / speed * to_hertz(69 - bend) / 440)
    played -= played[0]
    source = np.interp(np.arange(int(played[-1] * SAMPLE_RATE)) / SAMPLE_RATE, played, clock)
    samples = ndimage.map_coordinates(clip.voice, [source * SAMPLE_RATE], order=3)
    moved = (labels + bend + 12 * np.log2(speed)) * voiced
    return samples, _pitch_at(moved, np.append(source, source[-1])[::HOP])


def _through_a_studio(rng: np.random.Generator, voice: np.ndarray) -> np.ndarray:
    voice = effects.normalise(voice)
    if rng.random() < 0.6:  # A compressor.
        power = ndimage.uniform_filter1d(voice**2, 1024)
        voice = effects.normalise(voice * (power.clip(0) + 0.05) ** -rng.uniform(0.1, 0.35))
    if rng.random() < 0.15:
        voice = np.tanh(voice * rng.uniform(0.3, 1.5))
    if rng.random() < 0.25:  # An echo.
        delay = int(rng.uniform(0.08, 0.45) * SAMPLE_RATE)
        voice = voice + rng.uniform(0.1, 0.35) * np.pad(voice, (delay, 0))[:-delay]
    return effects.reverberate(rng, voice, 2.2) if rng.random() < 0.8 else voice
