"""Make pairs of songs that are related, and pairs that only seem so.

python -m scripts.relating.labelled_set OUT --pop909 DIR --mir-1k DIR

One song of each pair goes in OUT/library, and the other, by the same name, in OUT/queries/KIND.
The POP909 songs are those that no fit sees, and each seed takes other ones.
"""

from __future__ import annotations

import json
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
import soxr

from qbp.features.settings import SAMPLE_RATE
from scripts.fitting import effects, instruments, mir1k
from scripts.fitting.compose import Part
from scripts.fitting.compositions import band_song, pop_song
from scripts.fitting.played_songs import arrange
from scripts.fitting.recording import write_audio
from scripts.fitting.sung_songs import read_take
from scripts.relating import material

COUNTS = {"arrangement": 24, "riff": 30, "stock": 12, "unrelated": 10}
ARRANGEMENT_S, HOST_S, STOCK_S, UNRELATED_S = 90, 50, 26, 180
_FONTS = (*instruments.TRAINING_FONTS[:2], instruments.HELD_OUT_FONT)
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)

# A pair's name, and where its riff lies in the query and in the library's song.
Planted = dict[str, list[float]]


@dataclass(frozen=True)
class Writer:
    out: Path
    seed: int

    def pair(self, kind: str, number: int, songs: list[Path]) -> Planted:
        rng, name = np.random.default_rng([self.seed, number]), f"{kind}{number}"
        planted: Planted = {}
        if kind == "unrelated":
            mixes = [_played(rng, pop_song(rng, songs[0], UNRELATED_S), UNRELATED_S)]
        elif kind == "arrangement":
            versions = (f(rng, songs[0], ARRANGEMENT_S) for f in (band_song, pop_song))
            mixes = [_played(rng, parts, ARRANGEMENT_S) for parts in versions]
        else:
            figure = list(material.STOCK_FIGURES)[number % len(material.STOCK_FIGURES)]
            part = (
                material.riff(rng)
                if kind == "riff"
                else material.stock_figure(rng, figure, STOCK_S)
            )
            mixes, spans = map(list, zip(*(_with(rng, song, part) for song in songs), strict=True))
            planted = {name: np.ravel(spans).tolist()} if kind == "riff" else {}
        self._write(kind, name, mixes)
        return planted

    def takes(self, number: int, voices: list[list[Path]], backings: list[list[Path]]) -> None:
        """Two people's takes of a song, each over another song's backing and at its own speed."""
        rng, mixes = np.random.default_rng([self.seed, 1, number]), []
        for own, other in zip(voices, backings, strict=True):
            speed = 2 ** (rng.uniform(-1.5, 1.5) / 12)
            voice = soxr.resample(read_take(own)[0].voice, speed * SAMPLE_RATE, SAMPLE_RATE)
            stems = [voice, np.resize(read_take(other)[0].backing, len(voice))]
            levels_db = np.array([0, rng.uniform(-3, 3)])
            mixes.append(effects.mix(rng, list(map(effects.normalise, stems)), levels_db))
        self._write("take", f"take{number}", mixes)

    def _write(self, kind: str, name: str, mixes: list[np.ndarray]) -> None:
        for folder, mix in zip((f"queries/{kind}", "library"), mixes, strict=False):
            write_audio(self.out / folder / f"{name}.wav", mix)


def _played(rng: np.random.Generator, parts: list[Part], seconds: float) -> np.ndarray:
    return arrange(rng, parts, seconds, _FONTS).mix


def _with(rng: np.random.Generator, song: Path, part: Part) -> tuple[np.ndarray, list[float]]:
    """The song with the part in it, about as loud as all the rest, and the part's start and end."""
    slower, key = np.exp(rng.uniform(-0.08, 0.08)), rng.integers(-3, 4)
    length = slower * part.notes[:, 1].max()
    start = rng.uniform(2, HOST_S - length - 2)
    notes = part.notes * [slower, slower, 1, 1] + [start, start, key, 0]
    stem = instruments.play(rng, part.role, notes, HOST_S * SAMPLE_RATE, _FONTS)
    host = effects.normalise(_played(rng, pop_song(rng, song, HOST_S), HOST_S))
    gain = (length / HOST_S) ** 0.5 * 10 ** (rng.uniform(-3, 3) / 20)
    return host + gain * stem, [start, start + length]


def paired_takes(root: Path) -> list[list[list[Path]]]:
    """The clips of two singers at a time, for the songs that several sang."""
    kept = (
        [take for take in song if mir1k.take_of(take[0]) in mir1k.PAIRED_TAKES]
        for song in mir1k.songs(root)
    )
    return [song[:2] for song in kept if len(song) > 1]


@click.command(help=__doc__)
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
@click.option("--pop909", type=_FOLDER, required=True, help="The folder that holds 001 to 909.")
@click.option("--mir-1k", "voices", type=_FOLDER, help="The folder that holds Wavfile.")
@click.option("--seed", type=click.IntRange(0, 1), default=0, show_default=True)
def main(out: Path, pop909: Path, voices: Path | None, seed: int) -> None:
    writer, songs = Writer(out, seed), sorted(pop909.glob("*/*.mid"))[1::2][seed::2]
    kinds = [kind for kind, count in COUNTS.items() for _ in range(count)]
    with ProcessPoolExecutor() as pool:
        made = [
            pool.submit(writer.pair, kind, number, songs[2 * number : 2 * number + 2])
            for number, kind in enumerate(kinds)
        ]
        if voices:
            pairs, others = paired_takes(voices), list(mir1k.takes(voices).values())[seed::2]
            backings = [others[2 * number : 2 * number + 2] for number in range(len(pairs))]
            list(pool.map(writer.takes, range(len(pairs)), pairs, backings))
        riffs = {name: spans for future in made for name, spans in future.result().items()}
    (out / "riffs.json").write_text(json.dumps(riffs), encoding="utf-8")


if __name__ == "__main__":
    main()
