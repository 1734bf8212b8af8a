"""Drop the files that were deleted, and keep those that may only be unplugged."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from qbp.indexing.drives import holds_anything, is_missing, is_mounted
from qbp.indexing.report import IndexReport, Problem
from qbp.store.selection import under
from qbp.store.store import Store


def prune(store: Store, folders: Sequence[Path], report: IndexReport) -> None:
    """Look under `folders`, or everywhere if there are none."""
    by_drive: dict[Path, list[Path]] = defaultdict(list)
    for path, known in store.known_files().items():
        by_drive[known.mount_point].append(path)
    in_scope = _files_under(store, folders, report) if folders else None
    for root, paths in by_drive.items():
        missing = [path for path in paths if is_missing(path)]
        gone = [path for path in missing if in_scope is None or path in in_scope]
        # With no trace of its music, this is another drive or another machine.
        has_traces = len(missing) < len(paths) or any(
            path.parent != root and not is_missing(path.parent) for path in paths
        )
        if is_mounted(root) and has_traces:
            store.remove_files(gone)
            report.removed.extend(gone)
        elif gone:
            report.warnings.append(_kept(_common_folder(gone), len(gone)))


def _files_under(store: Store, folders: Sequence[Path], report: IndexReport) -> set[Path]:
    files, found = store.song_files(), set()
    for folder in folders:
        paths = {song.path for song in under(files, folder)}
        if holds_anything(folder):
            found |= paths
        elif paths:
            report.warnings.append(_kept(folder, len(paths)))
    return found


def _common_folder(paths: Sequence[Path]) -> Path:
    first, last = min(paths), max(paths)
    return next((folder for folder in first.parents if last.is_relative_to(folder)), first.parent)


def _kept(folder: Path, n_files: int) -> Problem:
    files = "its 1 file is" if n_files == 1 else f"its {n_files:,} files are"
    return Problem(
        folder,
        f"{folder}: may be on a drive that is unplugged, so {files} kept in the index. "
        "If it has moved or gone for good, use `qbp relocate` or `qbp remove`.",
    )
