"""`qbp index`: add songs to the library."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import click

import qbp
from qbp.cli.options import ANY_PATH, index_option, jobs_option
from qbp.cli.progress import Meter
from qbp.cli.terminal import count, tell


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=ANY_PATH)
@index_option
@jobs_option
def index(paths: tuple[str, ...], index_path: Path | None, jobs: int | None) -> None:
    """Add audio files and folders to the library.

    Songs that have not changed are skipped, so run it again after adding music, or after an
    interruption. A bad file is reported and the rest go on.

    \b
    qbp index ~/Music
    """
    with qbp.Library(index_path) as library:
        report = add_songs(library, paths, jobs)
    if report.failures:
        raise SystemExit(1)


def add_songs(
    library: qbp.Library, paths: Sequence[str | Path], jobs: int | None
) -> qbp.IndexReport:
    """Index with progress, and say what became of the files."""
    told: set[qbp.Problem] = set()
    with Meter("Indexing") as meter:

        def show(progress: qbp.Progress) -> None:
            share = progress.bytes_done / max(progress.bytes_total, 1)
            meter.update(progress.files_done, progress.files_total, share)
            if progress.problem:
                told.add(progress.problem)
                with meter.hidden():
                    tell(progress.problem.message)

        report = library.add(paths, jobs=jobs, progress=show)
    for problem in report.failures + report.warnings:
        if problem not in told:
            tell(problem.message)
    tell(_summary(report))
    return report


def _summary(report: qbp.IndexReport) -> str:
    outcomes = {
        "added": len(report.added),
        "updated": len(report.updated),
        "unchanged": len(report.unchanged),
        "failed": len(report.failures),
    }
    parts = [f"{count(n, 'file')} {name}" for name, n in outcomes.items() if n]
    return f"{', '.join(parts)}." if parts else "Found no audio files there. Check the path."
