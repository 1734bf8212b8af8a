"""The notes of a MusicXML or ABC score as they sound, with times in seconds."""

from pathlib import Path

from qbp.audio.notes import Note
from qbp.audio.score.kinds import ABC, is_score, kind_of
from qbp.errors import AudioError

__all__ = ["is_score", "read_score"]


def read_score(path: Path, *, track: int | None = None) -> tuple[tuple[Note, ...], list[str]]:
    """The notes of all parts or of one, from 0, and the options that choose each part."""
    # Every query asks `is_score`, and few need the readers.
    from qbp.audio.score.abc_tunes import read_abc
    from qbp.audio.score.musicxml import read_musicxml

    read = read_abc if kind_of(path) == ABC else read_musicxml
    try:
        notes, names = read(path, track)
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from error
    except OSError as error:
        raise AudioError(f"{path}: {error.strerror}. Check the path and permissions.") from error
    choices = _choices(names)
    if track is not None and names and not notes:
        raise AudioError(
            f"{path}: has no pitched notes in track {track}. Choose from {', '.join(choices)}."
        )
    return tuple(sorted(notes)), choices


def _choices(names: list[str], most: int = 24) -> list[str]:
    names = [" ".join(name.split())[:60] for name in names]
    listed = [f"--track {n} ({name})" if name else f"--track {n}" for n, name in enumerate(names)]
    return listed if len(listed) <= most else [*listed[: most - 1], f"and so on to {listed[-1]}"]
