"""Accuracy by condition, in percent."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from qbp.evaluation import measures, tables
from qbp.evaluation.comparison import OVERALL, Summary
from qbp.evaluation.labelled import ABSENT

from .markdown import table
from .run import Run

_COLUMNS = ("hit@1", "song@1", "sure@1", "song@5", "mrr", "precision", "recall", "f")


def own_table(run: Run) -> str:
    return _report(run.compare(["gap"]).summaries)


def peer_table(run: Run) -> str:
    return _report(run.compare(["chroma-dtw"]).summaries)


def absence_table(run: Run) -> str:
    """False alarms on many more phrases than a set has absent: each, without its own song."""
    by_song = defaultdict(list)
    for query in run.queries:
        if query.truth:
            by_song[frozenset(place.song for place in query.truth)].append(query.path)
    judged = []
    with run.open() as library:
        for own, paths in by_song.items():
            others = [song for song in library.songs() if song.path.name not in own]
            results = library.search_many(paths, only=others, jobs=run.jobs)
            judged += [measures.judge(result.hits, ()) for result in results]
    share = f"{100 * measures.false_alarms(judged):.1f}"
    return table(["Queries without their song", "False alarms, %"], [len(judged), share])


def hard_six(summaries: Sequence[Summary]) -> float | None:
    """One method's mean hit@1 in the `HARD_SIX` conditions, or None if any is missing."""
    timed = (row for row in summaries if "hit@1" in row.measures)
    own = [row.measures["hit@1"].value for row in timed if row.condition in measures.HARD_SIX]
    return fmean(own) if len(own) == len(measures.HARD_SIX) else None


def _report(summaries: Sequence[Summary]) -> str:
    present = [row for row in summaries if row.condition not in (ABSENT, OVERALL)]
    columns = [name for name in _COLUMNS if any(name in row.measures for row in present)]
    rows = (
        [f"`{row.condition}`", row.n_queries, *(tables.figure(row, name) for name in columns)]
        for row in present
    )
    paragraphs = [table(["Condition", "Queries", *(tables.LABELS[c] for c in columns)], *rows)]
    if (share := hard_six(summaries)) is not None:
        paragraphs.append(f"The hard six: {share:.1%}.")
    paragraphs += [
        f"False alarms: {tables.figure(row, 'false_alarm')}% of {row.n_queries} absent phrases."
        for row in summaries
        if row.condition == ABSENT
    ]
    return "\n\n".join(paragraphs)
