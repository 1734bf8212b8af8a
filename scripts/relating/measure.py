"""Measure `qbp related` on a set that `scripts.relating.labelled_set` made.

python -m scripts.relating.measure SET --among OTHER.db

Songs of the other index, if one is named, are asked about too. For those, only an answer in
another folder counts as a false alarm, since one album's pieces may well share their themes.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from time import perf_counter

import click
import numpy as np

import qbp
from qbp.runtime.threads import map_in_order
from scripts.benchmarking.calibration import PLOT, draw
from scripts.benchmarking.markdown import table
from scripts.relating.pairs import questions

N_TIMED, TIMED_S, TOLERANCE_S = 3, 240, 1.0

Answers = dict[Path, list[qbp.RelatedSong]]


def is_placed(song: qbp.RelatedSong, planted: list[float]) -> bool:
    """Whether a passage starts within a second of the riff in both songs."""
    return any(
        max(abs(each.query_start - planted[0]), abs(each.start - planted[2])) <= TOLERANCE_S
        for each in song.passages
    )


def outcome(path: Path, found: list[qbp.RelatedSong], riffs: dict[str, list[float]]) -> list[bool]:
    """Whether its partner is first, confident too, and well placed too; and whether another is."""
    first = next((song for song in found[:1] if song.song.name == path.name), None)
    is_sure = first is not None and first.confident
    riff = riffs.get(path.stem)
    others = [
        song for song in found if song.song.name != path.name and song.song.parent != path.parent
    ]
    return [
        first is not None,
        is_sure,
        bool(first and is_sure and riff and is_placed(first, riff)),
        any(song.confident for song in others),
    ]


def time_table(library: qbp.Library, songs: list[qbp.Song]) -> str:
    """Songs of about four minutes, each against one query for eight seconds of its own lead-in."""
    rows = []
    for song in sorted(songs, key=lambda song: abs(song.duration - TIMED_S))[:N_TIMED]:
        library.search(song.path, start=60, end=68)
        began = perf_counter()
        for start in (60, 100, 140):
            library.search(song.path, start=start, end=start + 8)
        query_s, began = (perf_counter() - began) / 3, perf_counter()
        library.related(song)
        related_s = perf_counter() - began
        rows.append(
            [
                f"{song.duration:.0f}",
                f"{related_s:.1f}",
                f"{query_s:.2f}",
                f"{related_s / query_s:.0f}",
            ]
        )
    return table(["Song, s", "Related, s", "One query, s", "Ratio"], *rows)


def agreement_table(answers: Answers, asked: Iterable[Path]) -> str:
    """Of the pairs with one of these songs that either direction finds, those that both do."""
    found = {(path, song.song) for path, own in answers.items() for song in own if song.confident}
    pairs = {frozenset(pair) for pair in found if set(pair) & set(asked) and pair[1] in answers}
    n_same = sum((a, b) in found and (b, a) in found for a, b in pairs)
    return table(["Pairs that either direction finds", "Both do"], [len(pairs), n_same])


def calibration_table(answers: Answers, asked: dict[Path, str]) -> str:
    rows = [
        (song.confidence, song.song.name == path.name and kind != "stock")
        for path, kind in asked.items()
        for song in answers[path]
        if song.song.parent != path.parent or kind != "real"
    ]
    return draw({"related songs": np.array(rows, float)}, PLOT)


@click.command(help=__doc__)
@click.argument("folder", metavar="SET", type=click.Path(exists=True, path_type=Path))
@click.option("--among", type=click.Path(exists=True, path_type=Path))
@click.option("--seed", default=1, help="Chooses the other index's songs to ask about.")
def main(folder: Path, among: Path | None, seed: int) -> None:
    asked = questions(folder := folder.resolve(), among, seed)
    with qbp.Library(folder / "queries.db") as library:
        library.add(folder / "queries")
    riffs = json.loads((folder / "riffs.json").read_text(encoding="utf-8"))
    indexes = folder / "library.db", folder / "queries.db", *filter(None, [among])
    with qbp.Library(indexes) as library:

        def ask(paths: list[Path]) -> Answers:
            found = map_in_order(
                lambda path: library.related(path, top=8, jobs=1), paths, jobs=None
            )
            return dict(zip(paths, found, strict=True))

        answers, outcomes = ask(list(asked)), defaultdict(list)
        for path, kind in asked.items():
            outcomes[kind].append(outcome(path, answers[path], riffs))
        header = ["Kind", "Songs", "First", "And confident", "And placed", "Another is confident"]
        rows = ([kind, len(own), *np.sum(own, axis=0)] for kind, own in outcomes.items())
        click.echo(f"{library.info().hours:.1f} hours\n\n{table(header, *rows)}\n")
        click.echo(f"{calibration_table(answers, asked)}\n")
        others = {song.song for own in answers.values() for song in own if song.confident}
        others |= {folder / "library" / path.name for path in asked if path.stem in riffs}
        answers |= ask(sorted(others - answers.keys()))
        click.echo(f"{agreement_table(answers, asked)}\n")
        if real := [path for path, kind in asked.items() if kind == "real"]:
            click.echo(time_table(library, library.songs(only=real)))


if __name__ == "__main__":
    main()
