"""Model-labelled phrases from real recordings, which come without any notes.

A part is read from a clean source, such as a stem, and replayed as a transcriber would. The library
gets a fuller mix, so that the search does not hear what the labelling heard.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import signal

from qbp.audio import loading
from qbp.features.analysis import analyse
from qbp.features.settings import FRAME_RATE, LOWEST_PITCH, SAMPLE_RATE
from qbp.features.summary import fold_octaves
from qbp.search.phrase.rolls import END, FIRST, PITCH, SUSTAIN
from qbp.search.phrase.transcription import Part, Transcription
from qbp.search.related.parts import WholeSong
from scripts.fitting import effects, sung_songs
from scripts.fitting.played_songs import transcribed
from scripts.fitting.recording import Query

LONGEST_S = 170
# The share of the phrases that are a cut of the source itself, as `qbp related` takes them.
_PASSAGE_SHARE = 0.2
# A phrase returns where its source agrees with it this nearly as well as at its own place.
_RETURNS = 0.7
_DRUMS = re.compile(r"drum|beat|kick|hat|hh|snare|tom|clap|crash|cymbal|break|perc|tops", re.I)
_EFFECTS = re.compile(r"sweep|effect|build|fill|echo|glitch|rise|bgvox|master|reverse", re.I)


def load(path: Path) -> np.ndarray:
    return loading.load(path, rate=SAMPLE_RATE, start=0, end=LONGEST_S)


def stems_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if "stem" in path.name.lower())


def is_drums(stem: Path) -> bool:
    return bool(_DRUMS.search(stem.stem))


def from_stems(folder: Path) -> tuple[np.ndarray, list[np.ndarray]]:
    """A song's mix, and its pitched parts."""
    stems = {path: load(path) for path in stems_in(folder)}
    length = min(map(len, stems.values()))
    pitched = [own for p, own in stems.items() if not (is_drums(p) or _EFFECTS.search(p.stem))]
    mix = np.sum([samples[:length] for samples in stems.values()], axis=0)
    return mix, [samples[:length] for samples in pitched if samples.std() > 1e-3]


def produced(
    rng: np.random.Generator,
    music: np.ndarray,
    takes: Sequence[Sequence[Path]],
    drums: Sequence[Path],
) -> np.ndarray:
    """Instrumental music as the backing of a record, under a real singer and real drums."""
    stems, levels_db = [effects.equalise(rng, music, 4)], [0.0]
    if takes:
        voice = sung_songs.read_take(takes[int(rng.integers(len(takes)))])[0].voice
        # Backwards, since its tune must not turn up in a second song.
        stems.append(effects.normalise(np.resize(voice[::-1], len(music))))
        levels_db.append(rng.uniform(-8, 2))
    if drums:
        beat = load(drums[int(rng.integers(len(drums)))])
        seconds = beat[: len(beat) // SAMPLE_RATE * SAMPLE_RATE].reshape(-1, SAMPLE_RATE)
        played = seconds[seconds.std(axis=1) >= beat.std() / 2]
        stems.append(effects.normalise(np.resize(played, len(music))))
        levels_db.append(rng.uniform(-9, 0))
    return effects.mix(rng, stems, np.array(levels_db))


def phrases(
    rng: np.random.Generator, source: np.ndarray, count: int, fonts: tuple[str, ...]
) -> Iterator[Query]:
    """Up to `count`: many stretches of a source hold no phrase."""
    return islice(_phrases(rng, source, 3 * count, fonts), count)


def _phrases(
    rng: np.random.Generator, source: np.ndarray, n_tries: int, fonts: tuple[str, ...]
) -> Iterator[Query]:
    arrays = analyse([source]).arrays
    song = WholeSong.heard(arrays["activations"], arrays["lead"])
    chroma = fold_octaves(song.roll[0])
    for _ in range(n_tries):
        n_frames = round(rng.uniform(5, 10) * FRAME_RATE)
        first = int(rng.integers(max(song.n_frames - n_frames, 1)))
        cut = source[round(first / FRAME_RATE * SAMPLE_RATE) :]
        cut = cut[: round(n_frames / FRAME_RATE * SAMPLE_RATE)]
        readings = list(song.readings(first, first + n_frames).items())
        if not readings or cut.std() < source.std() / 3:
            continue
        part, reading = readings[rng.integers(len(readings))]
        notes = _as_notes(reading, part)
        if len(notes) < 8 or len(set(notes[:, 2] % 12)) < 3:
            continue
        start, seconds = notes[0, 0], notes[:, 1].max() - notes[0, 0]
        delays = _returns(chroma, reading)
        if rng.random() < _PASSAGE_SHARE:
            places = [(first / FRAME_RATE + delay, "variant") for delay in delays]
            yield Query("mix", cut, n_frames / FRAME_RATE, places)
        else:
            given = transcribed(rng, notes - [start, start, 0, 0], fonts)
            yield Query("written", given, seconds, [(start + d, "variant") for d in delays])


def _as_notes(reading: Transcription, part: Part) -> np.ndarray:
    """The clear notes, on the source's clock. Of a whole mix, those between bass and top."""
    notes = reading.notes
    notes = notes[(notes[:, END] - notes[:, FIRST]) * notes[:, SUSTAIN] > 1.3]
    pitches = np.round(notes[:, PITCH]) + LOWEST_PITCH
    times = (reading.first_frame + notes[:, [FIRST, END]]) / FRAME_RATE
    rows = np.column_stack([times, pitches, np.full(len(notes), 90)])
    return rows[(pitches >= 48) & (pitches < 80)] if part == Part.MIX else rows


def _returns(chroma: np.ndarray, reading: Transcription) -> list[float]:
    """The seconds from the reading's own place to each at which its source plays it, 0 included."""
    wanted = fold_octaves(reading.roll[0])
    wanted = wanted - wanted.mean(axis=1, keepdims=True)
    agreement = signal.fftconvolve(chroma, wanted[:, ::-1], "valid", axes=1).sum(axis=0)
    own = min(reading.first_frame, len(agreement) - 1)
    peaks = signal.find_peaks(agreement, _RETURNS * agreement[own], distance=FRAME_RATE)[0]
    return [0.0, *((peak - own) / FRAME_RATE for peak in peaks if abs(peak - own) > FRAME_RATE)]
