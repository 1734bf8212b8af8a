"""Measure qbp as labelled sets are hidden among the songs in MUSIC, and then among altered copies.

SET is a labelled set of instrumental songs, which joins MUSIC and gives the phrases of a batch.
The indexes and the figures are kept in WORK, so that each part can run alone.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from subprocess import CalledProcessError
from tempfile import TemporaryDirectory

import click
from scaling import adding, hosts, limit, overhead, querying
from scaling.figures import HOURS, Figures
from scaling.libraries import NAMES, Libraries

import qbp
from qbp.evaluation.choosing import choose_queries
from qbp.evaluation.labelled import Query, read_queries
from qbp.evaluation.measures import HARD_SIX
from qbp.notation.midi import is_midi

PARTS = "build", "search", "live", "batch", "process", "indexing", "limit"
ON_REQUEST = "full-scan", "memory", "cluster", "hosts"
N_FOR_PEER, N_LIVE = 6, 10
_FOLDER = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)
_COUNT = click.IntRange(min=1)


@dataclass(frozen=True)
class Parts:
    """`asked` are the phrases of the sung sets, and `played` those of the instrumental one."""

    libraries: Libraries
    figures: Figures
    names: tuple[str, ...]
    asked: list[Query]
    played: list[Path]
    scratch: Path

    def search(self, *, against_full_scan: bool) -> None:
        rate = self._peer_rate([query.path for query in self.asked])

        def measure(_: str, library: qbp.Library) -> dict[str, float]:
            found = querying.time_each(library, self.asked)
            figures = querying.speed_and_accuracy(found, rate * library.info().hours)
            library.close()
            return figures | (
                querying.loss_to_the_prefilter(library, found) if against_full_scan else {}
            )

        self._report("search", measure, *self.libraries.sung)

    def memory(self) -> None:
        self._report("memory", lambda _, it: querying.memory(it, self.asked), *self.libraries.sung)

    def live(self) -> None:
        sung = _some([query for query in self.asked if not is_midi(query.path)], N_LIVE)
        self._report("live", lambda _, it: querying.live_looks(it, sung), *self.libraries.sung)

    def batch(self) -> None:
        rate = self._peer_rate(self.played)
        self._report("batch", lambda _, it: querying.batch(it, self.played, rate * it.info().hours))

    def process(self) -> None:
        self._report("process", lambda _, it: adding.processes(it, self.played[0], self._new[0]))

    def indexing(self) -> None:
        ratio = adding.ratio_table(self.libraries.others, self.scratch)
        folders = self.libraries.folders
        self._report("indexing", lambda name, it: adding.upkeep(it, folders(name), self._new))
        click.echo(f"{ratio}\n")

    def limit(self) -> None:
        with qbp.Library(self.libraries.index("real")) as real:
            click.echo(f"### limit\n\n{limit.limit_table(real, _some(self.played, 18))}\n")

    def cluster(self) -> None:
        costs = overhead.overhead_table(self.libraries.index("medium"), _some(self.played, 3))
        click.echo(f"### cluster\n\n{costs}\n")

    def hosts(self) -> None:
        """An absent phrase takes longest, which leaves time to cut a worker off."""
        phrase = min(self.asked, key=lambda query: len(query.truth)).path
        indexes = [self.libraries.index(self.names[-1]), *self.libraries.sung]
        click.echo(f"### hosts\n\n{hosts.hosts_table(indexes, phrase)}")

    @cached_property
    def _new(self) -> list[Path]:
        return adding.new_songs(self.libraries.others, self.scratch)

    def _peer_rate(self, phrases: list[Path]) -> float:
        with qbp.Library(self.libraries.index("real")) as real:
            return querying.peer_seconds_per_hour(real, _some(phrases, N_FOR_PEER))

    def _report(
        self, part: str, measure: Callable[[str, qbp.Library], dict[str, float]], *more: Path
    ) -> None:
        for name in self.names:
            with qbp.Library([self.libraries.index(name), *more]) as library:
                figures = {HOURS: library.info().hours, **measure(name, library)}
            self.figures.save(part, name, figures)
        click.echo(f"### {part}\n\n{self.figures.table(part)}\n")


def _some(items: list, count: int) -> list:
    return items[:: max(len(items) // count, 1)][:count]


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("folder", metavar="SET", type=_FOLDER)
@click.argument("music", type=_FOLDER)
@click.argument("work", type=click.Path(file_okay=False, resolve_path=True, path_type=Path))
@click.option(
    "--part",
    "parts",
    multiple=True,
    type=click.Choice(PARTS + ON_REQUEST),
    default=PARTS,
    help="Repeatable.",
)
@click.option(
    "--library",
    "names",
    multiple=True,
    type=click.Choice(NAMES),
    default=NAMES[1:],
    help="Repeatable.",
)
@click.option(
    "--sung",
    multiple=True,
    type=(_FOLDER, click.Path(exists=True, dir_okay=False, resolve_path=True, path_type=Path)),
    metavar="SET INDEX",
    help="A labelled set of sung songs, and its index. Half of the copies are made from these, "
    "and their phrases are the ones asked. Repeatable.",
)
@click.option("--hours", default=650.0, help="The length of the largest library.")
@click.option("--songs", type=_COUNT, default=10_000, help="Its number of songs.")
@click.option("--sample", type=_COUNT, default=20, help="Phrases per condition.")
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
    libraries = Libraries(work, folder / "library", music, [index for _, index in sung])
    try:
        own = choose_queries(read_queries(folder), sample=sample)
        played = [query.path for query in own if query.condition in HARD_SIX]
        asked = [q for each, _ in sung for q in choose_queries(read_queries(each), sample=sample)]
        if "build" in parts:
            libraries.build(hours, songs)
        with TemporaryDirectory(prefix="qbp-scale-") as scratch:
            run = Parts(libraries, Figures(work), names, asked or own, played, Path(scratch))
            if {"search", "full-scan"} & set(parts):
                run.search(against_full_scan="full-scan" in parts)
            for part in (*PARTS[2:], *ON_REQUEST[1:]):
                if part in parts:
                    getattr(run, part)()
    except (qbp.QbpError, CalledProcessError) as error:
        raise click.ClickException(str(error)) from error
    if picture:
        from scaling import plot  # matplotlib would count in the memory that is measured.

        plot.draw(Figures(work), picture)


if __name__ == "__main__":
    main()
