"""Several methods' answers to the same queries, summed up by condition."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from qbp.evaluation import measures, statistics
from qbp.evaluation.labelled import Query
from qbp.evaluation.runs import Answer
from qbp.evaluation.statistics import Estimate

OVERALL = "overall"
_N_THRESHOLDS = 200


@dataclass(frozen=True)
class Summary:
    """One method in one condition.

    `p_value` tests it against the condition's best method on the measure `tested`, and
    `difference` is its figure less that one's. Both are None for that method itself.
    `core_seconds` is NaN for results that give no time.
    """

    condition: str
    method: str
    n_queries: int
    n_failed: int
    measures: Mapping[str, Estimate]
    core_seconds: float
    tested: str
    best: str
    p_value: float | None
    difference: Estimate | None


@dataclass(frozen=True)
class Comparison:
    """Each method's `answers` are in the order of `queries`. The library has `n_songs`."""

    queries: Sequence[Query]
    answers: Mapping[str, Sequence[Answer]]
    n_songs: int = 0

    def has_times(self, method: str) -> bool:
        """Another program's results may name songs alone."""
        return not any(math.isnan(hit.start) for own in self.answers[method] for hit in own.hits)

    def conditions(self) -> dict[str, list[int]]:
        """The positions of each condition's queries, and of them all if there are several."""
        groups = defaultdict(list)
        for position, query in enumerate(self.queries):
            groups[query.condition].append(position)
        if len(groups) > 1:
            name = OVERALL if OVERALL not in groups else f"({OVERALL})"
            groups[name] = list(range(len(self.queries)))
        return dict(groups)

    def summaries(self, measure: str = "f") -> list[Summary]:
        """A summary for each condition and method.

        Where `measure` does not apply to every method, whole songs are tested on MAP, other
        queries on song@1, and absent ones on false alarms.
        """
        return [
            summary
            for condition, positions in self.conditions().items()
            for summary in self._summarise(condition, positions, measure)
        ]

    def curve(self, method: str, positions: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Recall and precision as one threshold falls through the confidences, or else scores."""
        pairs = [(self.queries[p], self.answers[method][p].hits) for p in positions]
        pairs = [(query, hits) for query, hits in pairs if query.is_timed]
        levels = [
            np.array([hit.score if hit.confidence is None else hit.confidence for hit in hits])
            for _, hits in pairs
        ]
        if not any(map(len, levels)):
            return np.empty(0), np.empty(0)
        # The best few hits of each query shape the curve, so most thresholds lie among them.
        shares = 1 - np.linspace(0, 1, _N_THRESHOLDS) ** 2
        thresholds = np.quantile(np.concatenate(levels), shares, method="nearest")
        recalls, precisions = [], []
        for (query, hits), level in zip(pairs, levels, strict=True):
            gains = np.array(measures.gains(hits, query.truth), float)
            taken = level >= thresholds[:, None]
            recalls.append(taken @ np.nan_to_num(gains))
            n_taken = np.where(taken.any(axis=1), taken.sum(axis=1), np.nan)
            precisions.append((taken & ~np.isnan(gains)).sum(axis=1) / n_taken)
        return np.mean(recalls, axis=0), np.nanmean(precisions, axis=0)

    def failures(self, method: str, count: int) -> list[tuple[Query, Answer]]:
        """Queries whose first hit is wrong, and then a few false alarms, each surest first."""
        failed, has_times = [], self.has_times(method)
        for query, answer in zip(self.queries, self.answers[method], strict=True):
            judged = measures.judge(answer.hits, query.truth)
            is_timed = query.is_timed and has_times
            is_right = judged.first_is_right if is_timed else judged.song_rank == 1
            if not is_right and (query.truth or judged.any_is_sure):
                failed.append((query, answer))
        failed.sort(key=lambda pair: _gravity(pair[1]), reverse=True)
        misses = [pair for pair in failed if pair[0].truth]
        alarms = [pair for pair in failed if not pair[0].truth][: count // 3]
        return misses[: count - len(alarms)] + alarms

    def _summarise(self, condition: str, positions: list[int], measure: str) -> list[Summary]:
        queries = [self.queries[p] for p in positions]
        answers = {name: [own[p] for p in positions] for name, own in self.answers.items()}
        tables = {
            name: statistics.phrase_table(
                queries,
                [answer.hits for answer in own],
                n_songs=self.n_songs,
                has_times=self.has_times(name),
            )
            for name, own in answers.items()
        }
        figures = {name: statistics.estimates(table) for name, table in tables.items()}
        usual = "map" if any(query.is_whole for query in queries) else "song@1"
        tested = next(
            name
            for name in (measure, usual, "false_alarm")
            if all(name in own for own in figures.values())
        )
        choose = min if tested in statistics.LOWER_IS_BETTER else max
        best = choose(figures, key=lambda name: figures[name][tested].value)
        others = {name: table for name, table in tables.items() if name != best}
        p_values = {n: statistics.p_value(own, tables[best], tested) for n, own in others.items()}
        gaps = {n: statistics.differences(own, tables[best])[tested] for n, own in others.items()}
        return [
            Summary(
                condition=condition,
                method=name,
                n_queries=len(queries),
                n_failed=sum(answer.error is not None for answer in own),
                measures=figures[name],
                core_seconds=fmean(answer.core_seconds for answer in own),
                tested=tested,
                best=best,
                p_value=p_values.get(name),
                difference=gaps.get(name),
            )
            for name, own in answers.items()
        ]


@dataclass(frozen=True)
class Report:
    """`settings` are each method's parameters."""

    title: str
    settings: Mapping[str, Mapping[str, object]]
    comparison: Comparison
    summaries: Sequence[Summary]


def _gravity(answer: Answer) -> tuple[int, float, float]:
    if not answer.hits:
        return 1, 0, 0
    first = answer.hits[0]
    return 2 if first.confident else 0, first.confidence or 0, first.score
