"""A played note, as MIDI files, the synthesizer and the search all describe it."""

from typing import NamedTuple


class Note(NamedTuple):
    """Times are seconds, `pitch` is a MIDI note number and `velocity` runs from 1 to 127."""

    start: float
    end: float
    pitch: int
    velocity: int = 90
