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
    """Up to six pairs for each song. An absent phrase's song is its name up to the last dash."""
    by_song, rng = defaultdict(list), random.Random(0)
    for query in run.queries:
        song = query.truth[0].song if query.truth else query.path.stem.rpartition("-")[0]
        by_song[bool(query.truth), song].append(query)
    pairs: dict[bool, list[Pair]] = {True: [], False: []}
    for (is_present, _), own in by_song.items():
        every = list(combinations(own, 2))
        pairs[is_present] += rng.sample(every, min(len(every), MOST_PAIRS))
    firsts = [own[0] for (is_present, _), own in by_song.items() if is_present]
    strangers = list(pairwise(firsts))
    with run.open() as library:

        def judge(pair: Pair) -> measures.Judgement:
            hits = library.search_together([query.path for query in pair], top=5, jobs=1)
            return measures.judge(hits, pair[0].truth)

        present, absent, mixed = (
            list(map_in_order(judge, each, jobs=run.jobs)) for each in (*pairs.values(), strangers)
        )
    shares = measures.song_at(present), measures.sure_at_1(present)
    rows = [["from one song", len(present), *(f"{100 * share:.1f}" for share in shares), ""]]
    for name, judged in ((f"`{ABSENT}`", absent), ("from two songs", mixed)):
        if judged:
            rows.append([name, len(judged), "", "", f"{100 * measures.false_alarms(judged):.1f}"])
    return table(["Phrases", "Pairs", "song@1", "sure@1", "False alarms"], *rows)
