"""MIREX's query by humming: real hums against MIR-QBSH's 48 MIDI files among 2,000 Essen tunes.

python -m scripts.books.humming QBSH ESSEN OUT [--sung SET] [--among INDEX]

QBSH holds midiFile/ and folders of recordings, and ESSEN is music21's corpus/essenFolksong.
"""

from __future__ import annotations

import random
import re
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean

import click

import qbp
from qbp.evaluation.labelled import read_queries
from qbp.results import is_in_likely_song
from qbp.text.encodings import decode
from scripts.benchmarking.markdown import table

N_TUNES = 2000
_PATH = click.Path(exists=True, resolve_path=True, path_type=Path)
_HEADER = "Hums", "Number", "First", "Top ten", "Sure and first", "False alarms", "Seconds each"


def write_book(folder: Path, path: Path, n_tunes: int, seed: int = 0) -> None:
    """So many tunes from the folder's ABC files, numbered afresh."""
    files = sorted(file for file in folder.glob("*.abc") if not file.name.startswith("test"))
    tunes = [t for f in files for t in re.split(r"(?m)^X:.*$", decode(f.read_bytes()))[1:]]
    chosen = random.Random(seed).sample(tunes, n_tunes)
    path.write_text("".join(f"X:{n}{tune}\n" for n, tune in enumerate(chosen, 1)), "utf-8")


def measured(library: qbp.Library, hums: Mapping[Path, str], wrong: Sequence[qbp.Song]) -> list:
    """`hums` name their MIDI files. False alarms are counted among the `wrong` songs alone."""
    library.search(next(iter(hums)))
    began = time.perf_counter()
    results = list(library.search_many(hums, top=200))
    seconds, rows = (time.perf_counter() - began) / len(hums), []
    absent = library.search_many(hums, only=wrong)
    for name, result, without in zip(hums.values(), results, absent, strict=True):
        songs = list(dict.fromkeys(hit.song.name for hit in result.hits))
        is_sure = name in songs[:1] and is_in_likely_song(result.hits[0])
        alarms = any(map(is_in_likely_song, without.hits))
        rows.append((name in songs[:1], name in songs[:10], is_sure, alarms))
    shares = (f"{100 * fmean(each):.0f}" for each in zip(*rows, strict=True))
    return [len(hums), *shares, f"{seconds:.2f}"]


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
        wrong = library.songs(only=book)
        rows = [[name, *measured(library, hums, wrong)] for name, hums in sets.items()]
    click.echo(table(_HEADER, *rows))
    if among:
        click.echo(f"\n{_among_audio(among, info.hours, list(sets.popitem()[1]))}")


def _among_audio(index: Path, hours: float, hums: Sequence[Path]) -> str:
    with qbp.Library(index) as library:
        songs, total = [], 0.0
        for song in library.songs():
            if total < hours:
                songs, total = [*songs, song], total + song.duration / 3600
        library.search(hums[0], only=songs)
        began = time.perf_counter()
        list(library.search_many(hums, only=songs, top=200))
        seconds = (time.perf_counter() - began) / len(hums)
    return f"Among {total:.1f} hours of audio, the last row's hums take {seconds:.2f} s each."


if __name__ == "__main__":
    main()
