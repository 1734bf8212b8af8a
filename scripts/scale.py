"""Measure qbp as a labelled SET is hidden among the songs in MUSIC, and then among altered copies.

The indexes and the figures are kept in WORK, so that each part can run alone.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from subprocess import CalledProcessError
from tempfile import TemporaryDirectory

import click
from scaling import adding, finding, hiding, limit, overhead, plot, querying
from scaling.figures import HOURS, Figures
from scaling.libraries import NAMES, Libraries

import qbp
from qbp.evaluation.choosing import choose_queries
from qbp.evaluation.labelled import read_queries
from qbp.evaluation.measures import HARD_SIX

PARTS = ("build", "accuracy", "recall", "speed", "hidden", "indexing", "limit", "cluster")
N_TIMED = 3
_FOLDER = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)
_COUNT = click.IntRange(min=1)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("folder", metavar="SET", type=_FOLDER)
@click.argument("music", type=_FOLDER)
@click.argument("work", type=click.Path(file_okay=False, resolve_path=True, path_type=Path))
@click.option(
    "--part",
    "parts",
    multiple=True,
    type=click.Choice(PARTS),
    default=PARTS[:-1],
    help="Repeatable.",
)
@click.option(
    "--library", "names", multiple=True, type=click.Choice(NAMES), default=NAMES, help="Repeatable."
)
@click.option(
    "--sung",
    multiple=True,
    type=(_FOLDER, click.Path(exists=True, dir_okay=False, resolve_path=True, path_type=Path)),
    metavar="SET INDEX",
    help="A labelled set of sung songs, and its index. Half of the copies are made from these, "
    "and the part `hidden` asks with their phrases. Repeatable.",
)
@click.option("--hours", default=650.0, help="The length of the largest library.")
@click.option("--songs", type=_COUNT, default=10_000, help="Its number of songs.")
@click.option("--sample", type=_COUNT, default=10, help="Phrases per condition among the copies.")
@click.option("--plot", "picture", type=click.Path(path_type=Path), help="Draw the figures here.")
def main(
    folder: Path,
    music: Path,
    work: Path,
    parts: tuple[str, ...],
    names: tuple[str, ...],
    sung: tuple[tuple[Path, Path], ...],
    hours: float,
    songs: int,
    sample: int,
    picture: Path | None,
) -> None:
    sung_indexes = [index for _, index in sung]
    libraries, figures = Libraries(work, folder / "library", music, sung_indexes), Figures(work)

    def report(
        part: str, measure: Callable[[str, qbp.Library], dict[str, float]], *more: Path
    ) -> None:
        for name in names:
            with qbp.Library([libraries.index(name), *more]) as library:
                figures.save(part, name, {HOURS: library.info().hours, **measure(name, library)})
        click.echo(f"### {part}\n\n{figures.table(part)}\n")

    try:
        queries = read_queries(folder)
        timed = choose_queries(queries, sample=N_TIMED)
        phrases = [query.path for query in timed if query.condition in HARD_SIX]
        if "build" in parts:
            libraries.build(hours, songs)
        if "accuracy" in parts:
            report(
                "accuracy",
                lambda name, library: finding.accuracy(
                    library, queries, sample, sample_only=name in NAMES[2:]
                ),
            )
        if "recall" in parts:
            report("recall", lambda _, library: finding.recall(library, phrases))
        if "speed" in parts:
            with qbp.Library(libraries.index("real")) as real:
                rate = querying.peer_seconds_per_hour(real, phrases[::N_TIMED])
            with TemporaryDirectory(prefix="qbp-scale-") as scratch:
                kinds = querying.phrases_by_kind(timed, libraries.music, Path(scratch))
                report(
                    "speed",
                    lambda _, it: querying.speed(it, phrases, kinds, rate * it.info().hours),
                )
        if "hidden" in parts and sung:
            asked = [q for own, _ in sung for q in choose_queries(read_queries(own), sample=sample)]
            with qbp.Library(libraries.index("real")) as real:
                few = [query.path for query in asked[:: 2 * sample]]
                rate = querying.peer_seconds_per_hour(real, few)
            report(
                "hidden",
                lambda _, it: hiding.time_and_accuracy(it, asked, rate * it.info().hours),
                *sung_indexes,
            )
        if "indexing" in parts:
            with TemporaryDirectory(prefix="qbp-scale-") as scratch:
                ratio = adding.ratio_table(music, Path(scratch))  # First, to compile the kernels.
                new = adding.new_songs(music, Path(scratch))
                report("indexing", lambda name, it: adding.upkeep(it, libraries.folders(name), new))
                click.echo(f"{ratio}\n")
        if "limit" in parts:
            with qbp.Library(libraries.index("real")) as real:
                click.echo(f"### limit\n\n{limit.limit_table(real, phrases)}\n")
        if "cluster" in parts:
            costs = overhead.overhead_table(libraries.index("medium"), phrases[:N_TIMED])
            click.echo(f"### cluster\n\n{costs}\n")
    except (qbp.QbpError, CalledProcessError) as error:
        raise click.ClickException(str(error)) from error
    if picture:
        plot.draw(figures, picture)


if __name__ == "__main__":
    main()
