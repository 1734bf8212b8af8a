"""Make a labelled set to fit the search on, in the benchmark's layout.

python -m scripts.fitting.labelled_set OUT --mir-1k DIR --pop909 DIR ...

Each data set is taken as it is published. Without any, the set holds generated songs alone.
"""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import click
import numpy as np

from qbp.features.settings import SAMPLE_RATE
from scripts.fitting import (
    compositions,
    instruments,
    mir1k,
    played_songs,
    recorded_songs,
    sung_songs,
)
from scripts.fitting.compose import Part, compose
from scripts.fitting.lead_stems import soundtracks_in
from scripts.fitting.recording import Query, write_audio, write_midi

SONG_SECONDS, POP_SECONDS, SHORTEST_RECORDING_S = 45, 120, 60
N_POP_SONGS, N_FOLK_TUNES = 110, 24
# Every song has a number of its own, which seeds it. Those from `FIRST_TAKE` on are real.
_FIRST_POP, _FIRST_FOLK, FIRST_TAKE, _FIRST_RECORDING, _FIRST_STEMS = range(10**4, 6 * 10**4, 10**4)
FIRST_HELD_OUT = 10**6
_HEADERS = {"queries": "query phrase lead_in", "truth": "phrase song start end kind"}
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)

Rows = tuple[list[tuple], list[tuple]]


