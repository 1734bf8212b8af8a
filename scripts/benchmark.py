"""Measure qbp's accuracy, speed and size on a labelled set, and print Markdown tables."""

from __future__ import annotations

from pathlib import Path
from tempfile import TemporaryDirectory

import click
from benchmarking import accuracy, calibration, indexing, live, speed, stages, together
from benchmarking.run import Run

import qbp
from qbp.evaluation.labelled import Query, read_queries

PARTS = {
    "indexing": indexing.time_table,
    "size": indexing.size_table,
    "accuracy": accuracy.own_table,
    "batch": speed.batch_table,
    "startup": speed.startup_table,
    "first-use": speed.first_use_table,
    "calibration": calibration.reliability_table,
    "absence": accuracy.absence_table,
    "stages": stages.stage_table,
    "live": live.live_table,
    "false-starts": live.false_start_table,
    "together": together.together_table,
    "peer-accuracy": accuracy.peer_table,
}
DEFAULT_PARTS = list(PARTS)[:5]


@click.command(help=__doc__)
@click.argument("folder", metavar="SET", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--part",
    "parts",
    multiple=True,
    type=click.Choice(list(PARTS)),
    default=DEFAULT_PARTS,
    help="Run this part. Can be repeated. By default the first five.",
)
@click.option("--condition", "conditions", multiple=True, help="Only these queries. Repeatable.")
@click.option(
    "--index",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep the set's index here, and reuse it. The indexing part always starts afresh.",
)
@click.option(
    "--among",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Search this index too, to hide the set among more music. Can be repeated.",
)
@click.option("--jobs", type=click.IntRange(min=1), help="How many cores to use. All by default.")
@click.option(
    "--peer-queries",
    type=click.IntRange(min=1),
    default=24,
    show_default=True,
    help="About how many queries to time qbp and the peer on.",
)
def main(
    folder: Path,
    parts: tuple[str, ...],
    conditions: tuple[str, ...],
    index: Path | None,
    among: tuple[Path, ...],
    jobs: int | None,
    peer_queries: int,
) -> None:
    try:
        queries = _choose(read_queries(folder), conditions)
        with TemporaryDirectory(prefix="qbp-benchmark-") as scratch:
            run = Run(folder / "library", queries, Path(scratch), index, jobs, peer_queries, among)
            click.echo(f"## {folder.resolve().name}: {len(queries)} queries, --jobs {run.jobs}\n")
            for name, table in PARTS.items():
                if name in parts:
                    click.echo(f"### {name}\n\n{table(run)}\n")
    except qbp.QbpError as error:
        raise click.ClickException(str(error)) from error


def _choose(queries: list[Query], conditions: tuple[str, ...]) -> list[Query]:
    known = {query.condition for query in queries}
    if not known:
        raise qbp.QbpError("The set has no queries. Check its queries.csv.")
    if not known.issuperset(conditions):
        raise click.UsageError(f"Choose conditions from: {', '.join(sorted(known))}.")
    return [query for query in queries if query.condition in (conditions or known)]


if __name__ == "__main__":
    main()
