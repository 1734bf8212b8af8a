"""A query's time and memory as the library grows, by the wall clock."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from statistics import fmean, median
from time import perf_counter

import numpy as np
import soundfile
from benchmarking.cores import on_cores
from benchmarking.peer import time_search

import qbp
from qbp.audio import decode
from qbp.evaluation.labelled import ABSENT, Query
from qbp.features.settings import SAMPLE_RATE
from qbp.features.smoothing import mean_over_time
from qbp.library.library import songs_view
from qbp.runtime.cores import count_cores

from .usage import run_qbp

OPEN, PROCESS = "One query, library open: median, s", "A `qbp query` process: median, s"
PEER = "The peer's search, s"
_N_PROCESSES = 4
# Phrases that are timed apart, each kind against the first.
KINDS = {"Played": "timbre", "Sung": "hummed", "Cut from a mix": "mix", "Absent": ABSENT}


def speed(
    library: qbp.Library, phrases: Sequence[Path], kinds: Mapping[str, list[Path]], peer_s: float
) -> dict[str, float]:
    """`peer_s` is the peer's time for one of the `phrases` in this library."""
    library.search(phrases[0])
    times = {phrase: _seconds(library, phrase) for phrase in {*phrases, *chain(*kinds.values())}}
    own = [times[phrase] for phrase in phrases]
    began = perf_counter()
    list(library.search_many(phrases))
    batch_s = (perf_counter() - began) / len(phrases)
    library.close()
    few = phrases[:: max(len(phrases) // _N_PROCESSES, 1)][:_N_PROCESSES]
    first, *runs = (run_qbp("query", path, "--index", library.path) for path in (few[0], *few))
    return {
        PEER: peer_s,
        "One query, library open: mean, s": fmean(own),
        "Times the peer's speed": peer_s / fmean(own),
        OPEN: median(own),
        "Times the peer's speed, at the median": peer_s / median(own),
        "Per query in a batch, s": batch_s,
        "Times the peer's speed, in a batch": peer_s / batch_s,
        **{f"{kind}: median, s": median(map(times.__getitem__, of)) for kind, of in kinds.items()},
        PROCESS: median(run.seconds for run in runs),
        "What the process adds, s": median(
            run.seconds - times[path] for run, path in zip(runs, few, strict=True)
        ),
        "Its peak memory, MB": max(run.megabytes for run in runs),
        "The first process, with no shards cached, s": first.seconds,
    }


def phrases_by_kind(queries: Sequence[Query], music: Path, scratch: Path) -> dict[str, list[Path]]:
    """Those from a mix are cut where the played ones sound."""
    paths = {name: [q.path for q in queries if q.condition == name] for name in KINDS.values()}
    for query in queries:
        if query.condition == KINDS["Played"]:
            place, cut = query.truth[0], scratch / f"{query.path.stem}.wav"
            samples = decode.load(music / place.song, rate=SAMPLE_RATE)
            span = slice(round(place.start * SAMPLE_RATE), round(place.end * SAMPLE_RATE))
            soundfile.write(cut, samples[span], SAMPLE_RATE)
            paths["mix"].append(cut)
    return {kind: paths[name] for kind, name in KINDS.items() if paths[name]}


def _seconds(library: qbp.Library, phrase: Path) -> float:
    began = perf_counter()
    with suppress(qbp.PhraseError):
        library.search(phrase)
    return perf_counter() - began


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
