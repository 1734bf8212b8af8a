"""How often the places and the songs at each confidence are right."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qbp
from qbp.evaluation import measures
from qbp.evaluation.labelled import Query

from .markdown import table
from .run import Run

EDGES = (0.05, 0.2, 0.5, 0.8, 0.95, 1.0)
PLOT = Path("reliability.png")

Answers = Iterable[tuple[Query, list[qbp.Hit]]]


def reliability_table(run: Run) -> str:
    """Also draws `PLOT`, in the working folder."""
    answers = run.answers
    return draw({"songs": song_outcomes(answers), "places": place_outcomes(answers)}, PLOT)


def song_outcomes(answers: Answers) -> np.ndarray:
    """A row for each song that is listed: its verdict, and whether it is right."""
    rows = [
        (hit.song_confidence, measures.judge([hit], query.truth).song_rank == 1)
        for query, hits in answers
        for hit in {hit.song: hit for hit in hits}.values()
    ]
    return np.array(rows, float).reshape(-1, 2)


def place_outcomes(answers: Answers) -> np.ndarray:
    """The same for each hit, unless its set is labelled by song alone."""
    answers = list(answers)
    rows = [
        (hit.confidence, gain is not None)
        for query, hits in (answers if any(query.is_timed for query, _ in answers) else ())
        for hit, gain in zip(hits, measures.gains(hits, query.truth), strict=True)
    ]
    return np.array(rows, float).reshape(-1, 2)


def draw(groups: Mapping[str, np.ndarray], plot: Path) -> str:
    """Plot each group of outcomes, and return their table."""
    figure = Figure(figsize=(4.6, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7", linestyle="--")
    columns = {}
    for name, outcomes in groups.items():
        bands = np.digitize(outcomes[:, 0], EDGES, right=True)
        parts = [outcomes[bands == number] for number in range(1, len(EDGES))]
        if means := [part.mean(axis=0) for part in parts if len(part)]:
            axes.plot(*np.transpose(means), "o-", label=name)
            columns[name] = list(map(_cell, parts))
    axes.set(xlabel="Confidence", ylabel="Share that is right")
    axes.legend(frameon=False)
    figure.savefig(plot, dpi=110)
    labels = [f"{low:.0%} to {high:.0%}" for low, high in pairwise(EDGES)]
    return table(["Confidence", *columns], *zip(labels, *columns.values(), strict=True))


def _cell(outcomes: np.ndarray) -> str:
    if not len(outcomes):
        return ""
    said, right = outcomes.mean(axis=0)
    return f"{right:.0%} of {len(outcomes)} (said {said:.0%})"
