"""Make phrases that are the very sound of a soundtrack, and songs that loop one or a drum break.

python -m scripts.sampling.labelled_set OUT SOUNDTRACKS --drums DIR ...

The soundtracks are the library, except for those in OUT/outside.txt, which play over the samples.
OUT/library holds the new songs, and OUT/loops.csv says what each of them loops.
"""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
import click
import numpy as np
import soxr

from qbp.audio import loading
from qbp.audio.decode import AudioFile
from qbp.features.settings import SAMPLE_RATE
from qbp.runtime.lazy_librosa import load_librosa
from scripts.fitting import effects, recorded_songs
from scripts.fitting.lead_stems import soundtracks_in
from scripts.fitting.recording import write_audio

SAMPLE_S, BREAK_S, LOOP_S, N_TURNS = 6, 4, (1.5, 3.0), 8
# A sample lies this far over the other music, and a break between these levels.
SAMPLE_DB, BREAK_DB = 3, (-3, 3)
_CODECS = ("libmp3lame", "mp3", 16_000), ("libopus", "ogg", 10_000), ("aac", "adts", 16_000)
_FOLDER = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)

Random = np.random.Generator


@dataclass(frozen=True)
class Material:
    """`behind` plays behind the phrases, and `hosts` in the new songs, so the two never meet."""

    sources: Sequence[Path]
    behind: Sequence[Path]
    hosts: Sequence[Path]

    def changes(self) -> dict[str, Callable[[Random, np.ndarray], np.ndarray]]:
        """Each takes more than `SAMPLE_S`, which is cut afterwards."""
        return {
            "codec": _through_codec,
            "phone": effects.record_on_phone,
            "speed": lambda rng, x: _over(rng, _sped(x, _between(rng, 0.75, 1.4)), self.behind),
            "tempo": lambda rng, x: _stretched(x, rng.uniform(0.85, 1.15)),
            "pitch": lambda rng, x: _sped(_stretched(x, 1 / (r := _pitch_ratio(rng))), r),
        }

    def host(self, rng: Random, loop: np.ndarray, level_db: float) -> tuple[np.ndarray, list]:
        """A song that plays the loop `N_TURNS` times, and when each turn starts and ends."""
        lead_in = round(rng.uniform(3, 8) * SAMPLE_RATE)
        turns = np.pad(np.tile(effects.normalise(loop), N_TURNS), (lead_in, 4 * SAMPLE_RATE))
        other = effects.normalise(stretch_of(rng, self.hosts, len(turns) / SAMPLE_RATE)[2])
        edges = (lead_in + len(loop) * np.arange(N_TURNS + 1)) / SAMPLE_RATE
        mix = turns * 10 ** (level_db / 20) + np.resize(other, len(turns))
        return mix, list(zip(edges[:-1].round(2), edges[1:].round(2), strict=True))


def stretch_of(
    rng: Random, paths: Sequence[Path], seconds: float
) -> tuple[Path, float, np.ndarray]:
    """From a song that is long enough, and is not silent there."""
    for _ in range(100):
        path = paths[int(rng.integers(len(paths)))]
        with AudioFile(path) as audio:
            room = audio.rough_length - seconds - 1
        if room > 0:
            start = round(rng.uniform(0, room), 2)
            samples = loading.load(path, rate=SAMPLE_RATE, start=start, end=start + seconds)
            if min(part.std() for part in np.array_split(samples, 3)) > 0.003:
                return path, start, samples
    raise click.ClickException(f"{paths[0].parent} has too little sound for {seconds:.0f} s.")


