"""Make a long recording and its true track list: a DJ set of records, or a session of tunes.

python -m scripts.books.sets records OUT INDEX [--seed N] [--minutes N]
python -m scripts.books.sets tunes OUT FOLDER [--seed N] [--minutes N]

INDEX holds audio whose files are at hand, and FOLDER ABC files. One item in five is listed in
OUT/outside.txt, and is to be left out of the library. Sessions need fluidsynth and espeak-ng.
"""

from __future__ import annotations

import csv
import io
import subprocess
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import soundfile
import soxr

import qbp
from qbp.audio import loading
from qbp.features.settings import SAMPLE_RATE
from qbp.notation.score import tunes_in_book
from qbp.notation.written import read_written
from scripts.books.humming import write_book
from scripts.fitting import effects, perform
from scripts.fitting.instruments import play_font

N_TUNES, N_OUTSIDE = 1000, 25
_FONT = "sf2/FluidR3_GM.sf2"
# General MIDI: accordion, harmonica, violin, flute, recorder, banjo, fiddle.
_PLAYERS, _GUITAR = [21, 22, 40, 73, 74, 105, 110], 25
_WORDS = "that was a lovely one and we learnt this next from an old fiddler down by the harbour"


class Item(NamedTuple):
    """It starts `gap` seconds after the one before has ended. Talk has no `song`."""

    song: Path | None
    samples: np.ndarray
    gap: float = 0


def records(rng: np.random.Generator, songs: Sequence[qbp.Song]) -> Iterator[Item]:
    """Each fades in as the one before fades out, at equal power or in a straight line."""
    fade_in = 0.0
    for song in songs:
        length = min(rng.uniform(60, 240), song.duration - 10)
        start = rng.uniform(0, song.duration - 10 - length) * rng.integers(2)
        samples = loading.load(song.path, rate=SAMPLE_RATE, start=start, end=start + length)
        speed, fade_out = rng.uniform(0.94, 1.06), rng.uniform(2, 12)
        samples = effects.equalise(rng, soxr.resample(samples, speed, 1), 3)
        time = np.arange(len(samples)) / SAMPLE_RATE
        ramp = np.minimum(time / max(fade_in, 0.01), time[::-1] / fade_out).clip(max=1)
        gain = np.sin(np.pi / 2 * ramp) if rng.random() < 0.5 else ramp
        yield Item(song.path, (gain * samples).astype(np.float32), -fade_in)
        fade_in = fade_out


def session(rng: np.random.Generator, tunes: Sequence[Path]) -> Iterator[Item]:
    """Sets of one to three tunes, each played two or three times through."""
    waiting = list(tunes)
    while waiting:
        yield Item(None, _talk(rng), rng.uniform(0.5, 2))
        players = rng.choice(_PLAYERS, rng.integers(2, 4), replace=False)
        note_s, has_guitar = np.exp(rng.uniform(np.log(0.14), np.log(0.3))), rng.random() < 0.4
        for number in range(min(int(rng.integers(1, 4)), len(waiting))):
            samples = _played(rng, tune := waiting.pop(0), players, note_s, has_guitar)
            yield Item(tune, samples, 0 if number else rng.uniform(0.5, 2))


