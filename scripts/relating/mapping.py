"""Measure `qbp groups` and `qbp themes`.

python -m scripts.relating.mapping groups SET [--copies FOLDER] [--among INDEX]...
python -m scripts.relating.mapping themes SET

SET comes from scripts.relating.labelled_set, and FOLDER from scripts.relating.copies. Pairs that
lie wholly in the other indexes have no labels. They are counted, and `qbp groups` lists them.
"""

from __future__ import annotations

import json
import time
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from pathlib import Path

import click
import psutil

import qbp
from qbp.results import CONFIDENT
from scripts.benchmarking.markdown import table
from scripts.relating.measure import TOLERANCE_S

_PATH = click.Path(exists=True, resolve_path=True, path_type=Path)
_VERSIONS = "arrangement", "take"
# MIR-1K's davidson_3 has another song's lyrics file, so this pair's label is wrong.
_MISLABELLED = "take9"

Pair = frozenset[Path]


def _pairs(paths: Iterable[Path]) -> set[Pair]:
    return set(map(frozenset, combinations(set(paths), 2)))


def groups_table(groups: Sequence[qbp.Group], folder: Path, copies: Path | None) -> str:
    kinds = {version.song: version.kind for group in groups for version in group.songs}
    found = set().union(*(_pairs(version.song for version in group.songs) for group in groups))
    asked = (path for kind in _VERSIONS for path in folder.glob(f"queries/{kind}/*"))
    found = {pair for pair in found if all(path.stem != _MISLABELLED for path in pair)}
    pairs = ((p, folder / "library" / p.name) for p in asked if p.stem != _MISLABELLED)
    right = {"composition": set(map(frozenset, pairs))}
    sources = json.loads((copies / "copies.json").read_text("utf-8")) if copies else {}
    right["recording"] = {frozenset(map(Path, pair)) for pair in sources.items()}

    def original(pair: Pair) -> Pair:
        return frozenset(Path(sources.get(str(path), path)) for path in pair)

    own = tuple(filter(None, [folder, copies]))
    labelled = {pair for pair in found if any(p.is_relative_to(f) for p in pair for f in own)}
    # A copy belongs with whatever its source does.
    labelled -= {pair for pair in labelled if pair != original(pair) and original(pair) in found}
    rows = []
    for kind, wanted in right.items():
        called = {
            pair
            for pair in labelled
            if (kind == "recording") == all(kinds[p] != "composition" for p in pair)
        }
        rows.append([f"the same {kind}", len(wanted), len(wanted & called), len(called - wanted)])
    unlabelled = f"{len(found - labelled)} more pairs have no labels."
    return f"{table(['Pairs of', 'Number', 'Found', 'Wrongly reported'], *rows)}\n\n{unlabelled}"


def themes_table(themes: Sequence[qbp.Theme], riffs: Mapping[str, list[float]]) -> str:
    """Related songs have one name. Stock figures are really shared, but are no themes."""
    sure = [theme for theme in themes if theme.confidence >= CONFIDENT]
    found, placed = set(), set()
    for theme in sure:
        for name, (asked, _, kept, _) in riffs.items():
            starts = {True: kept, False: asked}
            own = [
                (p.song.parent.name == "library", p) for p in theme.places if p.song.stem == name
            ]
            found |= {name} if len({side for side, _ in own}) == 2 else set()
            near = {side for side, place in own if abs(place.start - starts[side]) <= TOLERANCE_S}
            placed |= {name} if len(near) == 2 else set()
    names = [{place.song.stem for place in theme.places} for theme in sure]
    n_stock = sum(all(name.startswith("stock") for name in own) for own in names)
    n_wrong = sum(len(own) > 1 and not all(n.startswith("stock") for n in own) for own in names)
    header = "Riffs", "Found", "and placed", "Confident themes", "Stock", "Joining unrelated songs"
    return table(header, [len(riffs), len(found), len(placed), len(sure), n_stock, n_wrong])


def _processor_seconds() -> float:
    return sum(psutil.Process().cpu_times()[:4])


@click.command(help=__doc__)
@click.argument("job", type=click.Choice(["groups", "themes"]))
@click.argument("folder", metavar="SET", type=_PATH)
@click.option("--copies", type=_PATH)
@click.option("--among", type=_PATH, multiple=True)
def main(job: str, folder: Path, copies: Path | None, among: tuple[Path, ...]) -> None:
    with qbp.Library(index := folder / "all.db") as library:
        library.add([folder / "library", folder / "queries"])
    indexes = [index, *among]
    if copies:
        with qbp.Library(copies / "all.db") as library:
            library.add(copies)
        indexes.append(library.path)
    with qbp.Library(indexes) as library:
        began, used = time.perf_counter(), _processor_seconds()
        if job == "groups":
            click.echo(groups_table(library.groups(), folder, copies))
        else:
            riffs = json.loads((folder / "riffs.json").read_text("utf-8"))
            click.echo(themes_table(library.themes(top=100), riffs))
        info, seconds = library.info(), time.perf_counter() - began
    click.echo(
        f"\n{info.n_songs} songs of {info.hours:.1f} hours took {seconds:.0f} s, and "
        f"{_processor_seconds() - used:.0f} processor seconds. A second run reads what was kept."
    )


if __name__ == "__main__":
    main()
