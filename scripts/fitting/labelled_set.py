"""Make a labelled set of generated songs and phrases, in the benchmark's layout.

python -m scripts.fitting.labelled_set OUT
"""

from __future__ import annotations

import csv
import functools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click
import mido
import numpy as np
import soundfile

from qbp.features.settings import SAMPLE_RATE
from scripts.fitting import effects, instruments, perform
from scripts.fitting.compose import Part, compose

SONG_SECONDS = 45
CONDITIONS = {"exact": 12, "timbre": 22, "live": 22, "hummed": 30, "midi": 8, "mix": 3, "noise": 3}
_ROLE_CHANCES = {"voice": 3, "melody": 2, "pad": 0.3, "drums": 0}
_ONSET_SLACK = 0.06


class Song(NamedTuple):
    parts: list[Part]
    stems: list[np.ndarray]
    mix: np.ndarray


def make_song(rng: np.random.Generator, fonts: tuple[str, ...]) -> Song:
    parts = compose(rng, SONG_SECONDS)
    if rng.random() < 0.15:
        tunes = [part for part in parts if part.role in ("melody", "voice")][:1]
        parts = tunes + [p for p in parts if p.role == "bass" and rng.random() < 0.3] or parts
    stems = []
    for part in parts:
        stem = instruments.play(rng, part.role, part.notes, SONG_SECONDS * SAMPLE_RATE, fonts)
        stems.append(effects.equalise(rng, stem, rng.uniform(0, 6)))
    return Song(parts, stems, effects.mix(rng, stems, rng.normal(0, 4, len(stems))))


def cut_phrase(rng: np.random.Generator, part: Part) -> tuple[float, np.ndarray] | None:
    """A start, and the notes from there, if they make a melody."""
    start = rng.choice(part.notes[:, 0])
    seconds = rng.uniform(2.5, 13) if rng.random() < 0.4 else rng.uniform(4, 9)
    notes = part.notes - np.array([start, start, 0, 0])
    notes = notes[(notes[:, 0] >= 0) & (notes[:, 0] < seconds - 0.15)]
    notes[:, 1] = notes[:, 1].clip(max=seconds)
    gaps = np.diff(notes[:, 0])
    is_melody = (gaps > 0.05).sum() >= 5 and len(set(notes[:, 2])) >= 4 and gaps.max() < 2.5
    return (start, notes) if is_melody and notes[:, 1].max() > 2.2 else None


def appearances(parts: list[Part], notes: np.ndarray) -> list[tuple[float, str]]:
    """Starts at which some part plays the phrase, or most of it in any key, and their kinds."""
    found = []
    for part in (part for part in parts if part.role != "drums"):
        delays = part.notes[:, 0] - notes[:, :1]
        intervals = part.notes[:, 2] - notes[:, 2:3]
        for delay, interval in zip(delays[:3].ravel(), intervals[:3].ravel(), strict=True):
            hits = (np.abs(delays - delay) < _ONSET_SLACK) & (intervals == interval)
            if (share := hits.any(axis=1).mean()) >= 0.65:
                found.append((share >= 0.9 and interval == 0, share, delay))
    kept: list[tuple[float, str]] = []
    for is_exact, _, delay in sorted(found, reverse=True):
        if all(abs(delay - other) > 0.2 for other, _ in kept):
            kept.append((delay, "occurrence" if is_exact else "variant"))
    return sorted(kept)