def _between(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _pitch_ratio(rng: Random) -> float:
    return 2 ** (rng.choice([-1, 1]) * rng.uniform(0.5, 3) / 12)


def _sped(samples: np.ndarray, speed: float) -> np.ndarray:
    return soxr.resample(samples, speed * SAMPLE_RATE, SAMPLE_RATE)


def _stretched(samples: np.ndarray, tempo: float) -> np.ndarray:
    return load_librosa().effects.time_stretch(samples, rate=tempo, n_fft=1024)


def _over(rng: Random, sample: np.ndarray, music: Sequence[Path]) -> np.ndarray:
    sample = effects.normalise(sample[: SAMPLE_S * SAMPLE_RATE])
    other = np.resize(effects.normalise(stretch_of(rng, music, SAMPLE_S)[2]), len(sample))
    return sample * 10 ** (SAMPLE_DB / 20) + other


def _through_codec(rng: Random, samples: np.ndarray) -> np.ndarray:
    (codec, kind, bit_rate), file = _CODECS[rng.integers(len(_CODECS))], io.BytesIO()
    with av.open(file, "w", format=kind) as container:
        stream: Any = container.add_stream(codec, rate=16_000, layout="mono", bit_rate=bit_rate)
        frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
        frame.sample_rate = SAMPLE_RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    file.seek(0)
    with av.open(file, "r", format=kind.replace("adts", "aac")) as written:
        frames = list(written.decode(audio=0))
    heard = np.concatenate([frame.to_ndarray()[0] for frame in frames])
    return soxr.resample(heard, frames[0].sample_rate, SAMPLE_RATE)


def _break_from(rng: Random, source: Path) -> np.ndarray:
    """From a file of drums, or from the busiest stretch of the drums in a folder of stems."""
    if source.is_file():
        return stretch_of(rng, [source], BREAK_S)[2]
    stems = list(filter(recorded_songs.is_drums, recorded_songs.stems_in(source)))
    each = [loading.load(path, rate=SAMPLE_RATE, start=60, end=60 + 8 * BREAK_S) for path in stems]
    kit = np.sum([np.resize(own, 8 * BREAK_S * SAMPLE_RATE) for own in each], axis=0)
    return max(np.split(kit, 8), key=np.std)


@click.command(help=__doc__)
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
@click.argument("soundtracks", type=_FOLDER)
@click.option(
    "--drums",
    type=_FOLDER,
    multiple=True,
    help="Recordings of drums alone, or a folder of stems for each song. Repeatable.",
)
@click.option("--count", default=50, show_default=True, help="Phrases of each kind.")
@click.option("--held-out", is_flag=True, help="Use the songs and drums that no fit hears.")
def main(out: Path, soundtracks: Path, drums: tuple[Path, ...], count: int, held_out: bool) -> None:
    rng, music = np.random.default_rng([6, held_out]), soundtracks_in(soundtracks)
    names, outside = Counter(path.name for path in music), music[::8] + music[4::8]
    inside = [path for path in music if path not in outside and names[path.name] == 1]
    material = Material(inside[held_out::2], music[::8], music[4::8] or music[::8])
    tables: dict[str, list] = {
        "queries": [("query", "phrase")],
        "truth": [("phrase", "song", "start", "end", "kind")],
        "loops": [("song", "source", "start", "end")],
    }

    def ask(kind: str, number: int, samples: np.ndarray, song: str, places: list) -> None:
        write_audio(out / (query := f"queries/{kind}/{kind}{number}.wav"), samples)
        tables["queries"].append((query, f"{kind}{number}"))
        tables["truth"] += [(f"{kind}{number}", song, *place, "occurrence") for place in places]

    for kind, change in material.changes().items():
        for number in range(count):
            path, start, samples = stretch_of(rng, material.sources, 1.5 * SAMPLE_S)
            changed = change(rng, samples)[: SAMPLE_S * SAMPLE_RATE]
            ask(kind, number, changed, path.name, [(start, start + SAMPLE_S)])
    kits = [path for folder in drums for path in sorted(folder.iterdir())][held_out::2]
    for number, kit in enumerate(kits):
        beat = _break_from(rng, kit)
        for turn, speed in enumerate((1, _between(rng, 0.85, 1.18))):
            mix, places = material.host(rng, _sped(beat, speed), rng.uniform(*BREAK_DB))
            write_audio(out / "library" / (name := f"break{number}-{turn}.wav"), mix)
            tables["truth"] += [(f"drums{number}", name, *at, "occurrence") for at in places]
        ask("drums", number, beat, "", [])
    for number in range(count // 2):
        path, start, loop = stretch_of(rng, material.sources, seconds := rng.uniform(*LOOP_S))
        mix, _ = material.host(rng, _sped(loop, _between(rng, 0.85, 1.18)), SAMPLE_DB)
        write_audio(out / "library" / (name := f"loop{number}.wav"), mix)
        tables["loops"].append((name, path, start, round(start + seconds, 2)))
    for name, rows in tables.items():
        with (out / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    (out / "outside.txt").write_text("".join(f"{path}\n" for path in outside), encoding="utf-8")


if __name__ == "__main__":
    main()
