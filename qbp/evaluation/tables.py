"""Summaries as rows: figures for programs, and text for people."""

from __future__ import annotations

import math
from typing import Any

from qbp import __version__
from qbp.evaluation.comparison import Report, Summary
from qbp.evaluation.statistics import MEASURES, Estimate

LABELS = {
    "precision": "Precision",
    "recall": "Recall",
    "f": "F",
    "hit@1": "hit@1",
    "song@1": "song@1",
    "song@5": "song@5",
    "song@10": "song@10",
    "sure@1": "sure@1",
    "mrr": "MRR",
    "map": "MAP",
    "p@10": "P@10",
    "mean_rank": "Mean rank",
    "false_alarm": "False alarms",
}
# Programs count on the first release's columns, so these go after them.
_ADDED_LATER = ("sure@1", "song@10", "p@10", "mean_rank")


def as_data(report: Report) -> dict[str, Any]:
    """What `report.json` holds."""
    rows = list(map(record, report.summaries))
    return {"qbp": __version__, "set": report.title, "methods": report.settings, "summaries": rows}


def record(summary: Summary) -> dict[str, object]:
    """A flat row, with shares from 0 to 1, and None for a measure that does not apply."""
    row: dict[str, object] = {
        "condition": summary.condition,
        "method": summary.method,
        "n": summary.n_queries,
        "n_failed": summary.n_failed,
    }
    for name in MEASURES:
        if name not in _ADDED_LATER:
            row |= _figures(name, summary.measures.get(name))
    row |= {
        "core_seconds_per_query": None if math.isnan(seconds := summary.core_seconds) else seconds,
        "tested": summary.tested,
        "best": summary.best,
        "p_value": summary.p_value,
    }
    for name in _ADDED_LATER:
        row |= _figures(name, summary.measures.get(name))
    return row | _figures("difference", summary.difference)


def _figures(name: str, estimate: Estimate | None) -> dict[str, object]:
    figures = estimate or (None, None, None)
    return dict(zip((name, f"{name}_low", f"{name}_high"), figures, strict=True))


def figure(summary: Summary, name: str) -> str:
    """A share in percent, or a rank."""
    estimate = summary.measures.get(name)
    return "-" if estimate is None else f"{_scale(name) * estimate.value:.1f}"


def interval(summary: Summary, name: str) -> str:
    _, low, high = (_scale(name) * each for each in summary.measures[name])
    return f"{low:.0f}-{high:.0f}"


def difference(summary: Summary) -> str:
    if summary.difference is None:
        return ""
    value, low, high = (_scale(summary.tested) * each for each in summary.difference)
    return f"{value:+.1f} ({round(low):+} to {round(high):+})"


def _scale(name: str) -> int:
    return 1 if name == "mean_rank" else 100


def verdict(summary: Summary) -> str:
    if summary.p_value is None:
        return "best"
    return "<0.001" if summary.p_value < 0.001 else f"{summary.p_value:.3f}"


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return "-"
    return f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"
