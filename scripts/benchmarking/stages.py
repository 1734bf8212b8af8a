"""What each stage of the default method adds, and what it costs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from time import process_time

import numpy as np

import qbp
from qbp.batch import one_blas_thread
from qbp.evaluation import measures, statistics
from qbp.features.settings import FRAME_RATE
from qbp.library import songs_view
from qbp.phrases import Cut, load_phrase
from qbp.search.clues import gather_clues
from qbp.search.confidence import calibrated
from qbp.search.networks import rank
from qbp.search.peaks import pick_peaks
from qbp.search.query import Limits, Match, Phrase, Songs
from qbp.search.rescore import rescore
from qbp.search.retune import retuned
from qbp.search.scan import Scanner, make_probe
from qbp.search.shortlist import N_PLACES, N_RANKED, ranked_peaks
from qbp.search.transcribe import transcribe
from qbp.search.verify import verify
from qbp.searcher import to_hit

from .markdown import table
from .run import N_HITS, Run

STAGES = ("transcription and scan", "rescoring", "ranker (`scan`)", "GaP-NMF (`gap`)")
_COMPARED = {"hit@1": "hit@1", "map": "MAP", "f": "F"}


def stage_table(run: Run) -> str:
    hits: dict[str, list[list[qbp.Hit]]] = {name: [[] for _ in run.queries] for name in STAGES}
    seconds = dict.fromkeys(STAGES, 0.0)
    with qbp.Library(run.index) as library, one_blas_thread:
        by_id, songs = {song.id: song for song in library.songs()}, songs_view(library)
        scanner = Scanner(songs, sorted(by_id))
        for number, query in [(0, run.queries[0]), *enumerate(run.queries)]:
            if number == 0:  # The first query runs twice, to leave out loading the kernels.
                seconds = dict.fromkeys(STAGES, 0.0)
            phrase, began = load_phrase(query.path, "", Cut(), None, None), process_time()
            with suppress(qbp.PhraseError):
                for name, matches in zip(STAGES, _stages(songs, scanner, phrase), strict=True):
                    seconds[name] += process_time() - began
                    hits[name][number] = [to_hit(m, by_id[m.song_id]) for m in matches[:N_HITS]]
                    began = process_time()
    tables = {name: statistics.phrase_table(run.queries, found) for name, found in hits.items()}
    rows = [
        [
            name,
            *_figures(run, hits[name], tables[name]),
            f"{1000 * seconds[name] / len(run.queries):.0f}",
        ]
        for name in STAGES
    ]
    header = ["Up to", "The hard six", *_COMPARED.values(), "Core-ms that it adds"]
    gains = statistics.differences(tables[STAGES[-1]], tables[STAGES[-2]])
    return (
        f"{table(header, *rows)}\n\n`gap` less `scan`, with paired 95% intervals: {_list(gains)}."
    )


def _stages(songs: Songs, scanner: Scanner, phrase: Phrase) -> Iterator[list[Match]]:
    heard, hours = transcribe(phrase), sum(songs.durations.values()) / 3600
    places = scanner.shortlist(make_probe(heard, Limits(), two_passes=False), N_PLACES)
    starts = places.frame / FRAME_RATE
    ends = starts + places.tempo * heard.n_frames / FRAME_RATE
    rows = zip(places.song_id, starts, ends, places.score, strict=True)
    yield pick_peaks((Match(*row, confident=False) for row in rows), count=N_HITS)
    aligned = retuned(songs, heard, rescore(songs, heard, places, Limits(), N_RANKED), Limits())
    yield [c.match(c.score, confident=False) for c in pick_peaks(aligned)]
    ranked = ranked_peaks(aligned, rank(gather_clues(songs, heard, aligned)))
    yield calibrated(ranked, "scan", hours)
    yield calibrated(verify(songs, heard, ranked), "gap", hours)


def _figures(run: Run, hits: list[list[qbp.Hit]], sums: np.ndarray) -> list[str]:
    judged = defaultdict(list)
    for query, found in zip(run.queries, hits, strict=True):
        judged[query.condition].append(measures.judge(found, query.truth))
    overall = statistics.estimates(sums)
    values = [measures.hard_six(judged), *(overall[name].value for name in _COMPARED)]
    return [f"{100 * value:.1f}" if value else "" for value in values]


def _list(gains: Mapping[str, statistics.Estimate]) -> str:
    return ", ".join(
        "{} {:+.1f} ({:+.1f} to {:+.1f})".format(label, *(100 * x for x in gains[name]))
        for name, label in _COMPARED.items()
    )
