"""A comparison as files: CSV, JSON, and one HTML page that needs nothing else."""

from __future__ import annotations

import base64
import csv
import io
import json
from collections.abc import Mapping
from importlib.resources import files
from itertools import groupby
from pathlib import Path

import jinja2
import numpy as np
from matplotlib.figure import Figure

from qbp import __version__
from qbp.evaluation import measures, tables
from qbp.evaluation.comparison import Comparison, Report, Summary
from qbp.text.cells import as_plain_text
from qbp.text.times import format_time

_N_FAILURES = 10
# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")


def write_reports(folder: Path, report: Report) -> None:
    """Write `report.csv`, `report.json` and `report.html`."""
    document = tables.as_data(report)
    texts = {
        "csv": _csv(document["summaries"]),
        "json": json.dumps(document, default=str, indent=2) + "\n",
        "html": _html(report),
    }
    for suffix, text in texts.items():
        (folder / f"report.{suffix}").write_bytes(text.encode(errors="backslashreplace"))


def _csv(records: list[dict[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in records)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return as_plain_text(value)
    return round(value, 6) if isinstance(value, float) else value


def _html(report: Report) -> str:
    comparison, summaries = report.comparison, report.summaries
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(
        files(__package__).joinpath("report.html").read_text("utf-8")
    )
    groups = {name: list(rows) for name, rows in groupby(summaries, lambda row: row.condition)}
    colours = {name: _COLOURS[n % len(_COLOURS)] for n, name in enumerate(comparison.answers)}
    return template.render(
        title=report.title,
        version=__version__,
        settings=report.settings,
        n_queries=len(comparison.queries),
        groups=groups,
        shown=[name for name in tables.LABELS if any(name in row.measures for row in summaries)],
        has_times=comparison.has_times,
        colours=colours,
        plots={
            condition: _plot(comparison, positions, placed, colours)
            for condition, positions in comparison.conditions().items()
            if (placed := [row for row in groups[condition] if "recall" in row.measures])
        },
        failures={name: comparison.failures(name, _N_FAILURES) for name in comparison.answers},
        tables=tables,
        judge=measures.judge,
        time=lambda seconds: format_time(max(seconds, 0)),
        file_name=lambda path: Path(path).name,
    )


def _plot(
    comparison: Comparison, positions: list[int], rows: list[Summary], colours: Mapping[str, str]
) -> str:
    """One condition's curves, as an SVG image in a data URL."""
    figure = Figure(figsize=(3.4, 3.1))
    figure.subplots_adjust(left=0.18, right=0.96, bottom=0.16, top=0.97)
    axes = figure.add_subplot(xlim=(-2, 102), ylim=(-2, 102), xlabel="Recall", ylabel="Precision")
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    # Later lines are thinner, so that one which they cover still shows.
    for row, width in zip(rows, np.linspace(2.8, 1.1, len(rows)), strict=True):
        recall, precision = comparison.curve(row.method, positions)
        axes.plot(100 * recall, 100 * precision, color=colours[row.method], linewidth=width)
        own = (100 * row.measures[name].value for name in ("recall", "precision"))
        axes.plot(*own, "o", color=colours[row.method], markeredgecolor="white", clip_on=False)
    image = io.BytesIO()
    figure.savefig(image, format="svg")
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
