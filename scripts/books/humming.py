"""MIREX's query by humming: real hums against MIR-QBSH's 48 MIDI files among 2,000 Essen tunes.

python -m scripts.books.humming QBSH ESSEN OUT [--sung SET] [--among INDEX]

QBSH holds midiFile/ and folders of recordings, and ESSEN is music21's corpus/essenFolksong.
"""

from __future__ import annotations

import csv
import random
import re
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

import qbp
from qbp.evaluation.labelled import read_queries
from qbp.text.encodings import decode
from scripts.benchmarking.markdown import table

N_TUNES = 2000
_PATH = click.Path(exists=True, resolve_path=True, path_type=Path)
_HEADER = "Hums", "Number", "First", "Top ten", "Sure and first", "False alarms", "Core-s each"


def write_book(folder: Path, path: Path, n_tunes: int, seed: int = 0) -> None:
    """So many tunes from the folder's ABC files, numbered afresh."""
    files = sorted(file for file in folder.glob("*.abc") if not file.name.startswith("test"))
    tunes = [t for f in files for t in re.split(r"(?m)^X:.*$", decode(f.read_bytes()))[1:]]
    chosen = random.Random(seed).sample(tunes, n_tunes)
    path.write_text("".join(f"X:{n}{tune}\n" for n, tune in enumerate(chosen, 1)), "utf-8")


def measured(library: qbp.Library, hums: Mapping[Path, str], book: Path) -> list:
    """`hums` name their MIDI files. False alarms are counted among the book's tunes alone."""
    present = _compared(library, hums, book.parent)
    absent = _compared(library, dict.fromkeys(hums, ""), book.parent, only=book)
    shares = present["song@1"], present["song@10"], present["sure@1"], absent["false_alarm"]
    seconds = present["core_seconds_per_query"]
    return [len(hums), *(f"{100 * share:.0f}" for share in shares), f"{seconds:.2f}"]


def _compared(library: qbp.Library, hums: Mapping[Path, str], out: Path, only: Any = None) -> dict:
    with (labels := out / "hums.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("query", "song"), *hums.items()])
    return qbp.compare(labels, "gap", index=library.paths, only=only, top=200)["summaries"][-1]


@click.command(help=__doc__)
@click.argument("qbsh", type=_PATH)
@click.argument("essen", type=_PATH)
@click.argument("out", type=click.Path(file_okay=False, resolve_path=True, path_type=Path))
@click.option("--sung", type=_PATH, help="A labelled set of its hums, measured beside the others.")
@click.option("--n-hums", default=200, help="How many of the recordings under QBSH to take.")
@click.option("--among", type=_PATH, help="An index of audio, to time the same hums in.")
def main(
    qbsh: Path, essen: Path, out: Path, sung: Path | None, n_hums: int, among: Path | None
) -> None:
    out.mkdir(parents=True, exist_ok=True)
    write_book(essen, book := out / "essen.abc", N_TUNES)
    recordings = sorted(qbsh.rglob("000[0-9][0-9].wav"))
    chosen = random.Random(0).sample(recordings, min(n_hums, len(recordings)))
    sets = {"MIR-QBSH": {path: f"{path.stem}.mid" for path in chosen}} if chosen else {}
    if sung:
        sets["`sung`"] = {q.path: f"{q.truth[0].song[4:9]}.mid" for q in read_queries(sung)}
    (index := out / "library.db").unlink(missing_ok=True)
    with qbp.Library(index) as library:
        began = time.perf_counter()
        report = library.add([book, qbsh / "midiFile"])
        seconds, info = time.perf_counter() - began, library.info()
        click.echo(
            f"{info.n_songs:,} songs of {info.hours:.1f} hours took {seconds:.0f} s and "
            f"{info.file_bytes / 1e6:.0f} MB, and {len(report.failures)} failed.\n"
        )
        rows = [[name, *measured(library, hums, book)] for name, hums in sets.items()]
    click.echo(table(_HEADER, *rows))
    if among:
        click.echo(f"\n{_among_audio(among, info.hours, list(sets.popitem()[1]), out)}")


def _among_audio(index: Path, hours: float, hums: Sequence[Path], out: Path) -> str:
    with qbp.Library(index) as library:
        songs: list[qbp.Song] = []
        total = 0.0
        for song in library.songs():
            if total < hours:
                songs, total = [*songs, song], total + song.duration / 3600
        row = _compared(library, dict.fromkeys(hums, ""), out, only=songs)
    seconds = row["core_seconds_per_query"]
    return f"Among {total:.1f} hours of audio, the last row's hums take {seconds:.2f} core-s each."


if __name__ == "__main__":
    main()