@dataclass(frozen=True)
class Writer:
    """Each method writes a song and phrases from it, and returns their rows."""

    out: Path
    n_phrases: int
    fonts: tuple[str, ...]
    backings: Sequence[Path]
    takes: Sequence[Sequence[Path]]
    drums: Sequence[Path]

    def generated(self, number: int) -> Rows:
        rng = np.random.default_rng([2, number])
        parts = compose(rng, SONG_SECONDS)
        if rng.random() < 0.15:
            tunes = [part for part in parts if part.role in ("melody", "voice")][:1]
            parts = tunes + [p for p in parts if p.role == "bass" and rng.random() < 0.3] or parts
        return self._played(rng, number, parts)

    def pop(self, number: int, path: Path) -> Rows:
        rng = np.random.default_rng([2, number])
        arranged = compositions.band_song if number % 5 < 3 else compositions.pop_song
        return self._played(rng, number, arranged(rng, path, POP_SECONDS), POP_SECONDS)

    def folk(self, number: int, path: Path) -> Rows:
        rng = np.random.default_rng([2, number])
        return self._played(rng, number, compositions.folk_tune(rng, path, SONG_SECONDS))

    def sung(self, number: int, paths: Sequence[Path]) -> Rows:
        rng, (take, bounds) = np.random.default_rng([2, number]), sung_songs.read_take(paths)
        phrases = chain(
            sung_songs.phrases(rng, take, bounds, 2 * self.n_phrases, self.backings),
            recorded_songs.phrases(rng, take.voice, self.n_phrases // 3, self.fonts),
            recorded_songs.phrases(rng, take.backing, 2 * self.n_phrases // 3, self.fonts),
        )
        return self._write(number, sung_songs.mixed(rng, take), phrases)

    def recording(self, number: int, path: Path) -> Rows:
        rng, music = np.random.default_rng([2, number]), recorded_songs.load(path)
        if len(music) < SHORTEST_RECORDING_S * SAMPLE_RATE:
            return [], []
        mix = recorded_songs.produced(rng, music, self.takes, self.drums)
        return self._write(
            number, mix, recorded_songs.phrases(rng, music, self.n_phrases, self.fonts)
        )

    def stems(self, number: int, folder: Path) -> Rows:
        rng, (mix, parts) = np.random.default_rng([2, number]), recorded_songs.from_stems(folder)
        each = (recorded_songs.phrases(rng, part, self.n_phrases, self.fonts) for part in parts)
        return self._write(number, mix, chain.from_iterable(each))

    def _played(
        self, rng: np.random.Generator, number: int, parts: list[Part], seconds: int = SONG_SECONDS
    ) -> Rows:
        song = played_songs.arrange(rng, parts, seconds, self.fonts)
        count = round(self.n_phrases * (seconds / SONG_SECONDS) ** 0.5)
        phrases = played_songs.phrases(rng, song, count, self.fonts, self.backings)
        rng, count = np.random.default_rng([5, number]), self.n_phrases // 3
        loose = played_songs.phrases(rng, song, count, self.fonts, (), played_songs.LOOSE)
        return self._write(number, song.mix, chain(phrases, loose))

    def _write(self, number: int, mix: np.ndarray, phrases: Iterable[Query]) -> Rows:
        """Every twentieth song is left out, so its phrases are absent."""
        name, is_absent = f"song{number}.wav", number % 20 == 19
        if not is_absent:
            write_audio(self.out / "library" / name, mix)
        queries: list[tuple] = []
        truth: list[tuple] = []
        for phrase in phrases:
            label, is_midi = f"{number}-{len(queries)}", phrase.given.ndim == 2
            folder = "absent" if is_absent else phrase.condition
            query = f"queries/{folder}/{label}.{'mid' if is_midi else 'wav'}"
            (write_midi if is_midi else write_audio)(self.out / query, phrase.given)
            queries.append((query, label, f"{phrase.lead_in:.2f}"))
            for at, kind in [] if is_absent else phrase.places:
                truth.append((label, name, f"{at:.2f}", f"{at + phrase.seconds:.2f}", kind))
        return queries, truth


@click.command(help=__doc__)
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
@click.option("--songs", default=150, show_default=True, help="How many to generate.")
@click.option("--phrases", default=11, show_default=True, help="For each song.")
@click.option("--mir-1k", "voices", type=_FOLDER, help="The folder that holds Wavfile.")
@click.option("--pop909", type=_FOLDER, help="The folder that holds 001 to 909.")
@click.option("--nottingham", type=_FOLDER, help="Its folder MIDI.")
@click.option("--soundtracks", type=_FOLDER, help="Instrumental recordings.")
@click.option("--stems", type=_FOLDER, help="A folder of stems for each produced song.")
@click.option("--held-out", is_flag=True, help="Use the songs, singers and font that no fit sees.")
@click.option("--jobs", type=int)
def main(
    out: Path,
    songs: int,
    phrases: int,
    voices: Path | None,
    pop909: Path | None,
    nottingham: Path | None,
    soundtracks: Path | None,
    stems: Path | None,
    held_out: bool,
    jobs: int | None,
) -> None:
    def some(folder: Path | None, pattern: str, count: int) -> list[Path]:
        """The fit takes the files at even places, and a held-out set the others."""
        files = sorted(folder.glob(pattern))[held_out::2] if folder else []
        return files[:: max(len(files) // count, 1)][: min(count, songs)]

    def numbers(first: int) -> range:
        return range(first + FIRST_HELD_OUT * held_out, 2 * FIRST_HELD_OUT)

    fonts = (instruments.HELD_OUT_FONT,) if held_out else instruments.TRAINING_FONTS
    # What plays behind a phrase must not be a song of the library.
    music = soundtracks_in(soundtracks) if soundtracks else []
    recordings, backings = music[held_out::2], music[not held_out :: 2]
    produced = sorted(path for path in stems.iterdir() if path.is_dir()) if stems else []
    drums = list(filter(recorded_songs.is_drums, chain(*map(recorded_songs.stems_in, produced))))
    takes = list(mir1k.takes(voices, held_out=held_out).values()) if voices else []
    writer = Writer(out, phrases, fonts, backings, takes, drums)
    with ProcessPoolExecutor(jobs) as pool:
        made = [
            pool.map(writer.stems, numbers(_FIRST_STEMS), [] if held_out else produced),
            pool.map(writer.recording, numbers(_FIRST_RECORDING), recordings),
            pool.map(writer.sung, numbers(FIRST_TAKE), takes),
            pool.map(writer.pop, numbers(_FIRST_POP), some(pop909, "*/*.mid", N_POP_SONGS)),
            pool.map(writer.folk, numbers(_FIRST_FOLK), some(nottingham, "*.mid", N_FOLK_TUNES)),
            pool.map(writer.generated, numbers(0)[:songs]),
        ]
        rows = [song for kind in made for song in kind]
    for number, (table, header) in enumerate(_HEADERS.items()):
        with (out / f"{table}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(
                [header.split(), *(r for song in rows for r in song[number])]
            )


if __name__ == "__main__":
    main()
