"""What the parts of one benchmark run share. Each piece is made when it is first needed."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import qbp
from qbp.evaluation.choosing import Methods
from qbp.evaluation.comparing import Experiment
from qbp.evaluation.comparison import Report
from qbp.evaluation.labelled import Query
from qbp.runtime.cores import count_cores


class Run:
    def __init__(
        self,
        music: Path,
        queries: list[Query],
        scratch: Path,
        kept_index: Path | None,
        jobs: int | None,
        n_peer_queries: int,
        among: Sequence[Path] = (),
    ) -> None:
        self.music = music
        self.queries = queries
        self.scratch = scratch
        self.fresh_index = scratch / "library.db"
        self.jobs: int = jobs or count_cores()
        self.n_peer_queries = n_peer_queries
        self._kept_index = kept_index
        self._among = among

    def add_music(self, index: Path) -> None:
        with qbp.Library(index) as library:
            if failures := library.add(self.music, jobs=self.jobs).failures:
                raise qbp.AudioError(failures[0].message)

    @cached_property
    def index(self) -> Path:
        """An index of the set's music, brought up to date."""
        path = self._kept_index or self.fresh_index
        if self.music.exists() or not path.exists():  # A set may come as an index alone.
            self.add_music(path)
        return path

    def open(self) -> qbp.Library:
        """The set's music, and whatever it is hidden among."""
        return qbp.Library([self.index, *self._among])

    def compare(self, methods: Methods, sample: int | None = None) -> Report:
        """As `qbp compare`. The parts share its kept hits, so no search is run twice."""
        return Experiment(
            self.music.parent,
            self.scratch,
            methods,
            indexes=[self.index, *self._among],
            conditions=[query.condition for query in self.queries],
            sample=sample,
            jobs=self.jobs,
            progress=_tell_problem,
        ).run()

    @cached_property
    def answers(self) -> list[tuple[Query, list[qbp.Hit]]]:
        """Every query, with the default method's hits."""
        compared = self.compare(["gap"]).comparison
        return [(q, a.hits) for q, a in zip(compared.queries, compared.answers["gap"], strict=True)]


def _tell_problem(progress: qbp.Progress) -> None:
    if progress.problem:
        print(f"Counted as a miss: {progress.problem.message}", file=sys.stderr)
