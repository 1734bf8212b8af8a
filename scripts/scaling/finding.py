"""Accuracy as the library grows, in percent."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from statistics import fmean
from typing import ClassVar

from benchmarking.run import N_HITS

import qbp
from qbp.evaluation import measures
from qbp.evaluation.choosing import choose_queries
from qbp.evaluation.labelled import ABSENT, Query
from qbp.runtime.pools import Pool
from qbp.scorers.base import Search, ShardedScorer
from qbp.search.phrase.readings import read_phrase
from qbp.search.pipeline import Pipeline
from qbp.search.plan import FULL_PASS
from qbp.types import Songs

HARD_SIX, SAMPLED = "The hard six, %", "The hard six on the sample, %"


def accuracy(
    library: qbp.Library, queries: Sequence[Query], per_condition: int, *, sample_only: bool
) -> dict[str, float]:
    wanted = [query for query in queries if query.condition in (*measures.HARD_SIX, ABSENT)]
    few = choose_queries(wanted, sample=per_condition)
    asked = few if sample_only else wanted
    results = library.search_many([query.path for query in asked], top=N_HITS)
    judged = {q: measures.judge(r.hits, q.truth) for q, r in zip(asked, results, strict=True)}
    figures = {} if sample_only else _rates(judged, HARD_SIX, "False alarms, %")
    return figures | _rates({q: judged[q] for q in few}, SAMPLED, "False alarms on the sample, %")


@dataclass(frozen=True)
class FullScan(ShardedScorer):
    """The default method with no coarse scan, however large the library."""

    name: ClassVar[str] = "full-scan"

    def prepare_on(self, songs: Songs, pool: Pool) -> Search:
        pipeline = Pipeline(songs, pool)
        pipeline.is_large = False
        return lambda phrase, limits: pipeline.matches(read_phrase(phrase), limits, [FULL_PASS])


def recall(library: qbp.Library, phrases: Sequence[Path]) -> dict[str, float]:
    """How many of the full scan's confident hits the usual search lists too."""
    usual = library.search_many(phrases, top=N_HITS)
    kept = [
        [_is_among(hit, own.hits) for hit in full.hits if hit.confident]
        for own, full in zip(usual, library.search_many(phrases, method=FullScan()), strict=True)
    ]
    answered = [each for each in kept if each] or [[False]]
    return {
        "Phrases that the full scan finds": sum(map(bool, kept)),
        "Its first hits that are listed, %": 100 * fmean(each[0] for each in answered),
        "All its confident hits that are listed, %": 100 * fmean(chain(*answered)),
    }


def _is_among(hit: qbp.Hit, others: Sequence[qbp.Hit]) -> bool:
    return any(
        other.song == hit.song and abs(other.start - hit.start) <= measures.TOLERANCE_S
        for other in others
    )


def _rates(judged: Mapping[Query, measures.Judgement], hits: str, alarms: str) -> dict[str, float]:
    groups = defaultdict(list)
    for query, judgement in judged.items():
        groups[query.condition].append(judgement)
    absent = groups.pop(ABSENT, None)
    hard_six = measures.hard_six(groups)
    rates = {} if hard_six is None else {hits: 100 * hard_six}
    return rates | ({alarms: 100 * measures.false_alarms(absent)} if absent else {})
