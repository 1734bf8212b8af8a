"""What each stage of the default method adds, and what it costs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import ClassVar

from qbp.evaluation import statistics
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

from .accuracy import hard_six
from .markdown import table
from .run import Run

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
    report, rows = run.compare(STAGES), []
    for name, method in STAGES.items():
        own = [row for row in report.summaries if row.method == name]
        overall = {key: each.value for key, each in own[-1].measures.items()}
        if isinstance(method, Unjudged):  # It trusts no hit, so it is never sure and has no F.
            overall = {key: share for key, share in overall.items() if key not in ("f", "sure@1")}
        shares = hard_six(own), *map(overall.get, _COMPARED)
        figures = ("" if share is None else f"{100 * share:.1f}" for share in shares)
        rows.append([name, *figures, f"{1000 * own[-1].core_seconds:.0f}"])
    header = ["Up to", "The hard six", *_COMPARED.values(), "Core-ms so far"]
    *_, scan, gap = (
        statistics.phrase_table(report.comparison.queries, [answer.hits for answer in answers])
        for answers in report.comparison.answers.values()
    )
    gains = _list(statistics.differences(gap, scan))
    return f"{table(header, *rows)}\n\n`gap` less `scan`, with paired 95% intervals: {gains}."


def _list(gains: Mapping[str, statistics.Estimate]) -> str:
    return ", ".join(
        "{} {:+.1f} ({:+.1f} to {:+.1f})".format(label, *(100 * x for x in gains[name]))
        for name, label in _COMPARED.items()
        if name in gains
    )
