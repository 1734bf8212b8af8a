"""Check an index, and follow its files to another place."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath

from qbp.errors import SettingError
from qbp.indexing.drives import mount_point
from qbp.indexing.report import Problem, Progress, Tally
from qbp.store.store import Store
from qbp.text.paths import split_tune

_USUAL_FEATURES = ("spectrogram", "activations", "summary")
_WINDOWS_ROOT = re.compile(r"[A-Za-z]:[\\/]|\\\\")


def check(stores: Sequence[Store], progress: Callable[[Progress], None] | None) -> list[Problem]:
    """A problem for each file whose song cannot be read back."""
    for store in stores:
        store.check_structure()
    songs = [(store, song) for store in stores for song in store.sources()]
    tally = Tally("Checking", [song.n_bytes for _, song in songs], progress)
    problems = []
    for store, song in songs:
        if damaged := store.damaged_features(song.song_id, _USUAL_FEATURES):
            place = store.path if len(stores) > 1 else "the index"
            fault = f"has damaged data in {place} ({', '.join(damaged)})."
            problems += [Problem(path, f"{path}: {fault}") for path in song.files]
        tally.count(song.n_bytes, song.path)
    return sorted(problems, key=lambda problem: problem.path)


def relocate(store: Store, old: str, new: str) -> list[Path]:
    """Give the files under `old` their paths under `new`, and return those."""
    if not old:  # It would mean the working folder.
        raise SettingError("The old path is empty. Name the folder where the songs were.")
    if not os.path.exists(new):  # noqa: PTH110
        raise SettingError(
            f"{new}: no such file or folder. Name the place where the songs now are."
        )
    target = Path(os.path.realpath(new))
    # The index may come from another system, whose paths mean nothing to this one.
    spell = PureWindowsPath if _WINDOWS_ROOT.match(old) else PurePosixPath
    forms = [old] if spell(old).is_absolute() else [os.path.abspath(old)]  # noqa: PTH100
    sources = [spell(form) for form in (*forms, os.path.realpath(old))]

    def destination(stored: str) -> tuple[Path, Path] | None:
        file, tune = split_tune(stored)
        for source in sources:
            if spell(file).is_relative_to(source):
                path = Path(f"{target.joinpath(*spell(file).relative_to(source).parts)}{tune}")
                return path, mount_point(path)
        return None

    return store.relocate(destination)
