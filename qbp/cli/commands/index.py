"""`qbp index`: add songs to the library."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import click

import qbp
from qbp.cli.first_run import compile_if_needed
from qbp.cli.options import (
    ANY_PATH,
    jobs_option,
    one_index_option,
    scheduler_option,
    scores_option,
    with_piped_paths,
)
from qbp.cli.progress import shown_progress
from qbp.cli.terminal import count, tell
from qbp.export.wording import scores_left_out
from qbp.text.paths import expand_home, split_tune


@click.command()
@click.argument("paths", metavar="[PATH]...", nargs=-1, type=ANY_PATH, callback=with_piped_paths)
@one_index_option
@click.option(
    "--prune",
    is_flag=True,
    help="Drop the songs whose files are gone from PATH, or from anywhere if none is given. "
    "Those on an unplugged drive stay.",
)
@scores_option
@click.option(
    "--feature",
    "features",
    multiple=True,
    metavar="NAME",
    help="Compute a feature, or those of a method, now rather than on first use. Can be repeated.",
)
@click.option(
    "--refresh",
    is_flag=True,
    help="With no PATH, just bring the songs up to date with this version. Needs no audio.",
)
@click.option(
    "--code-page",
    metavar="NAME",
    help="Read the old tags under PATH in this encoding, such as gbk or cp1250, and do not guess.",
)
@jobs_option
@scheduler_option
def index(
    paths: tuple[str | Path, ...],
    index_paths: tuple[Path, ...],
    scheduler: str | None,
    prune: bool,
    scores: bool,
    features: tuple[str, ...],
    refresh: bool,
    code_page: str | None,
    jobs: int | None,
) -> None:
    """Add audio files, scores, folders and M3U playlists to the library.

    Songs that have not changed are skipped, so run it again after adding music, or after an
    interruption. A bad file is reported and the rest go on. - reads paths from standard input.
    A MIDI, MusicXML or ABC file is a song too, and so is each tune of a book.

    \b
    qbp index ~/Music
    qbp index ~/Music --prune
    qbp index reels.abc suite.mxl
    """
    if not (paths or (not code_page and (prune or features or refresh))):
        raise click.UsageError("Name the files or folders to index, as in: qbp index ~/Music")
    with qbp.Library(index_paths, scheduler=scheduler) as library:
        if any(map(os.path.exists, paths)):
            compile_if_needed()
        report = add_songs(
            library, paths, jobs, prune=prune, scores=scores, features=features, code_page=code_page
        )
    if report.failures or (paths and not prune and not _has_songs(report)):
        raise SystemExit(1)


def add_songs(
    library: qbp.Library,
    paths: Sequence[str | Path],
    jobs: int | None,
    *,
    prune: bool = False,
    scores: bool = False,
    features: Sequence[str] = (),
    code_page: str | None = None,
) -> qbp.IndexReport:
    """Index with progress, and say what became of the files."""
    told: set[qbp.Problem | None] = set()
    with shown_progress() as show:

        def note(progress: qbp.Progress) -> None:
            told.add(progress.problem)
            show(progress)

        report = library.add(
            paths,
            prune=prune,
            scores=scores,
            features=features,
            code_page=code_page,
            jobs=jobs,
            progress=note,
        )
    for problem in report.failures + report.warnings:
        if problem not in told:
            tell(problem.message)
    if paths and not (report.failures or report.removed or _has_songs(report)):
        tell(_why_no_songs(paths))
    if report.left_out:
        tell(scores_left_out(len(report.left_out)))
    if summary := _summary(report) or ("" if paths else "The index is up to date."):
        tell(summary)
    return report


def _has_songs(report: qbp.IndexReport) -> bool:
    return any((report.added, report.updated, report.moved, report.unchanged))


def _why_no_songs(paths: Sequence[str | Path]) -> str:
    from qbp.indexing.indexer import kinds_under

    names, kinds = ", ".join(map(str, paths)), kinds_under(map(expand_home, paths))
    if not kinds:
        return f"{names}: holds no audio files, nor any others. Check the path."
    listed = "; ".join(f"{n:,} that {'is' if n == 1 else 'are each'} {kind}" for kind, n in kinds)
    return f"{names}: holds no audio files. qbp skipped {listed}. Name a folder of music."


def _summary(report: qbp.IndexReport) -> str:
    outcomes = {
        "added": len(report.added),
        "updated": len(report.updated),
        "moved": len(report.moved),
        "removed": len(report.removed),
        "refreshed": len(report.refreshed),
        "unchanged": len(set(report.unchanged) - set(report.refreshed)),
        "failed": len(report.failures),
    }
    seen = *report.added, *report.updated, *report.unchanged, *report.moved, *report.removed
    noun = "song" if any(split_tune(path)[1] for path in seen) else "file"
    parts = [f"{count(n, noun)} {name}" for name, n in outcomes.items() if n]
    return f"{', '.join(parts)}." if parts else ""
