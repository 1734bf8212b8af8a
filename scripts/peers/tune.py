"""Tune a peer on a labelled set, one parameter at a time, and print each setting's figure.

python -m scripts.peers.tune PEER SET [--index DB] [--condition NAME] [--sample N]
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import numpy as np

import qbp
from scripts.peers.melodia import MelodiaDtw
from scripts.peers.qmax import Qmax

N_ROUNDS = 2
_contours: dict[tuple[Path | None, bool], np.ndarray] = {}


@dataclass(frozen=True)
class _TrackedOnce(MelodiaDtw):
    def contour(self, phrase: qbp.Phrase) -> np.ndarray:
        if (key := (phrase.path, self.solo)) not in _contours:
            _contours[key] = super().contour(phrase)
        return _contours[key]


_WARPING = {
    "solo": (False, True),
    "cap": (1, 2, 3, 6),
    "n_keys": (12, 24),
    "rests": (False, True),
    "warp": (0, 0.25, 0.5, 1),
    "rate": (7, 10, 15),
    "late": (0, 0.05, 0.15, 6),
}
_QMAX = {
    "normalise": (False, True),
    "n_keys": (1, 2, 3),
    "m": (5, 10, 15, 20),
    "kappa": (0.05, 0.1, 0.15),
    "gap_onset": (0.5, 2, 5),
    "gap_extend": (0.5, 1),
    "pool": (7, 10, 15),
}
# Where each starts, the values to try, and the measure.
PEERS: dict[str, tuple[Any, dict[str, tuple], str]] = {
    "melodia": (_TrackedOnce(), _WARPING | {"guesses": (False, True)}, "mrr"),
    "melodia-scores": (_TrackedOnce(scores=True), _WARPING, "mrr"),
    "qmax": (Qmax(), _QMAX, "map"),
}


@click.command(help=__doc__)
@click.argument("peer", type=click.Choice(list(PEERS)))
@click.argument("labels", metavar="SET", type=click.Path(exists=True, path_type=Path))
@click.option("--index", type=click.Path(path_type=Path), help="Keeps the songs' features.")
@click.option("--condition", "conditions", multiple=True)
@click.option("--sample", type=int)
@click.option("--jobs", type=int)
def main(peer: str, labels: Path, index: Path | None, **options: Any) -> None:
    best, grid, measure = PEERS[peer]
    with TemporaryDirectory() as scratch:

        @cache
        def figure(scorer: qbp.Scorer) -> float:
            report = qbp.compare(labels, scorer, index=index or Path(scratch, "set.db"), **options)
            share: float = report["summaries"][-1][measure]
            click.echo(f"{100 * share:.1f} {scorer}")
            return share

        for name in [*grid] * N_ROUNDS:
            best = max(
                [best, *(replace(best, **{name: value}) for value in grid[name])], key=figure
            )
        click.echo(f"The best {measure} is {100 * figure(best):.1f}, by {best}.")


if __name__ == "__main__":
    main()
