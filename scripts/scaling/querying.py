"""Real people's phrases, whose songs are hidden in a large library: the time and the accuracy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean, median
from time import perf_counter
from typing import ClassVar, NamedTuple

import numpy as np
import psutil
from benchmarking.cores import on_cores
from benchmarking.live import hear
from benchmarking.peer import time_search

import qbp
from qbp.evaluation import measures
from qbp.evaluation.labelled import Query
from qbp.features.smoothing import mean_over_time
from qbp.library.internal import songs_view
from qbp.results import is_in_likely_song
from qbp.runtime.cores import count_cores
from qbp.runtime.pools import Pool
from qbp.scorers.base import Search, ShardedScorer
from qbp.search.phrase.readings import read_phrase
from qbp.search.pipeline import Pipeline
from qbp.search.plan import FULL_PASS
from qbp.types import Songs

PEER = "The peer's search, s"
PRESENT, ABSENT, FIRST = "Present", "Absent", "The first answer"
# The full scan aligns this many times as many places as the usual search.
_FULL_DEPTH = 4


class Timed(NamedTuple):
    """The first answer is the last if there was none before it."""

    seconds: float
    hits: list[qbp.Hit]
    first_seconds: float
    first_hits: list[qbp.Hit]


@dataclass(frozen=True)
class FullScan(ShardedScorer):
    """The default method's steady search with no prefilter, however large the library."""

    name: ClassVar[str] = "full-scan"

    def prepare_on(self, songs: Songs, pool: Pool) -> Search:
        pipeline = Pipeline(songs, pool, depth=_FULL_DEPTH)
        pipeline.is_large = False
        return lambda phrase, limits: pipeline.matches(read_phrase(phrase), limits, [FULL_PASS])


def timed(library: qbp.Library, path: Path) -> Timed:
    began, early = perf_counter(), []
    (result,) = library.search_many(
        [path], top=5, so_far=lambda result: early.append((perf_counter() - began, result.hits))
    )
    last = perf_counter() - began, result.hits
    return Timed(*last, *[*early, last][0])


def time_each(library: qbp.Library, queries: Sequence[Query]) -> dict[Query, Timed]:
    """One at a time, after a phrase of each condition has loaded all that a search may need."""
    for query in {query.condition: query for query in queries}.values():
        timed(library, query.path)
    return {query: timed(library, query.path) for query in queries}


def speed_and_accuracy(found: dict[Query, Timed], peer_s: float) -> dict[str, float]:
    """`peer_s` is the peer's time for one phrase."""
    present, absent = [q for q in found if q.truth], [q for q in found if not q.truth]
    kinds = {
        PRESENT: [found[query].seconds for query in present],
        ABSENT: [found[query].seconds for query in absent],
        FIRST: [each.first_seconds for each in found.values()],
    }
    figures = {PEER: peer_s}
    for name, times in kinds.items():
        if times:
            figures |= {
                f"{name}: phrases": len(times),
                f"{name}: mean, s": fmean(times),
                f"{name}: median, s": median(times),
                f"{name}: 90th percentile, s": float(np.percentile(times, 90)),
                f"{name}: times the peer's speed": peer_s / fmean(times),
            }
    sure = [t for t in found.values() if t.first_hits and is_in_likely_song(t.first_hits[0])]
    n_staying = sum(t.first_hits[0].song == t.hits[0].song for t in sure)
    judged = {query: measures.judge(found[query].hits, query.truth) for query in found}
    figures |= {
        "Sure first answers": len(sure),
        "Those that stay first, %": 100 * n_staying / max(len(sure), 1),
        "song@1, %": 100 * measures.song_at([judged[query] for query in present]),
        "sure@1, %": 100 * measures.sure_at_1([judged[query] for query in present]),
    }
    if absent:
        figures["False alarms, %"] = 100 * measures.false_alarms([judged[q] for q in absent])
    return figures


def loss_to_the_prefilter(library: qbp.Library, found: dict[Query, Timed]) -> dict[str, float]:
    """The full scan is slow, so it gets only the phrases that were missed. That bounds the loss."""

    def is_right(query: Query, hits: list[qbp.Hit]) -> bool:
        return measures.judge(hits, query.truth).song_rank == 1

    present = [query for query in found if query.truth]
    missed = [query for query in present if not is_right(query, found[query].hits)]
    results = library.search_many([q.path for q in missed], method=FullScan(), top=5)
    n_lost = sum(map(is_right, missed, (result.hits for result in results)))
    return {"song@1 lost against the full scan, at most": 100 * n_lost / len(present)}


def memory(library: qbp.Library, queries: Sequence[Query]) -> dict[str, float]:
    """Of this whole process, so measure it before anything else has run."""
    time_each(library, list({query.condition: query for query in queries}.values()))
    return {"Memory, MB": psutil.Process().memory_info().rss / 1e6}


def live_looks(library: qbp.Library, queries: Sequence[Query]) -> dict[str, float]:
    """Each recording is fed a second at a time. The first two seconds take no look."""
    heard = [hear(library, query, []) for query in queries]
    waits = [wait for each in heard for wait in each.waits[2:]]
    return {
        "Recordings": len(heard),
        "A look: mean, s": fmean(waits),
        "A look: 90th percentile, s": float(np.percentile(waits, 90)),
    }


def batch(library: qbp.Library, phrases: Sequence[Path], peer_s: float) -> dict[str, float]:
    library.search(phrases[0])
    began = perf_counter()
    list(library.search_many(phrases))
    seconds = (perf_counter() - began) / len(phrases)
    return {
        "Phrases": len(phrases),
        PEER: peer_s,
        "Each phrase, s": seconds,
        "Times the peer's speed": peer_s / seconds,
    }


def peer_seconds_per_hour(library: qbp.Library, phrases: Sequence[Path]) -> float:
    """The peer's search while every core is at it, as if the work divided evenly among them.

    DTW fills the same cells whatever the values, so the songs' chroma is made from the index's
    summaries, which have its shape. That spares minutes of decoding.
    """
    songs = {key: _as_chroma(summary) for key, summary in songs_view(library).read_all("summary")}
    jobs = min(count_cores(), len(phrases))
    times = on_cores(partial(time_search, songs), phrases, jobs)
    return fmean(times.values()) / count_cores() / library.info().hours


def _as_chroma(summary: np.ndarray) -> np.ndarray:
    energy = mean_over_time(summary[0].clip(0), 1) + np.float32(1e-3)
    return energy / np.linalg.norm(energy, axis=0)
