"""Play a whole score on the built-in piano."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qbp.audio.synth import render
from qbp.notation.notes import Note
from qbp.notation.written import length_of

# A note that is held for longer has died away.
_LONGEST_NOTE_S = 8.0
_NOTES_AT_A_TIME = 200


def played(
    notes: Sequence[Note], rate: int, start: float = 0, end: float | None = None
) -> np.ndarray:
    """Mono samples of the notes that are struck between those times, at a comfortable level."""
    end = length_of(notes) if end is None else end
    struck = [note for note in notes if start <= note.start < end]
    samples = np.zeros(round((end - start) * rate), np.float32)
    for first in range(0, len(struck), _NOTES_AT_A_TIME):
        origin, some = struck[first].start, struck[first : first + _NOTES_AT_A_TIME]
        moved = [
            Note(on - origin, min(off, on + _LONGEST_NOTE_S) - origin, pitch, velocity)
            for on, off, pitch, velocity in some
        ]
        sound, room = (
            render(moved, "piano", sample_rate=rate),
            samples[round((origin - start) * rate) :],
        )
        room[: len(sound)] += sound[: len(room)]
    samples *= 0.7 / max(np.abs(samples).max(initial=0), 1e-6)
    return samples
