"""`qbp index`: add songs to the library."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import click

import qbp
from qbp.cli.options import ANY_PATH, index_option, jobs_option
from qbp.cli.progress import shown_progress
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
    told: set[qbp.Problem | None] = set()
    with shown_progress() as show:

        def note(progress: qbp.Progress) -> None:
            told.add(progress.problem)
            show(progress)

        report = library.add(paths, jobs=jobs, progress=note)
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
