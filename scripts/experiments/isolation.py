"""How well `qbp query --clips DIR --isolate` pulls a part out of four-part mixes.

    python scripts/experiments/isolation.py songKitamura/YMH

Each mix has one instrument on each part. Each part is searched for as played by every other
instrument that has it, and the best hit is isolated. The measure is scale-invariant SDR over the
whole recording, so a hit that is wrong or too short counts against it.
"""

import itertools
import random
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
import soundfile

import qbp
from qbp.audio.loading import load
from qbp.explain.study import Study
from qbp.library.phrases import Cut, load_phrase

PARTS = ("melody1", "melody2", "midrange", "bass")
RATE = 44100


def si_sdr(estimate: np.ndarray, truth: np.ndarray) -> float:
    target = truth * (estimate @ truth) / (truth @ truth)
    return float(10 * np.log10((target @ target + 1e-12) / np.square(estimate - target).sum()))


def gains(
    band: Sequence[Path], players: Mapping[str, list[Path]], folder: Path
) -> Iterator[tuple[str, float, float]]:
    """For each search in one mix: the part, the mix's SI-SDR, and the gain over that."""
    stems = [load(path, rate=RATE) for path in band]
    length = min(map(len, stems))
    mix = np.sum([stem[:length] for stem in stems], axis=0)
    soundfile.write(folder / "mix.wav", mix, RATE, "FLOAT")
    with qbp.Library(folder / "library.db") as library:
        library.add(folder / "mix.wav", jobs=1)
        for part, played, stem in zip(PARTS, band, stems, strict=True):
            before = si_sdr(mix, stem[:length])
            for query in (path for path in players[part] if path != played):
                phrase, after = load_phrase(query, query.name, Cut(), None), before
                for hit in library.search(query, top=1):
                    sound = Study(library, phrase, hit).sound("part")
                    estimate = np.pad(sound.samples[0], (round(sound.start * RATE), length))
                    after = si_sdr(estimate[:length], stem[:length])
                yield part, before, after - before


@click.command(help=__doc__)
@click.argument("dataset", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--mixes", type=click.IntRange(min=1), help="A seeded sample. By default all.")
def main(dataset: Path, mixes: int | None) -> None:
    players = {part: sorted((dataset / part).glob("*.*")) for part in PARTS}
    if any(len(paths) < 2 for paths in players.values()):
        raise click.ClickException(f"{dataset} needs two files in each of {', '.join(PARTS)}.")
    bands = list(itertools.product(*players.values()))
    random.Random(0).shuffle(bands)
    with TemporaryDirectory() as folder:
        rows = [row for band in bands[:mixes] for row in gains(band, players, Path(folder))]
    print("| Part | Searches | Mix, dB | Mean gain, dB | Worst gain, dB | Worse than the mix |")
    print("|---|---|---|---|---|---|")
    for name in (*PARTS, "all"):
        before, gain = np.array([row[1:] for row in rows if name in (row[0], "all")]).T
        print(
            f"| {name} | {len(gain)} | {before.mean():.1f} | {gain.mean():.1f} "
            f"| {gain.min():.1f} | {np.sum(gain < 0)} |"
        )


if __name__ == "__main__":
    main()
