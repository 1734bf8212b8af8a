"""`qbp compare`: run methods on a labelled set, and report how they did."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qbp.cli.options import jobs_option, scheduler_option
from qbp.cli.progress import shown_progress
from qbp.cli.terminal import count, printable, tell

if TYPE_CHECKING:
    from qbp.evaluation.comparison import Summary

_PRINTED = ("precision", "recall", "f", "hit@1", "song@1", "sure@1", "mrr", "map")
_FOR_SONGS = ("map", "mean_rank", "song@1", "song@10", "p@10")
_COUNT = click.IntRange(min=1)


@click.command()
@click.argument(
    "labels", metavar="[SET]", required=False, type=click.Path(exists=True, path_type=Path)
)
@click.option(
    "--method",
    "-m",
    "methods",
    multiple=True,
    metavar="NAME",
    help="A method's name, FILE.py:CLASS or MODULE:CLASS, and then any :PARAMETER=VALUE. Can be "
    "repeated. By default gap, scan, mfcc and chroma-dtw, or related for whole songs.",
)
@click.option(
    "--results",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Score another program's output: JSON lines, a CSV with query, song and score, or a "
    "MIREX distance matrix. Can be repeated. Without -m, nothing is indexed or searched.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Change a parameter in every method that has it. Can be repeated.",
)
@click.option("--synthetic", is_flag=True, help="Make a set with the demo's synthesizer.")
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Another synthetic set.")
@click.option(
    "--index",
    "indexes",
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="DB",
    help="The index to search. By default a folder's library/ is indexed, and a CSV goes with "
    "your own library. Repeat it to read several as one.",
)
@click.option(
    "--out",
    "-o",
    "output",
    type=click.Path(file_okay=False, path_type=Path),
    default="qbp-compare",
    metavar="FOLDER",
    help="Where the reports and each query's results go. By default qbp-compare.",
)
@click.option(
    "--condition",
    "conditions",
    multiple=True,
    metavar="NAME",
    help="Only this condition. Can be repeated.",
)
@click.option("--sample", type=_COUNT, metavar="N", help="Only N queries of each condition.")
@click.option(
    "--top", type=_COUNT, metavar="N", help="Judge N hits. By default 50, or all for whole songs."
)
@click.option(
    "--measure",
    type=click.Choice((*_PRINTED, "song@10", "p@10", "mean_rank")),
    default="f",
    help="What decides the best method, and is tested. By default f, or map for whole songs.",
)
@click.option(
    "--rerun",
    multiple=True,
    metavar="NAME",
    help="Discard this method's kept results. Can be repeated.",
)
@jobs_option
@scheduler_option
def compare(
    labels: Path | None, synthetic: bool, seed: int | None, output: Path, **options: Any
) -> None:
    """Compare methods on a labelled set.

    SET is a CSV with the columns query, song, start and end, a CSV with the columns song and group
    for whole songs, or a folder: one with library/, queries.csv and truth.csv, or MIR-QBSH, MIR-1K
    or covers80. Results are kept, so a second run does only what is new.

    \b
    qbp compare --synthetic
    qbp compare labels.csv --index library.db -m gap -m mine.py:Mine
    qbp compare covers80 -m related --results theirs.txt
    """
    from qbp.evaluation.comparing import Experiment, writing_to

    if synthetic == (labels is not None):
        raise click.UsageError("Give either a labelled set or --synthetic.")
    if seed is not None and not synthetic:
        raise click.UsageError("--seed goes with --synthetic.")
    with writing_to(output):
        experiment = Experiment(labels or output / f"synthetic-{seed or 0}", output, **options)
        if synthetic:
            experiment.check_methods()
            _synthesize(experiment.labels, seed or 0)
        with shown_progress() as show:
            report = replace(experiment, progress=show).run()
        _print_tables(report.summaries)

        from qbp.evaluation.report import write_reports  # The table need not wait for matplotlib.

        write_reports(output, report)
    tell(f"Wrote {output / 'report.html'}, with report.csv and report.json beside it.")
    answers = report.comparison.answers.values()
    if n_failed := sum(answer.error is not None for own in answers for answer in own):
        tell(f"{count(n_failed, 'search', 'searches')} failed, and counted as finding nothing.")
        raise SystemExit(1)


def _synthesize(folder: Path, seed: int) -> None:
    from qbp.evaluation.synthetic import write_set

    tell(f"The synthetic set is in {folder}. It is far easier than real music.")
    write_set(folder, seed)


def _print_tables(summaries: Sequence[Summary]) -> None:
    from qbp.evaluation import tables

    width = max(len(printable(summary.method)) for summary in summaries)
    for condition, group in groupby(summaries, lambda summary: summary.condition):
        rows = list(group)
        tested = rows[0].tested
        usual = _FOR_SONGS if "mean_rank" in rows[0].measures else _PRINTED
        shown = [
            name
            for name in dict.fromkeys((*usual, tested, "false_alarm"))
            if any(name in row.measures for row in rows)
        ]
        paired = ["Less the best", "p"] if len(rows) > 1 else []
        lines = [["", *(tables.LABELS[name] for name in shown), *paired, "Time"]]
        for row in rows:
            cells = {name: tables.figure(row, name) for name in shown}
            cells[tested] += f" ({tables.interval(row, tested)})".rjust(10)
            end = [tables.difference(row), tables.verdict(row)] if paired else []
            end.append(tables.duration(row.core_seconds))
            lines.append([printable(row.method), *cells.values(), *end])
        widths = [max(6, *map(len, column)) for column in zip(*lines, strict=True)]
        size = count(rows[0].n_queries, "query", "queries")
        click.echo(f"{click.style(printable(condition), bold=True)}: {size}")
        for name, *figures in lines:
            click.echo("  ".join([f"  {name:{width}}", *map(str.rjust, figures, widths[1:])]))
        click.echo()
    tell(
        "Percentages but for ranks, with 95% intervals. p is a paired test against the best method."
    )
