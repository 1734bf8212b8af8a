"""Run a method on queries, keeping each result so that no work is done twice."""

from __future__ import annotations

import hashlib
import inspect
import json
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from time import process_time

from qbp import __version__
from qbp.errors import QbpError
from qbp.evaluation.whole_songs import Related, VersionFinder
from qbp.indexing.report import Problem, Progress, Tally
from qbp.library.library import Library
from qbp.results import Hit, Result
from qbp.scorers.base import Scorer
from qbp.scorers.parameters import parameters
from qbp.store.records import Song

# A query that costs more than this hides the time of loading kernels, and is too dear to repeat.
_DEAREST_WARM_UP_S = 1.0


@dataclass(frozen=True)
class Answer:
    """One query's hits, best first, and what they cost in processor time."""

    hits: list[Hit]
    core_seconds: float
    error: str | None = None


@dataclass(frozen=True)
class Runner:
    """Searches `songs` for the best `top` hits, and keeps the answers in `folder`.

    A method has one file of JSON lines, named after all that its answers depend on: its
    parameters, its source file, qbp's version, the songs and `top`. A line is filed under its
    query's content, so corrected labels cost nothing and an edited phrase is searched again.
    """

    library: Library
    songs: Sequence[Song]
    folder: Path
    top: int = 50
    jobs: int | None = None
    progress: Callable[[Progress], None] | None = None

    def answers(
        self,
        scorer: Scorer | Related,
        paths: Sequence[Path],
        *,
        rerun: bool = False,
        whole: bool = False,
    ) -> list[Answer]:
        """An answer for each phrase or `whole` song. One that failed is tried again next time."""
        if whole or isinstance(scorer, Related):
            # What a song finds depends on which one is left out, and its file may be gone.
            stored = {song.path for song in self.songs}
            keys = [str(path) if path in stored else _content_key(path) for path in paths]
        else:
            keys = [_content_key(path) for path in paths]
        file = self._file(scorer, whole=whole)
        self.folder.mkdir(parents=True, exist_ok=True)
        if rerun:
            file.unlink(missing_ok=True)
        known = _read_answers(file)
        wanted = {key: path for key, path in zip(keys, paths, strict=True) if key not in known}
        if wanted:
            with file.open("a", encoding="ascii") as lines:
                for key, answer in zip(
                    wanted, self._search(scorer, [*wanted.values()], whole=whole), strict=True
                ):
                    known[key] = answer
                    if answer.error is None:
                        # The line break comes first, to part this line from one that was cut short.
                        record = {"key": key, "query": wanted[key], **asdict(answer)}
                        print(
                            f"\n{json.dumps(record, default=str)}", end="", file=lines, flush=True
                        )
        return [known[key] for key in keys]

    def _search(
        self, scorer: Scorer | Related, paths: list[Path], *, whole: bool
    ) -> Iterator[Answer]:
        def search(some: list[Path]) -> Iterator[Result]:
            if whole or isinstance(scorer, Related):
                finder = VersionFinder(self.library, self.songs, self.top, self.jobs, self.progress)
                return finder.results(scorer, some)
            return self.library.search_many(
                some,
                method=scorer,
                only=self.songs,
                top=self.top,
                jobs=self.jobs,
                progress=self.progress,
            )

        # This computes the features and loads the songs, which is no part of a query's time.
        results = search(paths)
        hours = sum(song.duration for song in self.songs) / 3600
        if not whole and scorer.core_seconds_per_hour() * hours < _DEAREST_WARM_UP_S:
            list(search(paths[:1]))
        tally = Tally(f"Searching with {scorer.name}", [1] * len(paths), self.progress)
        before = process_time()
        for path, result in zip(paths, results, strict=True):
            now = process_time()
            yield Answer(result.hits, now - before, result.error)
            tally.count(1, path, Problem(path, result.error) if result.error else None)
            before = now

    def _file(self, scorer: Scorer | Related, *, whole: bool) -> Path:
        # Not ids, which change whenever a song is analysed again.
        songs = sorted((str(s.path), s.duration, round(s.level_db, 2)) for s in self.songs)
        inputs = __version__, parameters(scorer), _source(scorer), songs, self.top
        digest = hashlib.sha256(ascii(inputs).encode()).hexdigest()[:12]
        name = re.sub(r"[^\w-]", "_", scorer.name)
        return self.folder / f"{name}{'-songs' * whole}-{digest}.jsonl"


def _source(scorer: Scorer | Related) -> str:
    try:
        return inspect.getsource(sys.modules[type(scorer).__module__])
    except (KeyError, OSError, TypeError):  # It was typed into a notebook or a prompt.
        return ""


def _content_key(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError as error:
        raise QbpError(f"{path}: cannot be read ({error.strerror}). Check the file.") from error


def _read_answers(file: Path) -> dict[str, Answer]:
    answers = {}
    for line in file.read_bytes().splitlines() if file.exists() else ():
        with suppress(ValueError, KeyError, TypeError):  # A kill can leave half a line.
            record = json.loads(line)
            hits = [Hit(**{**hit, "song": Path(hit["song"])}) for hit in record["hits"]]
            answers[record["key"]] = Answer(hits, record["core_seconds"])
    return answers
