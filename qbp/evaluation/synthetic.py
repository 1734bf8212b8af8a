"""A seeded labelled set from the demo's synthesizer, for those who have no labels."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qbp.audio.composer import Composition, compose, vary
from qbp.audio.synth import render
from qbp.evaluation.labelled import ABSENT
from qbp.evaluation.writing import write_audio, write_labels
from qbp.features.settings import SAMPLE_RATE

N_SONGS = 10
_OTHER_INSTRUMENTS = ("piano", "organ", "strings")
_TRANSPOSITIONS = (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5)
_FASTER = 1.2


def write_set(folder: Path, seed: int, *, n_songs: int = N_SONGS) -> None:
    """Write songs, and each one's phrase in five conditions, unless the set is there already."""
    if (folder / "queries.csv").exists():
        return
    rng = np.random.default_rng(seed)
    queries: list[tuple[object, ...]] = []
    truth: list[tuple[object, ...]] = []
    for number in range(n_songs):
        song, name = compose(int(rng.integers(2**31))), f"{number:02}.flac"
        write_audio(folder / "library" / name, song.mix(SAMPLE_RATE))
        truth += [
            (number, name, f"{start:.3f}", f"{start + song.phrase[-1].end:.3f}", "occurrence")
            for start in song.phrase_starts
        ]
        for condition, samples in _phrases(song, rng):
            query = f"queries/{condition}/{name}"
            write_audio(folder / query, samples)
            queries.append((query, ABSENT if condition == ABSENT else number))
    write_labels(folder, queries, truth)


def _phrases(song: Composition, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray]]:
    own, other = song.parts[0].instrument, str(rng.choice(_OTHER_INSTRUMENTS))
    versions = {
        "exact": (song.phrase, own),
        "timbre": (song.phrase, other),
        "tempo": (vary(song.phrase, tempo=_FASTER), own),
        "key": (vary(song.phrase, transpose=int(rng.choice(_TRANSPOSITIONS))), other),
        ABSENT: (compose(int(rng.integers(2**31))).phrase, other),
    }
    for condition, (notes, instrument) in versions.items():
        yield condition, render(notes, instrument, sample_rate=SAMPLE_RATE)
