"""Accuracy as the library grows, in percent."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

from benchmarking.run import N_HITS

import qbp
from qbp.evaluation import measures
from qbp.evaluation.labelled import ABSENT, Query

HARD_SIX, SAMPLED = "The hard six, %", "The hard six on the sample, %"


def sample(queries: Iterable[Query], per_condition: int) -> list[Query]:
    """A seeded sample of each condition. A larger one contains a smaller."""
    groups = defaultdict(list)
    for query in queries:
        groups[query.condition].append(query)
    for condition, group in groups.items():
        random.Random(condition).shuffle(group)
    return [query for group in groups.values() for query in group[:per_condition]]


def accuracy(
    library: qbp.Library, queries: Sequence[Query], per_condition: int, *, sample_only: bool
) -> dict[str, float]:
    wanted = [query for query in queries if query.condition in (*measures.HARD_SIX, ABSENT)]
    few = sample(wanted, per_condition)
    asked = few if sample_only else wanted
    results = library.search_many([query.path for query in asked], top=N_HITS)
    judged = {q: measures.judge(r.hits, q.truth) for q, r in zip(asked, results, strict=True)}
    figures = {} if sample_only else _rates(judged, HARD_SIX, "False alarms, %")
    return figures | _rates({q: judged[q] for q in few}, SAMPLED, "False alarms on the sample, %")


def _rates(judged: Mapping[Query, measures.Judgement], hits: str, alarms: str) -> dict[str, float]:
    groups = defaultdict(list)
    for query, judgement in judged.items():
        groups[query.condition].append(judgement)
    absent = groups.pop(ABSENT, None)
    rates = {hits: 100 * fmean(map(measures.hit_at_1, groups.values()))} if groups else {}
    return rates | ({alarms: 100 * measures.false_alarms(absent)} if absent else {})
