"""Repeat the experiment of the score-informed paper, on renderings of Chopin's Ballade No. 4."""

import resource
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

import ballade
import click
import numpy as np
import soundfile

from qbp.analyzers import Align
from qbp.analyzers.note_fitting import SHORT
from qbp.analyzers.writing import write_midi
from qbp.audio.loading import load

METHODS: Final = ("dtw", "csm", "mrcsm")
HEADER = (
    "| Method | Mean error | Variance | Correlation | Within 50 ms | Length error | Core-seconds |"
    "\n| --- | --- | --- | --- | --- | --- | --- |"
)


def measure(folder: Path, performer: str, seconds: float | None, font: Path) -> np.ndarray:
    """A row of figures for each method. Onset errors are in frames of 32 ms."""
    take = ballade.take(folder, performer, seconds)
    truth = np.array([note for note in take.played if note])
    rows = []
    with TemporaryDirectory() as name:
        audio, score = Path(name, "take.wav"), Path(name, "score.mid")
        ballade.render(folder / f"{performer}.mid", font, audio, take.end_s)
        samples = load(audio, rate=ballade.RATE, start=take.start_s, end=take.end_s)
        soundfile.write(audio, samples, ballade.RATE, "FLOAT")
        write_midi(score, take.score)
        for method in METHODS:
            started = time.process_time()
            result = Align(score, method).analyze(audio)
            spent = time.process_time() - started
            found = np.array(result.notes)[ballade.rows_of(take, result.score)]
            errors = found[:, 0] + take.start_s - truth[:, 0]
            lengths = np.abs(np.diff(found[:, :2]) - np.diff(truth[:, :2]))
            frames = errors * SHORT.frame_rate
            loudness = np.corrcoef(found[:, 3], truth[:, 3])[0, 1] if method != "dtw" else np.nan
            near = np.mean(np.abs(errors) <= 0.05)
            rows.append((frames.mean(), frames.var(), loudness, near, np.median(lengths), spent))
    return np.array(rows)


def show(title: str, rows: np.ndarray) -> None:
    click.echo(f"{title}\n\n{HEADER}")
    for method, (mean, variance, loudness, near, length, spent) in zip(METHODS, rows, strict=True):
        cells = f"{mean:.2f} | {variance:.2f} | {loudness:.2f} | {near:.1%} | {length:.2f} s"
        click.echo(f"| {method} | {cells} | {spent:.1f} |".replace("nan", ""))
    click.echo()


@click.command(help=__doc__)
@click.argument("folder", metavar="BALLADE4", type=click.Path(exists=True, path_type=Path))
@click.argument("font", metavar="SOUND_FONT", type=click.Path(exists=True, path_type=Path))
@click.option("--whole", metavar="PERFORMER", help="One whole performance, not the 12 openings.")
def main(folder: Path, font: Path, whole: str | None) -> None:
    if whole:
        show(f"All of {whole}", measure(folder, whole, None, font))
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        click.echo(f"Peak memory: {peak_mb:.0f} MB.")
        return
    figures = np.array([measure(folder, name, 20, font) for name in ballade.performers(folder)])
    show(f"The median of {len(figures)} openings", np.median(figures, axis=0))
    for method, own in zip(METHODS[1:], figures.swapaxes(0, 1)[1:], strict=True):
        click.echo(
            f"{method}: a lower variance than dtw in {(own[:, 1] < figures[:, 0, 1]).sum()}; "
            f"at worst, variance {own[:, 1].max():.2f} and correlation {own[:, 2].min():.2f}."
        )


if __name__ == "__main__":
    main()