def record(
    rng: np.random.Generator, condition: str, role: str, notes: np.ndarray, fonts: tuple[str, ...]
) -> np.ndarray | None:
    """The phrase as someone else plays or sings it, or None if nobody could sing it."""
    tempo = float(np.exp(rng.normal(0, 0.08 if condition == "timbre" else 0.17)))
    care = rng.uniform(0.6, 1) if condition == "timbre" else rng.uniform(0, 0.9)
    played = perform.loosen(rng, notes, np.clip(tempo, 0.7, 1.42), care)
    if condition in ("hummed", "noise"):
        line = perform.transposed_to(perform.highest_line(played), rng.uniform(47, 66))
        if np.ptp(line[:, 2]) > 20 or len(line) > 5.5 * line[-1, 1]:
            return None
        role, played = "voice", perform.mistune(rng, line, rng.uniform(0, 0.9))
    else:
        role = rng.choice(["chords", "melody", "bass" if role == "bass" else "arpeggio"])
        middle = np.median(notes[:, 2]) + rng.normal(0, 3)
        played = perform.transposed_to(played, middle if condition == "timbre" else 62 + care)
    if condition == "noise":
        # Speech wanders without a scale, and drums have no pitch.
        role = rng.choice(["voice", "drums"])
        played[:, 2] = rng.normal(50, 2.5 if role == "voice" else 8, len(played)).clip(35, 81)
    elif condition != "timbre":
        played = perform.slip(rng, played, rng.uniform(0, 0.08))
    n_samples = int((played[:, 1].max() + 0.4) * SAMPLE_RATE)
    samples = instruments.play(rng, role, played, n_samples, fonts)
    if condition == "timbre":
        return samples
    return effects.record_on_phone(
        rng, np.pad(samples, (int(rng.uniform(0, 0.7) * SAMPLE_RATE), 0))
    )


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


def write_song(
    seed: int, out: Path, n_phrases: int, fonts: tuple[str, ...]
) -> tuple[list[tuple], list[tuple]]:
    """Write a song and phrases from it, and return their rows. Every tenth song is left out."""
    rng = np.random.default_rng([2, seed])
    song, name, is_absent = make_song(rng, fonts), f"song{seed}.wav", seed % 10 == 9
    if not is_absent:
        write_audio(out / "library" / name, song.mix)
    chances = np.array([_ROLE_CHANCES.get(part.role, 1) for part in song.parts])
    shares = np.array(list(CONDITIONS.values())) / 100
    queries: list[tuple] = []
    truth: list[tuple] = []
    for _ in range(6 * n_phrases):
        index = rng.choice(len(chances), p=chances / chances.sum())
        if len(queries) == n_phrases or not (cut := cut_phrase(rng, song.parts[index])):
            continue
        (start, notes), condition = cut, str(rng.choice(list(CONDITIONS), p=shares))
        label, end = f"{seed}-{len(queries)}", start + notes[:, 1].max()
        folder = "absent" if is_absent or condition == "noise" else condition
        query = f"queries/{folder}/{label}.{'mid' if condition == 'midi' else 'wav'}"
        if condition == "midi":
            write_midi(out / query, notes)
        elif condition in ("exact", "mix"):
            whole = song.mix if condition == "mix" else song.stems[index]
            write_audio(out / query, whole[int(start * SAMPLE_RATE) : int(end * SAMPLE_RATE)])
        elif (samples := record(rng, condition, song.parts[index].role, notes, fonts)) is not None:
            write_audio(out / query, samples)
        else:
            continue
        queries.append((query, label))
        if folder != "absent":
            found = appearances(song.parts, notes)
            truth += [(label, name, f"{at:.2f}", f"{at + end - start:.2f}", k) for at, k in found]
    return queries, truth


@click.command(help=__doc__)
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
@click.option("--songs", default=520, show_default=True)
@click.option("--phrases", default=10, show_default=True, help="For each song.")
@click.option("--held-out", is_flag=True, help="Use the songs and font that no fit sees.")
@click.option("--jobs", type=int)
def main(out: Path, songs: int, phrases: int, held_out: bool, jobs: int | None) -> None:
    fonts = (instruments.HELD_OUT_FONT,) if held_out else instruments.TRAINING_FONTS
    write = functools.partial(write_song, out=out, n_phrases=phrases, fonts=fonts)
    with ProcessPoolExecutor(jobs) as pool:
        rows = list(pool.map(write, range(10**6 * held_out, 10**6 * held_out + songs)))
    headers = {"queries": "query phrase", "truth": "phrase song start end kind"}
    for number, (table, header) in enumerate(headers.items()):
        with (out / f"{table}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(
                [header.split(), *(r for song in rows for r in song[number])]
            )


if __name__ == "__main__":
    main()
