"""Measures over many queries, with bootstrap intervals and paired tests.

A table has one row for each phrase, since a phrase's versions tend to fail together. It holds the
sum and the count of each of `_AVERAGED`, so resampling phrases is a matrix product.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qbp.evaluation import measures
from qbp.evaluation.labelled import Query
from qbp.results import Hit

_AVERAGED = (
    "precision",
    "recall",
    "hit@1",
    "song@1",
    "song@5",
    "sure@1",
    "mrr",
    "map",
    "false_alarm",
    "song@10",
    "p@10",
    "mean_rank",
)
MEASURES = (*_AVERAGED[:2], "f", *_AVERAGED[2:])
LOWER_IS_BETTER = ("false_alarm", "mean_rank")
_N_RESAMPLES = 4096
_SEED = 0


class Estimate(NamedTuple):
    """A figure, and its 95% bootstrap interval."""

    value: float
    low: float
    high: float


def phrase_table(
    queries: Sequence[Query],
    hits: Sequence[Sequence[Hit]],
    *,
    n_songs: int = 0,
    has_times: bool = True,
) -> np.ndarray:
    """Sums and counts, (n_phrases, 2, n_averaged). Queries with equal truth are one phrase.

    So are the versions of one song, which are ranked among `n_songs`. Hits that have no times are
    judged by their songs alone.
    """
    rows: dict[object, np.ndarray] = {}
    for query, found in zip(queries, hits, strict=True):
        values = _values(query, found, n_songs, has_times=has_times)
        row = rows.setdefault(_phrase(query), np.zeros((2, len(_AVERAGED))))
        for name, value in values.items():
            row[:, _AVERAGED.index(name)] += value, 1
    return np.array(list(rows.values()))


def estimates(table: np.ndarray) -> dict[str, Estimate]:
    """Each measure that the table's queries allow: absent phrases have only false alarms."""
    return _bootstrap(len(table), lambda weights: _measures(np.tensordot(weights, table, 1)))


def differences(table: np.ndarray, other: np.ndarray) -> dict[str, Estimate]:
    """The measures of `table` less those of `other`. Both are resampled together."""

    def gaps(weights: np.ndarray) -> dict[str, np.ndarray]:
        first, second = (_measures(np.tensordot(weights, own, 1)) for own in (table, other))
        return {name: first[name] - second[name] for name in MEASURES}

    return _bootstrap(len(table), gaps)


def p_value(table: np.ndarray, other: np.ndarray, measure: str) -> float:
    """How often swapping the two methods' results, phrase by phrase, gives as wide a gap.

    This is the two-sided paired permutation test. It is exact for up to 12 phrases.
    """
    n_phrases = len(table)
    if 2**n_phrases <= _N_RESAMPLES:
        swaps = np.arange(2**n_phrases)[:, None] >> np.arange(n_phrases) & 1
    else:
        swaps = np.random.default_rng(_SEED).integers(2, size=(_N_RESAMPLES, n_phrases))
        swaps[0] = 0
    moved = np.tensordot(swaps, other - table, 1)
    first, second = table.sum(axis=0) + moved, other.sum(axis=0) - moved
    gaps = np.abs(_measures(first)[measure] - _measures(second)[measure])
    return float(np.mean(gaps >= gaps[0] - 1e-9))


def _bootstrap(
    n_phrases: int, measure: Callable[[np.ndarray], dict[str, np.ndarray]]
) -> dict[str, Estimate]:
    """`measure` is given how often each phrase is drawn, (..., n_phrases)."""
    rng = np.random.default_rng(_SEED)
    resampled = measure(rng.multinomial(n_phrases, np.full(n_phrases, 1 / n_phrases), _N_RESAMPLES))
    return {
        name: Estimate(float(value), *np.nanpercentile(resampled[name], [2.5, 97.5]).tolist())
        for name, value in measure(np.ones(n_phrases)).items()
        if not np.isnan(value)
    }


def _phrase(query: Query) -> object:
    if query.truth and query.itself:
        return frozenset([query.itself, *(place.song for place in query.truth)])
    return query.truth or query.path


def _values(
    query: Query, hits: Sequence[Hit], n_songs: int, *, has_times: bool
) -> dict[str, float]:
    judged = [measures.judge(hits, query.truth)]
    if not query.truth:
        return {"false_alarm": measures.false_alarms(judged)}
    values = {
        "song@1": measures.song_at(judged),
        "song@5": measures.song_at(judged, 5),
        "song@10": measures.song_at(judged, 10),
        "mrr": measures.mean_reciprocal_rank(judged),
        "sure@1": measures.sure_at_1(judged),
    }
    if query.is_whole:
        return values | measures.version_measures(hits, query.truth, n_songs - bool(query.itself))
    if not (query.is_timed and has_times):
        return values
    values |= {
        "recall": measures.recall(judged),
        "hit@1": measures.hit_at_1(judged),
        "map": measures.average_precision(hits, query.truth),
    }
    if judged[0].precision is not None:
        values["precision"] = judged[0].precision
    return values


def _measures(totals: np.ndarray) -> dict[str, np.ndarray]:
    """From sums and counts, (..., 2, n_averaged), to each measure, or NaN where it has no query."""
    sums, counts = np.moveaxis(totals, (-2, -1), (0, 1))
    means = dict(zip(_AVERAGED, sums / np.where(counts, counts, np.nan), strict=True))
    recall = means["recall"]
    # With no confident hit at all, the precision is 0.
    precision = means["precision"] = np.where(
        np.isnan(recall), np.nan, np.nan_to_num(means["precision"])
    )
    means["f"] = 2 * precision * recall / np.maximum(precision + recall, 1e-12)
    return {name: means[name] for name in MEASURES}
