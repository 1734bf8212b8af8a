"""From a labelled set, methods and other programs' results to a report."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from qbp.errors import QbpError, SettingError
from qbp.evaluation.choosing import Method, Methods, choose_methods, choose_queries
from qbp.evaluation.comparison import Comparison, Report
from qbp.evaluation.labelled import Query
from qbp.evaluation.opening import LabelledSet, open_set
from qbp.evaluation.results import answers_in_order, read_results
from qbp.evaluation.runs import Answer, Runner
from qbp.evaluation.statistics import MEASURES
from qbp.evaluation.tables import as_data
from qbp.indexing.report import Progress
from qbp.library.arguments import as_list
from qbp.library.catalogue import Selector
from qbp.library.searcher import check_count
from qbp.scorers.base import Scorer
from qbp.scorers.parameters import parameters
from qbp.text.paths import AnyPath, expand_home

_FOR_PHRASES, _FOR_SONGS = ("gap", "scan", "mfcc", "chroma-dtw"), ("related",)
_N_HITS = 50


@dataclass(frozen=True)
class Experiment:
    """The arguments of `compare` and of `qbp compare`."""

    labels: Path
    output: Path
    methods: Methods = ()
    settings: Sequence[str] = ()
    results: Sequence[Path] = ()
    indexes: Sequence[Path] = ()
    only: Selector | Iterable[Selector] | None = None
    conditions: Sequence[str] = ()
    sample: int | None = None
    top: int | None = None
    measure: str = "f"
    rerun: Sequence[str] = ()
    jobs: int | None = None
    scheduler: str | None = None
    progress: Callable[[Progress], None] | None = None

    def run(self) -> Report:
        has_defaults = not (self.methods or self.results)
        methods = {} if has_defaults else self._chosen(self.methods)
        with open_set(
            self.labels,
            self.indexes,
            self.output,
            is_searched=has_defaults or bool(methods),
            jobs=self.jobs,
            scheduler=self.scheduler,
            progress=self.progress,
        ) as opened:
            if opened.library and self.only is not None:
                opened = opened._replace(songs=opened.library.songs(only=self.only))
            queries = choose_queries(opened.queries, self.conditions, self.sample)
            if has_defaults:
                are_songs = all(query.is_whole for query in queries)
                methods = self._chosen(_FOR_SONGS if are_songs else _FOR_PHRASES)
            # A mistake in these files should not wait for the searches.
            files = _labelled_files(self.results, taken=methods)
            given = {
                label: answers_in_order(
                    file, read_results(file, opened.queries, opened.names), queries
                )
                for label, file in files.items()
            }
            found = {name: self._search(opened, queries, name, m) for name, m in methods.items()}
        answers = {
            label: list(map(self._judged_part, queries, own))
            for label, own in (found | given).items()
        }
        named = {hit.song for own in given.values() for answer in own for hit in answer.hits}
        n_songs = len(opened.songs or opened.names.paths | named)
        comparison = Comparison(queries, answers, n_songs)
        settings = {label: parameters(method) for label, method in methods.items()}
        settings |= {label: {"results": str(file)} for label, file in files.items()}
        title = self.labels.resolve().name
        return Report(title, settings, comparison, comparison.summaries(self.measure))

    def check_methods(self) -> None:
        """Refuse a wrong name or setting now, before a set is made for it."""
        if self.methods:
            self._chosen(self.methods)

    def _chosen(self, given: Methods) -> dict[str, Method]:
        methods = choose_methods(given, self.settings)
        if unknown := set(self.rerun) - {*methods, *(each.name for each in methods.values())}:
            raise SettingError(f"--rerun {min(unknown)} is not a method here. Add it with -m.")
        return methods

    def _search(
        self, opened: LabelledSet, queries: Sequence[Query], label: str, method: Method
    ) -> list[Answer]:
        assert opened.library is not None
        # Only this machine's share of a cluster's time is counted, so the two must not mix.
        kept = self.output / ("cluster-results" if self.scheduler else "results")
        rerun = label in self.rerun or method.name in self.rerun
        answers: dict[Query, Answer] = {}
        for whole, usual_top in ((False, _N_HITS), (True, len(opened.songs))):
            if own := [query for query in queries if query.is_whole == whole]:
                top = self.top or usual_top
                runner = Runner(opened.library, opened.songs, kept, top, self.jobs, self.progress)
                found = runner.answers(method, [q.path for q in own], rerun=rerun, whole=whole)
                answers |= zip(own, found, strict=True)
        return [answers[query] for query in queries]

    def _judged_part(self, query: Query, answer: Answer) -> Answer:
        hits = [hit for hit in answer.hits if str(hit.song) != query.itself]
        return replace(answer, hits=hits[: self.top or (None if query.is_whole else _N_HITS)])


def compare(
    labels: AnyPath,
    methods: str | Scorer | Methods = (),
    *,
    results: AnyPath | Iterable[AnyPath] = (),
    index: AnyPath | Iterable[AnyPath] = (),
    only: Selector | Iterable[Selector] | None = None,
    out: AnyPath | None = None,
    conditions: str | Iterable[str] = (),
    sample: int | None = None,
    top: int | None = None,
    measure: str = "f",
    rerun: str | Iterable[str] = (),
    jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> dict[str, Any]:
    """Measure methods and other programs' results on a labelled set, as `qbp compare` does.

    Parameters
    ----------
    labels : path
        A set's folder, a published data set, or a CSV of labels or of groups.
    methods : str, Scorer, or a list or dictionary of them
        Text is as for `-m`. A dictionary's keys label the methods in the report.
    only : str, path, Song, or an iterable of them, optional
        Search just these songs, as for `Library.search`.
    out : path, optional
        Keep the index, the hits and the reports here. By default nothing is kept.
    results, index, conditions, sample, top, measure, rerun, jobs
        As the command's options, which `docs/compare.md` describes.
    progress : callable, optional
        Given a `Progress` as songs are indexed and queries answered.

    Returns
    -------
    dict
        What `report.json` holds. Its "summaries" has a flat row for each condition and method.

    Examples
    --------
    >>> report = qbp.compare("labels.csv", ["gap", MyScorer()], results="theirs.csv")
    >>> for row in report["summaries"]:
    ...     print(row["condition"], row["method"], row["song@1"])
    """
    for name, count in (("sample", sample), ("top", top), ("jobs", jobs)):
        check_count(name, count)
    if measure not in MEASURES:
        raise SettingError(f"There is no measure {measure!r}. Choose from {', '.join(MEASURES)}.")
    with TemporaryDirectory(prefix="qbp-") if out is None else nullcontext(out) as folder:
        output = Path(expand_home(folder))
        with writing_to(output):
            report = Experiment(
                Path(expand_home(labels)),
                output,
                methods if isinstance(methods, Mapping) else as_list(methods),
                results=[Path(expand_home(path)) for path in as_list(results)],
                indexes=[Path(expand_home(path)) for path in as_list(index)],
                only=only,
                conditions=as_list(conditions),
                sample=sample,
                top=top,
                measure=measure,
                rerun=as_list(rerun),
                jobs=jobs,
                progress=progress,
            ).run()
            if out is not None:
                from qbp.evaluation.report import write_reports  # matplotlib is slow to import.

                write_reports(output, report)
    return as_data(report)


@contextmanager
def writing_to(output: Path) -> Iterator[None]:
    """Make the folder, and explain a failure to write in it."""
    try:
        output.mkdir(parents=True, exist_ok=True)
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        file = Path(error.filename or output)
        if error.filename and not (file.is_relative_to(output) or output.is_relative_to(file)):
            raise  # A method's own, whose author needs the traceback.
        raise QbpError(f"{file}: {error.strerror}. Name another folder with --out.") from error


def _labelled_files(files: Sequence[Path], taken: Iterable[str]) -> dict[str, Path]:
    """By their names without the extension, or else by as much as tells them apart."""
    files = list(dict.fromkeys(files))
    stems = [*taken, *(file.stem for file in files)]
    return {file.stem if stems.count(file.stem) == 1 else str(file): file for file in files}
