"""The notes of a MusicXML or ABC score as they sound, with times in seconds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qbp.errors import AudioError
from qbp.notation.notes import Note, Score
from qbp.notation.score.kinds import ABC, is_score, kind_of

__all__ = ["is_score", "read_score", "tunes_in_book", "whole_score"]


def read_score(path: Path, *, track: int | None = None) -> tuple[tuple[Note, ...], list[str]]:
    """The notes of all parts or of one, from 0, and the options that choose each part."""
    score, names = _read(path, track)
    choices = _choices(names)
    if track is not None and names and not score.notes:
        raise AudioError(
            f"{path}: has no pitched notes in track {track}. Choose from {', '.join(choices)}."
        )
    return tuple(score.notes), choices


def whole_score(path: Path) -> Score:
    return _read(path, None)[0]


def tunes_in_book(path: Path) -> dict[Path, str]:
    """Each tune's path and all that is written for it. Only an ABC file of several has any."""
    from qbp.notation.score.abc_tunes import tunes_of

    with _naming(path):
        tunes = tunes_of(path) if kind_of(path) == ABC and path.is_file() else {}
    return {own: repr(tune) for own, tune in tunes.items()} if len(tunes) > 1 else {}


def _read(path: Path, track: int | None) -> tuple[Score, list[str]]:
    # Every query asks `is_score`, and few need the readers.
    from qbp.notation.score.abc_tunes import read_abc
    from qbp.notation.score.musicxml import read_musicxml

    with _naming(path):
        return (read_abc if kind_of(path) == ABC else read_musicxml)(path, track)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from error
    except OSError as error:
        raise AudioError(f"{path}: {error.strerror}. Check the path and permissions.") from error


def _choices(names: list[str], most: int = 24) -> list[str]:
    names = [" ".join(name.split())[:60] for name in names]
    listed = [f"--track {n} ({name})" if name else f"--track {n}" for n, name in enumerate(names)]
    return listed if len(listed) <= most else [*listed[: most - 1], f"and so on to {listed[-1]}"]
