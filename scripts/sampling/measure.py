"""Measure how well qbp finds the same recording, beside any other programs' results.

python -m scripts.sampling.measure SAMPLES --among INDEX ... [--results FILE]

SAMPLES comes from scripts.sampling.labelled_set, and one of the indexes holds its soundtracks.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

import click

import qbp
from qbp.evaluation import measures
from qbp.evaluation.comparing import Experiment
from qbp.evaluation.report import write_reports
from qbp.library.internal import songs_view
from qbp.library.relating import stored_song
from qbp.runtime.pools import ThreadPool
from qbp.search.pipeline import Pipeline
from qbp.search.related.finder import Finder
from qbp.search.related.loops import sampled_passages
from scripts.benchmarking.markdown import table
from scripts.sampling.labelled_set import N_TURNS
from scripts.sampling.libraries import loops_of, open_with, songs_inside

_PATH = click.Path(exists=True, resolve_path=True, path_type=Path)


def phrases_table(library: qbp.Library, folder: Path, results: Sequence[Path]) -> str:
    report = Experiment(
        folder,
        folder / "compared",
        ["gap"],
        results=results,
        indexes=library.paths,
        only=songs_inside(folder, library),
        measure="sure@1",
        rerun=["gap"],
    ).run()
    write_reports(folder / "compared", report)
    compared, rows = report.comparison, []
    for name, positions in compared.conditions().items():
        own, *peers = (row for row in report.summaries if row.condition == name)
        firsts = {compared.queries[p]: compared.answers["gap"][p].hits[:1] for p in positions}
        same = [
            measures.judge([hit for hit in hits if hit.same_recording], query.truth)
            for query, hits in firsts.items()
        ]
        sure, *theirs = (row.measures["sure@1"].value for row in (own, *peers))
        shares = sure, measures.sure_at_1(same), *theirs
        rows.append([f"`{name}`", own.n_queries, *(f"{100 * share:.0f}" for share in shares)])
    header = ["Phrase", "Number", "Sure and right", "and the same recording"]
    return table([*header, *list(compared.answers)[1:]], *rows)


def loops_table(library: qbp.Library, folder: Path) -> str:
    """Only `related`'s search for samples runs. Its search for notes could only add to that."""
    songs = {song.path: song for song in songs_inside(folder, library)}
    view = songs_view(library, [song.id for song in songs.values()])
    pipeline, counts = Pipeline(view, ThreadPool()), defaultdict(list)

    def turns(asked: qbp.Song, other: qbp.Song) -> Iterator[int]:
        samples = Finder(pipeline, stored_song(view, asked)).samples(None).get(other.id, [])
        return (passage.repeats for passage in sampled_passages(samples))

    for name, source, _, _ in loops_of(folder):
        pair = songs[folder / "library" / name], songs[source]
        counts["the song that loops"].append(max(turns(*pair), default=0))
        counts["the source"].append(max(turns(*pair[::-1]), default=0))
    rows = []
    for name, own in counts.items():
        shares = fmean(map(bool, own)), fmean(abs(count - N_TURNS) <= 1 for count in own)
        rows.append([name, len(own), *(f"{100 * share:.0f}" for share in shares)])
    return table(["Asked with", "Loops", "Found", "and counted to within one turn"], *rows)


@click.command(help=__doc__)
@click.argument("folder", metavar="SAMPLES", type=_PATH)
@click.option("--among", type=_PATH, multiple=True, required=True, help="Repeatable.")
@click.option("--results", type=_PATH, multiple=True, help="As for `qbp compare`. Repeatable.")
def main(folder: Path, among: tuple[Path, ...], results: tuple[Path, ...]) -> None:
    (folder / "compared").mkdir(exist_ok=True)
    with open_with(folder, among) as library:
        hours = sum(song.duration for song in songs_inside(folder, library)) / 3600
        click.echo(f"Among {hours:.1f} hours.\n\n{phrases_table(library, folder, results)}\n")
        click.echo(loops_table(library, folder))


if __name__ == "__main__":
    main()