def _played(
    rng: np.random.Generator, tune: Path, players: np.ndarray, note_s: float, has_guitar: bool
) -> np.ndarray:
    score = read_written(tune)
    once, bars = np.array(score.notes, float), np.array([start for start, _ in score.bars])
    tempo = np.diff(np.unique(once[:, 0])).mean() / note_s
    length = once[:, 1].max()
    turns = length * np.arange(rng.integers(2, 4) if length / tempo < 60 else 2)
    notes = np.vstack([once + np.array([turn, turn, 0, 0]) for turn in turns])
    parts = [(program, perform.slip(rng, notes, 0.05)) for program in players]
    if has_guitar:
        parts.append((_GUITAR, _strummed(notes, (bars + turns[:, None]).ravel())))
    # They speed up and slow down together, and each is a little early or late.
    knots = np.arange(0, notes[:, 1].max() + 2 * tempo, tempo)
    clock = np.cumsum([0, *np.exp(rng.normal(0, 0.04, len(knots) - 1))])
    n_samples, stems = int(np.interp(notes[:, 1].max(), knots, clock) * SAMPLE_RATE), []
    key = rng.integers(-2, 3) * (rng.random() < 0.3)
    for program, own in parts:
        late = rng.normal(0, 0.02, (len(own), 1))
        times = (np.interp(own[:, :2], knots, clock) + late).clip(0)
        octave = rng.choice([0, 0, 0, 12, -12]) * (program != _GUITAR)
        rows = np.column_stack([times, own[:, 2] + key + octave, rng.integers(70, 110, len(own))])
        stems.append(
            effects.waver(rng, effects.normalise(play_font(_FONT, program, rows, n_samples)))
        )
    return effects.record_on_phone(rng, effects.mix(rng, stems, rng.normal(0, 3, len(stems))))


def _strummed(notes: np.ndarray, bars: np.ndarray) -> np.ndarray:
    """An open fifth on the bar's first note, twice a bar."""
    rows = []
    for start, end in pairwise(bars):
        root = 43 + (notes[min(np.searchsorted(notes[:, 0], start), len(notes) - 1), 2] - 43) % 12
        for first in (start, (start + end) / 2):
            rows += [(first, first + (end - start) / 2, root + step, 80) for step in (0, 7, 12)]
    return np.array(rows)


def _talk(rng: np.random.Generator) -> np.ndarray:
    text = " ".join(rng.choice(_WORDS.split(), rng.integers(20, 80)))
    command = ["espeak-ng", "--stdout", "-p", str(rng.integers(30, 80)), text]
    spoken = subprocess.run(command, capture_output=True, check=True).stdout
    return 0.5 * effects.record_on_phone(rng, loading.load(io.BytesIO(spoken), rate=SAMPLE_RATE))


def write_set(out: Path, items: Iterator[Item], minutes: float, outside: Sequence[Path]) -> None:
    mixed, rows, now = np.zeros(round(60 * (minutes + 10) * SAMPLE_RATE), np.float32), [], 0
    for song, samples, gap in items:
        first = now + round(gap * SAMPLE_RATE)
        mixed[first : (now := first + len(samples))] += samples
        if song:
            rows.append(("" if song in outside else song, first / SAMPLE_RATE, now / SAMPLE_RATE))
        if now > 60 * minutes * SAMPLE_RATE:
            break
    soundfile.write(out / "set.flac", (0.1 * mixed[:now]).clip(-1, 1), SAMPLE_RATE)
    (out / "outside.txt").write_text("".join(f"{path}\n" for path in outside), "utf-8")
    with (out / "tracks.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("song", "start", "end"), *rows])


@click.command(help=__doc__)
@click.argument("kind", type=click.Choice(["records", "tunes"]))
@click.argument("out", type=click.Path(file_okay=False, resolve_path=True, path_type=Path))
@click.argument("source", type=click.Path(exists=True, path_type=Path))
@click.option("--seed", default=0)
@click.option("--minutes", default=60.0)
def main(kind: str, out: Path, source: Path, seed: int, minutes: float) -> None:
    out.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(seed)
    if kind == "records":
        with qbp.Library(source) as library:
            songs = [song for song in library.songs() if song.duration > 70]
        songs = [songs[i] for i in rng.permutation(len(songs))[: 5 * N_OUTSIDE]]
        write_set(out, records(rng, songs), minutes, [song.path for song in songs[2::5]])
    else:
        write_book(source, out / "book.abc", N_TUNES + N_OUTSIDE, seed)
        tunes = list(tunes_in_book(out / "book.abc"))[: 5 * N_OUTSIDE]
        write_set(out, session(rng, tunes), minutes, tunes[2::5])


if __name__ == "__main__":
    main()
