"""A phrase on its way to a file: the room, whatever else is playing, and the file itself."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soundfile

from qbp.audio import loading
from qbp.features.settings import SAMPLE_RATE
from scripts.fitting import effects
from scripts.fitting.lead_stems import speech


class Query(NamedTuple):
    """`given` is samples, or rows of notes. `places` are its starts in its song, and their kinds.

    What matches there lasts `seconds`, and begins `lead_in` seconds into the phrase.
    """

    condition: str
    given: np.ndarray
    seconds: float
    places: list[tuple[float, str]]
    lead_in: float = 0.0


def in_a_room(rng: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    return effects.record_on_phone(
        rng, np.pad(samples, (int(rng.uniform(0, 0.7) * SAMPLE_RATE), 0))
    )


def over_music(
    rng: np.random.Generator,
    voice: np.ndarray,
    backings: Sequence[Path],
    levels_db: tuple[float, float] = (-12, 3),
) -> np.ndarray:
    """With one of the `backings` behind it, or somebody talking."""
    if not backings or rng.random() < 0.2:
        behind, level_db = speech(rng, 30), rng.uniform(-15, -5)
    else:
        path = backings[int(rng.integers(len(backings)))]
        behind = loading.load(path, rate=SAMPLE_RATE, start=0, end=40)
        level_db = rng.uniform(*levels_db)
    behind = np.resize(np.roll(behind, rng.integers(len(behind))), len(voice))
    return effects.mix(rng, list(map(effects.normalise, (voice, behind))), np.array([0, level_db]))


def write_audio(path: Path, samples: np.ndarray) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, 0.8 * samples / (np.abs(samples).max() + 1e-9), SAMPLE_RATE)


def write_midi(path: Path, notes: np.ndarray) -> None:
    events = sorted(
        (round(1000 * time), velocity, int(pitch))
        for on, off, pitch, _ in notes
        for time, velocity in ((on, 90), (max(off - 0.004, on + 0.01), 0))
    )
    deltas = np.diff([event[0] for event in events], prepend=0).tolist()
    track = mido.MidiTrack(
        mido.Message("note_on", note=pitch, velocity=velocity, time=delta)
        for (_, velocity, pitch), delta in zip(events, deltas, strict=True)
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(path)
