"""Tell which kind of labelled set a path is, published data sets included."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from qbp.errors import QbpError
from qbp.evaluation import mir1k, versions
from qbp.evaluation.labelled import Query, read_label_file, read_queries
from qbp.evaluation.names import Names, find_file
from qbp.evaluation.spreadsheet import has_columns, line_error
from qbp.text import encodings

_COVER_LISTS = ("list1.list", "list2.list")
_COVER_SUFFIXES = (".mp3", "", ".wav", ".flac", ".ogg")


class Layout(NamedTuple):
    """`music` is what to index. A set without any goes with the user's own library."""

    music: Sequence[Path]
    read: Callable[[Names], list[Query]]


def layout_of(path: Path, scratch: Path) -> Layout:
    """A set that has to be mixed first is written under `scratch`."""
    if not path.is_dir():
        if versions.is_group_file(path):
            return Layout(versions.grouped_files(path), partial(versions.read_group_file, path))
        if has_columns(path, ["song"]) and not has_columns(path, ["query"]):
            raise QbpError(f"{path}: lacks the columns query or group. Its header needs one.")
        return Layout((), partial(read_label_file, path))
    if (path / "queries.csv").exists():
        return Layout([path / "library"], partial(read_queries, path))
    if (path / "midiFile").is_dir():
        return Layout([path / "midiFile"], partial(_mir_qbsh, path))
    if (path / "Wavfile").is_dir():
        mir1k.write_set(path, scratch / "mir-1k")
        return layout_of(scratch / "mir-1k", scratch)
    for folder in (path, path / "covers32k", path / "coversongs" / "covers32k"):
        if (folder / _COVER_LISTS[0]).exists():
            return _covers80(folder)
    raise QbpError(
        f"{path}: has no queries.csv. Name a labelled set's folder, a CSV, or the folder of "
        "MIR-QBSH (with midiFile), MIR-1K (with Wavfile) or covers80 (with list1.list)."
    )


def _mir_qbsh(root: Path, songs: Names) -> list[Query]:
    """A recording is named after its tune, and its condition is its year's folder."""
    queries = []
    for path in sorted(root.glob("**/year*/person*/[0-9]*.wav")):
        year, person = path.parts[-3:-1]
        if year == "year2009":  # qbp's search for recordings was tuned on the odd singers.
            year += "-even" if person.endswith(tuple("02468")) else "-odd"
        tune = songs.labelled(root, f"midiFile/{path.stem}.mid", partial(_blame, path))
        queries.append(Query(path, year, (versions.anywhere_in(tune),)))
    if not queries:
        raise QbpError(f"{root}: has no recordings. Unpack MIR-QBSH's waveFile beside midiFile.")
    return queries


def _covers80(folder: Path) -> Layout:
    """Each line of one list is a version of the same line of the other."""
    lists = [folder / name for name in _COVER_LISTS]
    first, second = each = list(map(_listed_files, lists))
    if len(first) != len(second) or not first:
        raise QbpError(
            f"{folder}: its two lists name {len(first)} and {len(second)} songs. "
            "They must pair their songs line by line."
        )

    def read(songs: Names) -> list[Query]:
        return versions.version_queries(
            versions.Member(
                songs.labelled(Path(), str(file), partial(_blame, own)), str(n), own.stem
            )
            for own, files in zip(lists, each, strict=True)
            for n, file in enumerate(files)
        )

    return Layout([*first, *second], read)


def _listed_files(path: Path) -> list[Path]:
    try:
        lines = encodings.decode(path.read_bytes()).rstrip("\0\x1a").splitlines()
    except OSError as error:
        raise QbpError(f"{path}: cannot be read ({error.strerror}). Check the file.") from error
    files = []
    for number, line in enumerate(lines, 1):
        if (name := line.strip().strip('\ufeff"')) and not name.startswith("# "):
            found = (find_file(path.parent, name + suffix) for suffix in _COVER_SUFFIXES)
            if not (file := next(filter(None, found), None)):
                cause = f"there is no file {name}.mp3 beside the list. Unpack the audio there."
                raise line_error(path, number, cause)
            files.append(file)
    return files


def _blame(path: Path, cause: str) -> QbpError:
    return QbpError(f"{path}: {cause}")
