"""A small library of synthesized songs, and a phrase from one of them."""

import wave
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.features.settings import SAMPLE_RATE

TITLES = ("Amber Road", "Blue Harbour", "Copper Sky", "Driftwood", "Evening Tram", "Fieldfare")
_SONG_WITH_PHRASE = 2


@dataclass(frozen=True)
class Demo:
    """The files, and the truth: `song` has the phrase on `song_instrument` at each of `starts`."""

    songs: Path
    phrase: Path
    song: Path
    song_instrument: str
    starts: tuple[float, ...]
    phrase_instrument: str = "piano"
    transpose: int = 3
    tempo: float = 1.1


def write_demo(folder: Path) -> Demo:
    """Write `songs/` and `phrase.wav` into a folder. They are the same every time."""
    songs = folder / "songs"
    songs.mkdir(parents=True, exist_ok=True)
    for seed, title in enumerate(TITLES):
        _write_wav(songs / f"{title}.wav", compose(seed).mix(SAMPLE_RATE))
    source = compose(_SONG_WITH_PHRASE)
    demo = Demo(
        songs=songs,
        phrase=folder / "phrase.wav",
        song=songs / f"{TITLES[_SONG_WITH_PHRASE]}.wav",
        song_instrument=source.parts[0].instrument,
        starts=source.phrase_starts,
    )
    notes = vary(source.phrase, transpose=demo.transpose, tempo=demo.tempo, delay=0.3)
    _write_wav(demo.phrase, 3 * render(notes, demo.phrase_instrument, sample_rate=SAMPLE_RATE))
    return demo


def _write_wav(path: Path, samples: np.ndarray) -> None:
    with path.open("wb") as file, wave.open(file, "wb") as sound:
        sound.setnchannels(1)
        sound.setsampwidth(2)
        sound.setframerate(SAMPLE_RATE)
        sound.writeframes((samples.clip(-1, 1) * 32767).astype(np.int16).tobytes())
