"""A played note, as MIDI files, the synthesizer and the search all describe it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

if TYPE_CHECKING:
    import numpy as np

Pitch = TypeVar("Pitch", float, "np.ndarray")

_NAMES = "C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"


class Note(NamedTuple):
    """Times are seconds, `pitch` is a MIDI note number and `velocity` runs from 1 to 127."""

    start: float
    end: float
    pitch: int
    velocity: int = 90


class Score(NamedTuple):
    """Written music as it sounds. `bars` are the start and the number of each, as it is played."""

    notes: Sequence[Note]
    bars: Sequence[tuple[float, int]] = ()
    title: str | None = None
    composer: str | None = None


def note_name(pitch: int) -> str:
    """As `--notes` reads it, so that it can be corrected and searched for."""
    return f"{_NAMES[pitch % 12]}{pitch // 12 - 1}"


def to_hertz(pitch: Pitch) -> Pitch:
    """As librosa's `midi_to_hz`, whose module takes seconds to import."""
    return 440 * 2 ** ((pitch - 69) / 12)
