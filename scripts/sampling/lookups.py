"""Count the recorded phrases of a labelled set that are called some song's own sound, and time it.

python -m scripts.sampling.lookups SET INDEX ...

A phrase that is sung or played again should never be. Only the look-up runs, not a search by notes.
"""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from statistics import median
from time import perf_counter

import click

import qbp
from qbp.audio import loading
from qbp.evaluation.labelled import read_queries
from qbp.features.settings import SAMPLE_RATE
from qbp.library.internal import songs_view
from qbp.notation.midi import is_midi
from qbp.runtime.pools import ThreadPool
from qbp.search.pipeline import Pipeline
from qbp.search.recordings import Sound
from qbp.types import Limits
from scripts.benchmarking.markdown import table

_PATH = click.Path(exists=True, path_type=Path)


@click.command(help=__doc__)
@click.argument("folder", metavar="SET", type=_PATH)
@click.argument("indexes", metavar="INDEX...", type=_PATH, nargs=-1, required=True)
def main(folder: Path, indexes: tuple[Path, ...]) -> None:
    called: dict[str, list[bool]] = defaultdict(list)
    seconds: dict[str, list[float]] = defaultdict(list)
    with qbp.Library(indexes) as library:
        recordings = Pipeline(songs_view(library), ThreadPool()).recordings
        for query in read_queries(folder):
            if not is_midi(query.path):
                sound = Sound.of(loading.load(query.path, rate=SAMPLE_RATE))
                start = perf_counter()
                called[query.condition].append(bool(recordings.find(sound, Limits())))
                seconds[query.condition].append(perf_counter() - start)
    rows = [
        [f"`{name}`", len(own), sum(own), f"{median(seconds[name]):.2f}"]
        for name, own in called.items()
    ]
    click.echo(table(["Phrase", "Number", "Called the same recording", "Median seconds"], *rows))


if __name__ == "__main__":
    main()
