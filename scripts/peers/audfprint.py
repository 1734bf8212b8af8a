"""Run Dan Ellis's audfprint on a set of samples, and write its hits for `qbp compare --results`.

python -m scripts.peers.audfprint AUDFPRINT_PY SAMPLES SOUNDTRACKS OUT.csv [ITS OPTIONS]

It gets the songs that qbp searches. The time includes loading its table once.
"""

from __future__ import annotations

import csv
import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from qbp.evaluation.labelled import read_queries
from scripts.fitting.lead_stems import soundtracks_in

_PATH = click.Path(exists=True, resolve_path=True, path_type=Path)
_MATCHED = re.compile(
    r"^Matched (.+) ([\d.]+) sec \d+ raw hashes as (.+) at +(-?[\d.]+) s with +(\d+)", re.MULTILINE
)


@click.command(help=__doc__, context_settings={"ignore_unknown_options": True})
@click.argument("program", metavar="AUDFPRINT_PY", type=_PATH)
@click.argument("folder", metavar="SAMPLES", type=_PATH)
@click.argument("soundtracks", type=_PATH)
@click.argument("out", type=click.Path(dir_okay=False, path_type=Path))
@click.argument("options", nargs=-1, type=click.UNPROCESSED)
def main(program: Path, folder: Path, soundtracks: Path, out: Path, options: list[str]) -> None:
    outside = (folder / "outside.txt").read_text(encoding="utf-8").splitlines()
    songs = [path for path in soundtracks_in(soundtracks) if str(path) not in outside]
    queries = [query.path for query in read_queries(folder)]
    with TemporaryDirectory() as scratch:
        table = "--dbase", f"{scratch}/table.pklz"

        def run(action: str, *arguments: str | Path) -> str:
            command: list[str | Path] = [program, action, *table, *options, *arguments]
            return subprocess.check_output([sys.executable, *command], text=True)

        run("new", *songs, *sorted(folder.glob("library/*")))
        before = _children_seconds()
        printed = run("match", "--max-matches", "10", *queries)
        seconds = (_children_seconds() - before) / len(queries)
    with out.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["query", "core_seconds", "song", "score", "start", "end"])
        rows.writerows([query, seconds] for query in queries)
        for query, length, song, start, n_hashes in _MATCHED.findall(printed):
            rows.writerow([query, seconds, song, n_hashes, start, float(start) + float(length)])


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


if __name__ == "__main__":
    main()
