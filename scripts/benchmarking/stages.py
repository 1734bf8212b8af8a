"""What each stage of the default method adds, and what it costs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from time import process_time
from typing import ClassVar

import qbp
from qbp.evaluation import measures, statistics
from qbp.features.settings import FRAME_RATE
from qbp.scorers.base import Search
from qbp.search.peaks import pick_peaks
from qbp.search.query import Limits, Match, Phrase, Songs
from qbp.search.scan import Scanner, make_probe
from qbp.search.shortlist import N_PLACES, Shortlister
from qbp.search.transcribe import transcribe

from .accuracy import by_condition
from .markdown import table
from .run import N_HITS, Run

_COMPARED = {"hit@1": "hit@1", "map": "MAP", "f": "F"}


@dataclass(frozen=True)
class ScanAlone(qbp.Scorer):
    """The places that the scan shortlists."""

    name: ClassVar[str] = "scan-alone"

    def prepare(self, songs: Songs) -> Search:
        scanner = Scanner(songs, list(songs.durations))

        def search(phrase: Phrase, limits: Limits) -> list[Match]:
            heard = transcribe(phrase)
            places = scanner.shortlist(make_probe(heard, limits, two_passes=False), N_PLACES)
            starts = places.frame / FRAME_RATE
            ends = starts + places.tempo * heard.n_frames / FRAME_RATE
            rows = zip(places.song_id, starts, ends, places.score, strict=True)
            return pick_peaks((Match(*row, confident=False) for row in rows), count=N_HITS)

        return search


@dataclass(frozen=True)
class Rescored(qbp.Scorer):
    """The alignments that the ranker is given."""

    name: ClassVar[str] = "rescored"

    def prepare(self, songs: Songs) -> Search:
        shortlister = Shortlister(songs)

        def search(phrase: Phrase, limits: Limits) -> list[Match]:
            peaks = pick_peaks(shortlister.aligned(transcribe(phrase), limits))
            return [peak.match(peak.score, confident=False) for peak in peaks]

        return search


STAGES: dict[str, qbp.Scorer | str] = {
    "transcription and scan": ScanAlone(),
    "rescoring": Rescored(),
    "ranker (`scan`)": "scan",
    "GaP-NMF (`gap`)": "gap",
}


def stage_table(run: Run) -> str:
    paths, rows, tables = [query.path for query in run.queries], [], []
    with qbp.Library(run.index) as library:
        for name, method in STAGES.items():
            list(library.search_many(paths[:2], method=method))  # Loads the kernels.
            began = process_time()
            results = library.search_many(paths, method=method, top=N_HITS, jobs=run.jobs)
            hits = [result.hits for result in results]
            milliseconds = 1000 * (process_time() - began) / len(paths)
            tables.append(statistics.phrase_table(run.queries, hits))
            overall = {key: each.value for key, each in statistics.estimates(tables[-1]).items()}
            if not isinstance(method, str):  # It trusts no hit, so it has no F.
                del overall["f"]
            shares = (
                measures.hard_six(by_condition(run.queries, hits)),
                *map(overall.get, _COMPARED),
            )
            figures = ("" if share is None else f"{100 * share:.1f}" for share in shares)
            rows.append([name, *figures, f"{milliseconds:.0f}"])
    header = ["Up to", "The hard six", *_COMPARED.values(), "Core-ms so far"]
    gains = _list(statistics.differences(tables[-1], tables[-2]))
    return f"{table(header, *rows)}\n\n`gap` less `scan`, with paired 95% intervals: {gains}."


def _list(gains: Mapping[str, statistics.Estimate]) -> str:
    return ", ".join(
        "{} {:+.1f} ({:+.1f} to {:+.1f})".format(label, *(100 * x for x in gains[name]))
        for name, label in _COMPARED.items()
    )
