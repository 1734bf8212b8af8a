"""Give each file the tracks of the cue sheet that lies beside it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path, PurePath

from qbp.audio.cue import Track, parse_cue_sheet, within
from qbp.indexing.neighbours import names_around
from qbp.indexing.report import Problem
from qbp.store.store import Store
from qbp.text import encodings
from qbp.text.paths import folded

_LARGEST_SHEET_BYTES = 1_000_000

_Sheet = Mapping[str, tuple[Track, ...]]


def update_tracks(store: Store, paths: Iterable[Path]) -> tuple[list[Path], list[Problem]]:
    """Return the files whose tracks changed, and the sheets that could not be read.

    A sheet may come, go or change while its audio stays the same, so every run reads them.
    """
    by_folder: dict[Path, list[Path]] = defaultdict(list)
    for path in paths:
        by_folder[path.parent].append(path)
    stored, changed, problems = store.sheet_tracks(), {}, []
    durations = cache(lambda: {song.path: song.duration for song in store.song_files()})
    for folder, songs in by_folder.items():
        sheets, failures = _read_sheets(folder)
        problems += failures
        # Earlier releases stored what they read of a sheet that is too large.
        may_be_lost = any(failure.path not in sheets for failure in failures)
        for song in songs:
            if tracks := _tracks_of(song, sheets):
                tracks = within(tracks, duration := durations().get(song, 0))
                problems += _beyond_the_end(song, tracks, duration)
            if tracks != stored.get(song, ()) and (tracks or not may_be_lost):
                changed[song] = tracks
    if changed:
        store.set_sheet_tracks(changed)
    return list(changed), problems


def _read_sheets(folder: Path) -> tuple[dict[Path, _Sheet], list[Problem]]:
    sheets: dict[Path, _Sheet] = {}
    problems = []
    for path in sorted(folder.glob("*.[cC][uU][eE]")):
        try:
            if path.is_file() and not path.name.startswith("._"):
                with path.open("rb") as file:
                    content = file.read(_LARGEST_SHEET_BYTES + 1)
                if len(content) > _LARGEST_SHEET_BYTES:
                    sheets[path] = {}
                    raise ValueError("it is larger than the 1 MB that a cue sheet can be")
                sheets[path] = _parse(content, path)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            problems.append(
                Problem(path, f"{path}: cannot be read ({cause}). Repair it to have tracks named.")
            )
    return sheets, problems


def _beyond_the_end(song: Path, tracks: tuple[Track, ...], duration: float) -> list[Problem]:
    if not 0 < duration < tracks[-1].start:
        return []
    cause = f"its cue sheet starts track {tracks[-1].number} after the end of the sound"
    return [Problem(song, f"{song}: {cause}. Check that the two belong together.")]


def _parse(content: bytes, path: Path) -> _Sheet:
    if sheet := parse_cue_sheet(encodings.decode(content, names_around(path))):
        return sheet
    raise ValueError("it has no TRACK with an INDEX 01")


def _tracks_of(song: Path, sheets: Mapping[Path, _Sheet]) -> tuple[Track, ...]:
    """A rip is often compressed or renamed after its sheet was written."""
    choices = [
        (rank, tracks)
        for path, sheet in sheets.items()
        for name, tracks in sheet.items()
        if any(rank := _likeness(song, name, path, is_alone=len(sheet) == 1))
    ]
    return max(choices, key=lambda choice: choice[0], default=(None, ()))[1]


def _likeness(song: Path, name: str, sheet: Path, *, is_alone: bool) -> tuple[bool, ...]:
    """The reasons to think that the sheet means this song by `name`, the strongest first."""
    return (
        folded(name) == folded(song.name),
        folded(PurePath(name).stem) == folded(song.stem),
        is_alone and folded(sheet.stem) in (folded(song.stem), folded(song.name)),
    )
