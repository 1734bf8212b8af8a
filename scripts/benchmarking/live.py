"""The live search, fed each recording a second at a time, beside one search of the whole."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

import numpy as np

import qbp
from qbp.audio import loading
from qbp.evaluation import measures
from qbp.evaluation.labelled import Query
from qbp.features.settings import SAMPLE_RATE
from qbp.notation.midi import is_midi
from qbp.results import is_in_likely_song
from qbp.runtime.threads import map_in_order

from .markdown import table
from .run import Run

_SPANS_S = ((3, 6), (7, 12), (13, 18), (19, 30))
_QUIET_BEFORE_S, _QUIET_AFTER_S = 1, 8


class Hearing(NamedTuple):
    """`waits` are the seconds that each second of sound took."""

    is_right: bool
    is_right_whole: bool
    has_stopped: bool
    seconds: float
    waits: list[float]


def live_table(run: Run) -> str:
    heard = defaultdict(list)
    with run.open() as library:
        for query, whole in run.answers:
            if not is_midi(query.path):
                heard[query.condition].append(hear(library, query, whole))
    rows = []
    for name, own in heard.items():
        shares = (f"{100 * share:.1f}" for share in np.mean([each[:3] for each in own], axis=0))
        rows.append([f"`{name}`", len(own), *shares, f"{np.median([h.seconds for h in own]):.1f}"])
    header = ["Condition", "Queries", "Right song", "Searched once", "Stops", "Median s heard"]
    waits = [
        [w for own in heard.values() for h in own for w in h.waits[a - 1 : b]] for a, b in _SPANS_S
    ]
    times = table(
        ["Second of sound", *(f"{a} to {b}" for a, b in _SPANS_S)],
        ["Mean, s", *(f"{np.mean(own):.2f}" if own else "" for own in waits)],
        ["Slowest, s", *(f"{max(own):.2f}" if own else "" for own in waits)],
    )
    return f"{table(header, *rows)}\n\n{times}"


def false_start_table(run: Run) -> str:
    """Absent phrases as a microphone gets them, with a room's quiet noise before and after."""

    def outcome(query: Query) -> tuple[bool, bool]:
        take = loading.load(query.path, rate=SAMPLE_RATE)
        samples = np.pad(take, (_QUIET_BEFORE_S * SAMPLE_RATE, _QUIET_AFTER_S * SAMPLE_RATE))
        samples += np.random.default_rng(0).normal(0, take.std() / 200, len(samples))
        live, has_shown = library.listen(SAMPLE_RATE), False
        for first in range(0, len(samples), SAMPLE_RATE):
            has_shown |= any(
                map(is_in_likely_song, live.feed(samples[first : first + SAMPLE_RATE]))
            )
        return has_shown, live.is_sure

    absent = [query for query in run.queries if not query.truth and not is_midi(query.path)]
    with run.open() as library:
        shares = np.mean(list(map_in_order(outcome, absent, jobs=run.jobs)), axis=0)
    header = ["Absent takes", "Ever show a leader at 50%", "Stop as sure"]
    return table(header, [len(absent), *(f"{100 * share:.1f}" for share in shares)])


def hear(library: qbp.Library, query: Query, whole: list[qbp.Hit]) -> Hearing:
    samples, live, waits = (
        loading.load(query.path, rate=SAMPLE_RATE),
        library.listen(SAMPLE_RATE),
        [],
    )
    for first in range(0, len(samples), SAMPLE_RATE):
        if not live.is_done:
            began = perf_counter()
            live.feed(samples[first : first + SAMPLE_RATE])
            waits.append(perf_counter() - began)
    with suppress(qbp.PhraseError):
        live.finish()
    is_right, is_right_whole = (
        measures.judge(hits, query.truth).song_rank == 1 for hits in (live.hits, whole)
    )
    return Hearing(is_right, is_right_whole, live.is_sure, live.seconds, waits)
