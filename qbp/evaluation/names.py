"""From the names in labels and results, perhaps written on another system, to files and songs."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path, PurePath, PureWindowsPath
from typing import TYPE_CHECKING

from qbp.errors import QbpError
from qbp.text.paths import expand_home, folded, split_tune

if TYPE_CHECKING:
    from qbp.library.library import Library
    from qbp.store.records import Song

# Makes an error that says where the name stands, from its cause.
Blame = Callable[[str], QbpError]


class Names:
    """Finds known files by path, or by the end of their path. The texts are for errors."""

    def __init__(self, paths: Iterable[Path], place: str, advice: str, noun: str = "song") -> None:
        self.paths: set[Path] = set()
        self.durations: dict[Path, float] = {}
        self._place, self._advice, self._noun = place, advice, noun
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        for path in paths:
            self._add(path)

    def find(self, folder: Path, label: str) -> list[Path]:
        """The files that `label` may mean, each under the path that its hits will have."""
        if (file := find_file(folder, label)) and (known := self.of_file(file)):
            return [known]
        *folders, name = _parts(label)
        return [
            path for path in self._by_name.get(name, ()) if _n_shared(path, folders) == len(folders)
        ]

    def of_file(self, file: Path) -> Path | None:
        try:
            spellings = file.resolve(), file.parent.resolve() / file.name
        except UnicodeEncodeError:  # A mere label, which no file can have in this locale.
            spellings = file, file
        return next((path for path in spellings if path in self.paths), None)

    def labelled(self, folder: Path, label: str, blame: Blame) -> Path:
        """The one file that a label means."""
        return self._only(self.find(folder, label), label, blame)

    def reported(self, folder: Path, label: str, blame: Blame) -> Path:
        """The one file that another program means."""
        return self._only(self.find_moved(folder, label), label, blame)

    def find_moved(self, folder: Path, label: str) -> list[Path]:
        """As `find`, but a whole path may be another machine's, of which only the end agrees."""
        if found := self.find(folder, label):
            return found
        *folders, name = _parts(label)
        is_whole = bool(PureWindowsPath(label).root) or ".." in folders
        stem = PurePath(name).stem  # The labels may have left the extension out.
        bare = [path for path in self._by_name.get(stem, ()) if folded(path.name) == stem]
        shared = {
            path: n_shared
            for path in self._by_name.get(name) or bare
            if (n_shared := _n_shared(path, folders)) == len(path.parent.parts) or is_whole
        }
        return [path for path, n_shared in shared.items() if n_shared == max(shared.values())]

    def _only(self, found: list[Path], label: str, blame: Blame) -> Path:
        if len(found) == 1:
            return found[0]
        named = f"the {self._noun} {label!r}"
        if found:
            raise blame(f"{named} may be {found[0]} or {found[1]}. Give its folder.")
        name, missing = _parts(label)[-1], f"{named} is not in {self._place}"
        if near := self._by_name.get(name):
            raise blame(f"{missing}, which has {near[0]}. Correct or drop the folder.")
        if near := self._by_name.get(PurePath(name).stem):
            raise blame(f"{missing}, which has {near[0]}. Correct or drop the extension.")
        raise blame(f"{missing}. {self._advice}")

    def _add(self, path: Path) -> Path:
        if path not in self.paths:
            self.paths.add(path)
            # The tunes of a book differ only after its extension.
            stem = path.name if split_tune(path)[1] else path.stem
            for name in {folded(path.name), folded(stem)}:
                self._by_name[name].append(path)
        return path


class SongNames(Names):
    """The songs of an index. A copy of a song's file means that song."""

    def __init__(self, library: Library, songs: Sequence[Song] | None = None) -> None:
        self._library = library
        songs = library.songs() if songs is None else songs
        self._by_id = {song.id: song.path for song in songs}
        super().__init__(
            self._by_id.values(),
            "the index",
            "Add it with `qbp index`, or name another index with --index.",
        )
        self.durations = {song.path: song.duration for song in songs}

    def of_file(self, file: Path) -> Path | None:
        if known := super().of_file(file):
            return known
        return next((self._by_id.get(song.id) for song in self._library.songs(only=file)), None)


class UnlistedNames(Names):
    """Where nothing lists the songs, a name that has not come up yet is one more song."""

    def __init__(self) -> None:
        super().__init__((), "the labels", "Check its name.")

    def labelled(self, folder: Path, label: str, blame: Blame) -> Path:
        if file := find_file(folder, label):
            return self._add(file.resolve())
        return self._only(self.find(folder, label) or [self._add(_as_path(label))], label, blame)

    def reported(self, folder: Path, label: str, blame: Blame) -> Path:
        return self._only(self.find_moved(folder, label) or [_as_path(label)], label, blame)


def _as_path(label: str) -> Path:
    return Path(label.replace("\\", "/"))


def _parts(label: str) -> tuple[str, ...]:
    return _as_path(folded(label)).parts or ("",)


def _n_shared(path: Path, folders: list[str]) -> int:
    """How many of these folders, from the innermost, the path lies in."""
    own = [folded(part) for part in reversed(path.parent.parts)]
    return len(os.path.commonprefix([own, folders[::-1]]))  # noqa: RUF071


def find_file(folder: Path, label: str) -> Path | None:
    """The file at `label` from `folder`, despite backslashes, letter case and Unicode forms."""
    if os.path.isfile(folder / label):  # noqa: PTH113  # `Path.is_file` raises for a long name.
        return folder / label
    path = folder
    for part in PurePath(expand_home(label.replace("\\", "/"))).parts:
        if not os.path.exists(path / part):  # noqa: PTH110
            try:
                (part,) = (p.name for p in path.iterdir() if folded(p.name) == folded(part))
            except (OSError, ValueError):
                return None
        path /= part
    return path if path.is_file() else None
