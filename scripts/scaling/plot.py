"""Draw time and accuracy against the library's size."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import finding, querying
from .figures import HOURS, Figures

_TIMES = {
    querying.PEER: "chroma-dtw, search alone, scaled",
    querying.PROCESS: "qbp query, whole process",
    querying.OPEN: "qbp, library open",
}
_RATES = {finding.HARD_SIX: "all phrases", finding.SAMPLED: "a sample of them"}


def draw(figures: Figures, path: Path) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    times, rates = figure.subplots(1, 2)
    _draw_lines(times, figures.load("speed"), _TIMES)
    times.set(yscale="log", ylabel="Seconds per query")
    times.yaxis.set_major_formatter("{x:g}")
    _draw_lines(rates, figures.load("accuracy"), _RATES)
    rates.set(ylim=(0, 100), ylabel="The hard six, %")
    figure.savefig(path, dpi=100)


def _draw_lines(
    axes: Axes, libraries: Sequence[Mapping[str, float]], labels: Mapping[str, str]
) -> None:
    for measure, label in labels.items():
        if points := [(each[HOURS], each[measure]) for each in libraries if measure in each]:
            axes.plot(*zip(*points, strict=True), "o-", label=label)
            axes.legend(frameon=False)
    hours = [each[HOURS] for each in libraries]
    axes.set(xscale="log", xlabel="Hours of music")
    axes.set_xticks(hours, [f"{value:.0f}" for value in hours])
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.grid(color="0.9")
