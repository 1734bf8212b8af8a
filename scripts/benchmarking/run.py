"""What the parts of one benchmark run share. Each piece is made when it is first needed."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import qbp
from qbp.evaluation.labelled import Query
from qbp.runtime.cores import count_cores

N_HITS = 50


class Batch(NamedTuple):
    results: list[qbp.Result]
    seconds: float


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

    @cached_property
    def batch(self) -> Batch:
        """Every query's hits, and the time from opening the index to the last of them."""
        paths = [query.path for query in self.queries]
        with self.open() as library:
            list(library.search_many(paths[0]))  # Compiles or loads the kernels.
        began = perf_counter()
        with self.open() as library:
            results = list(library.search_many(paths, top=N_HITS, jobs=self.jobs))
        seconds = perf_counter() - began
        for result in results:
            if result.error:
                print(f"Counted as a miss: {result.error}", file=sys.stderr)
        return Batch(results, seconds)
