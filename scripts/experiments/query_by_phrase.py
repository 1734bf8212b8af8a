"""Repeat the query-by-phrase paper's experiment on a labelled set, and print its three tables.

The paper's four songs are not public. A seed draws three libraries of four songs instead, and
each song's phrase is searched for in its own library, in each of the paper's conditions.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

import qbp
from qbp.cli.progress import shown_progress
from qbp.evaluation.comparison import OVERALL, Comparison, Summary
from qbp.evaluation.labelled import Query, read_queries
from qbp.evaluation.runs import Answer, Runner
from qbp.evaluation.tables import verdict
from qbp.plugins import make_scorer

METHODS = ("mfcc", "is-dp", "gap-paper", "chroma-dtw", "snmf", "cepstral", "csm", "scan", "gap")
# Precision, recall and F in the paper's tables 1 to 3.
PRINTED = {
    "exact": {
        "mfcc": "24.8 / 35.0 / 29.0",
        "is-dp": "0 / 0 / 0",
        "gap-paper": "43.2 / 88.0 / 57.9",
    },
    "timbre": {"mfcc": "0 / 0 / 0", "is-dp": "2.1 / 21.7 / 3.9", "gap-paper": "26.9 / 56.7 / 36.5"},
    "tempo": {"mfcc": "0 / 0 / 0", "is-dp": "0 / 0 / 0", "gap-paper": "15.8 / 45.0 / 23.4"},
}
N_LIBRARIES, N_SONGS = 3, 4
# More than any method's threshold lets through, since the paper counts every detection.
N_HITS = 500


@click.command(help=__doc__)
@click.argument("folder", metavar="SET", type=click.Path(exists=True, path_type=Path))
@click.option("--out", "output", required=True, type=Path, help="Keeps the index and the results.")
@click.option("-m", "--method", "methods", multiple=True, default=METHODS, help="A method to run.")
@click.option("--rerun", multiple=True, help="Discard this method's kept results.")
@click.option("--seed", default=0, help="Draws the libraries.")
@click.option("--libraries", type=click.IntRange(1, N_LIBRARIES), help="Only the first so many.")
@click.option("--jobs", type=int, help="How many cores to use. All by default.")
def main(
    folder: Path,
    output: Path,
    methods: Sequence[str],
    rerun: Sequence[str],
    seed: int,
    libraries: int | None,
    jobs: int | None,
) -> None:
    queries: list[Query] = []
    answers: dict[str, list[Answer]] = {method: [] for method in methods}
    try:
        drawn = list(draw_libraries(read_queries(folder), seed))
        for number, (names, own) in enumerate(drawn[:libraries], 1):
            click.echo(f"Library {number}: {', '.join(names)}", err=True)
            queries += own
            files, paths = [folder / "library" / n for n in names], [query.path for query in own]
            with qbp.Library(output / f"{seed}-{number}.db") as library, shown_progress() as show:
                if library.add(files, jobs=jobs, progress=show).failures:
                    raise SystemExit(1)
                runner = Runner(library, library.songs(), output / "results", N_HITS, jobs, show)
                for name in methods:
                    answers[name] += runner.answers(make_scorer(name), paths, rerun=name in rerun)
    except qbp.QbpError as error:
        raise click.ClickException(str(error)) from error
    click.echo("\n".join(tables(Comparison(queries, answers).summaries())))


def draw_libraries(queries: list[Query], seed: int) -> Iterator[tuple[list[str], list[Query]]]:
    """Each library's songs, and the queries for them in the paper's conditions."""
    wanted = [query for query in queries if query.condition in PRINTED and query.truth]
    songs = sorted({query.truth[0].song for query in wanted})
    if len(songs) < N_LIBRARIES * N_SONGS:
        raise qbp.QbpError(f"The set needs {', '.join(PRINTED)} phrases from 12 songs or more.")
    drawn = random.Random(seed).sample(songs, N_LIBRARIES * N_SONGS)
    for first in range(0, len(drawn), N_SONGS):
        names = drawn[first : first + N_SONGS]
        yield names, [query for query in wanted if query.truth[0].song in names]


def tables(summaries: list[Summary]) -> Iterator[str]:
    """Markdown, in percent."""
    for condition, printed in PRINTED.items():
        yield f"`{condition}`\n"
        yield "| Method | Precision | Recall | F (95% interval) | p | hit@1 | Paper's P / R / F |"
        yield "|---|---|---|---|---|---|---|"
        for row in (row for row in summaries if row.condition == condition):
            p, r, f, first = (row.measures[name] for name in ("precision", "recall", "f", "hit@1"))
            yield (
                f"| `{row.method}` | {100 * p.value:.1f} | {100 * r.value:.1f} "
                f"| {100 * f.value:.1f} ({100 * f.low:.0f} to {100 * f.high:.0f}) | {verdict(row)} "
                f"| {100 * first.value:.0f} | {printed.get(row.method, '')} |"
            )
        yield ""
    yield "| Method | Core-seconds per query |\n|---|---|"
    for row in (row for row in summaries if row.condition == OVERALL):
        yield f"| `{row.method}` | {row.core_seconds:.3g} |"


if __name__ == "__main__":
    main()
