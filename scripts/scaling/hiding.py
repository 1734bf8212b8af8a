"""Real people's phrases, whose songs are hidden in a large library: the time and the accuracy."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean, median
from time import perf_counter

import numpy as np

import qbp
from qbp.evaluation import measures
from qbp.evaluation.labelled import Query


def time_and_accuracy(
    library: qbp.Library, queries: Sequence[Query], peer_s: float
) -> dict[str, float]:
    """One phrase at a time, with the library open. `peer_s` is the peer's time for one."""
    library.search(queries[0].path)
    seconds, judged = {}, {}
    for query in queries:
        began = perf_counter()
        (result,) = library.search_many([query.path], top=5)
        seconds[query] = perf_counter() - began
        judged[query] = measures.judge(result.hits, query.truth)
    present, absent = [q for q in queries if q.truth], [q for q in queries if not q.truth]
    figures = {"The peer's search, s": peer_s}
    for name, own in (("Present", present), ("Absent", absent)):
        if times := [seconds[query] for query in own]:
            figures |= {
                f"{name}: phrases": len(times),
                f"{name}: mean, s": fmean(times),
                f"{name}: median, s": median(times),
                f"{name}: 90th percentile, s": float(np.percentile(times, 90)),
                f"{name}: times the peer's speed": peer_s / fmean(times),
            }
    return figures | {
        "song@1, %": 100 * measures.song_at([judged[query] for query in present]),
        "sure@1, %": 100 * measures.sure_at_1([judged[query] for query in present]),
        "False alarms, %": 100 * measures.false_alarms([judged[query] for query in absent]),
    }
