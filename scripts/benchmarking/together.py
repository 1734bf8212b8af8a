"""Pairs of phrases from one song, searched for together."""

from __future__ import annotations

import random
from collections import defaultdict
from itertools import combinations, pairwise

from qbp.evaluation import measures
from qbp.evaluation.labelled import ABSENT, Query
from qbp.runtime.threads import map_in_order

from .markdown import table
from .run import Run

MOST_PAIRS = 6

Pair = tuple[Query, Query]


def together_table(run: Run) -> str:
    """Up to six pairs for each song. The absent phrases are paired in their order."""
    by_song, rng = defaultdict(list), random.Random(0)
    for query in run.queries:
        by_song[query.truth[0].song if query.truth else None].append(query)
    nowhere = by_song.pop(None, [])
    pairs: list[list[Pair]] = [[], list(zip(nowhere[::2], nowhere[1::2], strict=False))]
    for own in by_song.values():
        every = list(combinations(own, 2))
        pairs[0] += rng.sample(every, min(len(every), MOST_PAIRS))
    firsts = [own[0] for own in by_song.values()]
    strangers = list(pairwise(firsts))
    with run.open() as library:

        def judge(pair: Pair) -> measures.Judgement:
            hits = library.search_together([query.path for query in pair], top=5, jobs=1)
            return measures.judge(hits, pair[0].truth)

        present, absent, mixed = (
            list(map_in_order(judge, each, jobs=run.jobs)) for each in (*pairs, strangers)
        )
    shares = measures.song_at(present), measures.sure_at_1(present)
    rows = [["from one song", len(present), *(f"{100 * share:.1f}" for share in shares), ""]]
    for name, judged in ((f"`{ABSENT}`", absent), ("from two songs", mixed)):
        if judged:
            rows.append([name, len(judged), "", "", f"{100 * measures.false_alarms(judged):.1f}"])
    return table(["Phrases", "Pairs", "song@1", "sure@1", "False alarms"], *rows)
