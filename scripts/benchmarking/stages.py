"""What each stage of the default method adds, and what it costs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from time import process_time
from typing import ClassVar

from qbp.evaluation import measures, statistics
from qbp.runtime.pools import Pool
from qbp.scorers.base import Scorer, Search, ShardedScorer
from qbp.scorers.gap import GapScorer
from qbp.scorers.scan import ScanScorer
from qbp.search.align.alignment import View
from qbp.search.judge.peaks import pick_peaks
from qbp.search.lookups import Lookup
from qbp.search.phrase.readings import read_phrase
from qbp.search.pipeline import Pipeline
from qbp.search.plan import FULL_PASS
from qbp.types import Limits, Match, Phrase, Songs

from .accuracy import by_condition
from .markdown import table
from .run import N_HITS, Run

_COMPARED = {"hit@1": "hit@1", "song@1": "song@1", "sure@1": "sure@1", "map": "MAP", "f": "F"}


@dataclass(frozen=True)
class Unjudged(ShardedScorer):
    """The default method's alignments in the mixes, by their own score."""

    name: ClassVar[str] = "unjudged"

    def prepare_on(self, songs: Songs, pool: Pool) -> Search:
        return partial(self._search, Pipeline(songs, pool))

    def _search(self, pipeline: Pipeline, phrase: Phrase, limits: Limits) -> list[Match]:
        lookups = [Lookup(each, View.MIX, limits, FULL_PASS.effort) for each in read_phrase(phrase)]
        return [
            Match(a.song_id, a.start, a.end, a.score, False, -a.shift, a.tempo)
            for a in pick_peaks(chain(*pipeline.aligned(lookups)))
        ]


STAGES: dict[str, Scorer] = {
    "scan and alignment, in the mixes": Unjudged(),
    "the judge and further rounds (`scan`)": ScanScorer(),
    "GaP-NMF (`gap`)": GapScorer(),
}


def stage_table(run: Run) -> str:
    paths, rows, tables = [query.path for query in run.queries], [], []
    with run.open() as library:
        for name, method in STAGES.items():
            list(library.search_many(paths[:2], method=method))  # Loads the kernels.
            began = process_time()
            results = library.search_many(paths, method=method, top=N_HITS, jobs=run.jobs)
            hits = [result.hits for result in results]
            milliseconds = 1000 * (process_time() - began) / len(paths)
            tables.append(statistics.phrase_table(run.queries, hits))
            overall = {key: each.value for key, each in statistics.estimates(tables[-1]).items()}
            if isinstance(method, Unjudged):  # It trusts no hit, so it is never sure and has no F.
                overall = {
                    key: share for key, share in overall.items() if key not in ("f", "sure@1")
                }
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
        if name in gains
    )
