"""How often the hits at each confidence are right."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qbp
from qbp.evaluation import measures
from qbp.evaluation.labelled import Query

from .markdown import table
from .run import N_HITS, Run

EDGES = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0)
SHORT_SECONDS = 6
N_ALONE, ELSEWHERE_SHARE = 400, 0.3
PLOT = Path("reliability.png")


def reliability_table(run: Run) -> str:
    """Also draws `PLOT`, in the working folder."""
    whole = _outcomes(zip(run.queries, (r.hits for r in run.batch.results), strict=True))
    groups = {
        f"phrases under {SHORT_SECONDS} s": whole[whole[:, 2] < SHORT_SECONDS],
        "longer phrases": whole[whole[:, 2] >= SHORT_SECONDS],
        "a library of one song": _outcomes(_search_single_songs(run)),
    }
    figure = Figure(figsize=(4.6, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7", linestyle="--")
    columns = []
    for name, outcomes in groups.items():
        bins = np.digitize(outcomes[:, 0], EDGES, right=True)
        parts = [outcomes[bins == number] for number in range(1, len(EDGES))]
        axes.plot(*np.array([p[:, :2].mean(axis=0) for p in parts if len(p)]).T, "o-", label=name)
        columns.append([f"{p[:, 1].mean():.0%} of {len(p)}" if len(p) else "" for p in parts])
    axes.set(xlabel="Confidence", ylabel="Share of hits that are right")
    axes.legend(frameon=False)
    figure.savefig(PLOT, dpi=110)
    labels = [f"{low:.0%} to {high:.0%}" for low, high in pairwise(EDGES)]
    return table(["Confidence", *groups], *zip(labels, *columns, strict=True))


def _search_single_songs(run: Run) -> Iterable[tuple[Query, list[qbp.Hit]]]:
    """A seeded sample of the queries, each in its own song or else in another."""
    rng = np.random.default_rng(0)
    with qbp.Library(run.index) as library:
        by_name = {song.path.name: song for song in library.songs()}
        for number in rng.permutation(len(run.queries))[:N_ALONE]:
            query, name = run.queries[number], rng.choice(list(by_name))
            if query.truth and rng.random() > ELSEWHERE_SHARE:
                name = query.truth[0].song
            yield query, next(library.search_many(query.path, only=by_name[name], top=N_HITS)).hits


def _outcomes(answers: Iterable[tuple[Query, list[qbp.Hit]]]) -> np.ndarray:
    """A row for each hit: its confidence, whether it is right, and the phrase's length."""
    rows = [
        (hit.confidence, gain is not None, (hit.end - hit.start) / hit.tempo)
        for query, hits in answers
        for hit, gain in zip(hits, measures.gains(hits, query.truth), strict=True)
    ]
    return np.array(rows, float).reshape(-1, 3)
