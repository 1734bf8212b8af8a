"""Draw time against the library's size."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import querying
from .figures import HOURS, Figures

_TIMES = {
    querying.PEER: "chroma-dtw, search alone, scaled",
    f"{querying.ABSENT}: mean, s": "qbp, an absent phrase",
    f"{querying.PRESENT}: mean, s": "qbp, a present phrase",
    f"{querying.FIRST}: mean, s": "qbp, the first answer",
}


def draw(figures: Figures, path: Path) -> None:
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    times = figure.subplots()
    _draw_lines(times, figures.load("search"), _TIMES)
    times.set(yscale="log", ylabel="Mean seconds per query")
    times.yaxis.set_major_formatter("{x:g}")
    figure.savefig(path, dpi=100)


def _draw_lines(
    axes: Axes, libraries: Sequence[Mapping[str, float]], labels: Mapping[str, str]
) -> None:
    for measure, label in labels.items():
        if points := [(each[HOURS], each[measure]) for each in libraries if measure in each]:
            axes.plot(*zip(*points, strict=True), "o-", label=label)
            axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, 1.2), ncols=2)
    hours = [each[HOURS] for each in libraries]
    axes.set(xscale="log", xlabel="Hours of music")
    axes.set_xticks(hours, [f"{value:.0f}" for value in hours])
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.grid(color="0.9")
