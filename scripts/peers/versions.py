"""Print the whole-song labels of a set from `scripts.relating.labelled_set`.

python -m scripts.peers.versions SET > SET/groups.csv

Songs that share only a riff or a stock figure are no versions, and stay as wrong answers.
"""

import csv
import sys
from pathlib import Path

import click

VERSIONS = ("arrangement", "take")
# MIR-1K gives davidson_3 another song's lyrics, and the takes were paired by those.
_MISPAIRED = {"queries/take/take9.wav": "take1"}


@click.command(help=__doc__)
@click.argument("folder", metavar="SET", type=click.Path(exists=True, path_type=Path))
def main(folder: Path) -> None:
    rows = csv.writer(sys.stdout, lineterminator="\n")
    rows.writerow(["song", "group", "condition"])
    for path in sorted(folder.rglob("*.wav")):
        song = path.relative_to(folder).as_posix()
        group = path.stem if path.stem.startswith(VERSIONS) else ""
        rows.writerow([song, _MISPAIRED.get(song, group), path.parent.name])


if __name__ == "__main__":
    main()
