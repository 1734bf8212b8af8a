"""A phrase as a plain sequence of pitches, for the search with a loose rhythm."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qbp.search.phrase.constants import (
    CHORD_NOTE,
    CLEAR_NOTE,
    FEWEST_LOOSE_NOTES,
    MOST_VOICES,
    TOGETHER_FRAMES,
)
from qbp.search.phrase.rolls import END, FIRST, PITCH, SUSTAIN, tuning_of
from qbp.search.phrase.transcription import Transcription


def melody(phrase: Transcription) -> Transcription | None:
    """One note at a time, on whole semitones, or None if the phrase is mostly chords."""
    notes = phrase.notes
    strength = (notes[:, END] - notes[:, FIRST]) * notes[:, SUSTAIN]
    notes, strength = notes[strength > CLEAR_NOTE], strength[strength > CLEAR_NOTE]
    chords = np.cumsum(np.diff(notes[:, FIRST], prepend=-np.inf) > TOGETHER_FRAMES)
    n_chords = int(chords.max(initial=0))
    if n_chords < FEWEST_LOOSE_NOTES or len(notes) > MOST_VOICES * n_chords:
        return None
    # Of notes that start together, the highest that is not a mere overtone.
    strongest = np.maximum.reduceat(strength, np.flatnonzero(np.diff(chords, prepend=0)))[
        chords - 1
    ]
    order = np.lexsort((notes[:, PITCH], strength > CHORD_NOTE * strongest, chords))
    notes = notes[order[np.diff(chords[order], append=np.inf) > 0]]
    notes[:-1, END] = np.minimum(notes[:-1, END], notes[1:, FIRST])
    tuning = tuning_of(notes[:, PITCH], notes[:, END] - notes[:, FIRST])
    notes[:, PITCH] = np.round(notes[:, PITCH] - tuning)
    return replace(phrase, notes=notes, contour=None)
