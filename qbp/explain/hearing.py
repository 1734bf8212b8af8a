"""The notes that qbp hears in a phrase, before it looks at any song."""

from __future__ import annotations

import numpy as np

from qbp.features.settings import FRAME_RATE, LOWEST_PITCH
from qbp.notation.notes import Note
from qbp.runtime.threads import one_blas_thread
from qbp.search.phrase.constants import CLEAR_NOTE
from qbp.search.phrase.readings import read_phrase
from qbp.search.phrase.rolls import END, FIRST, PITCH, SUSTAIN, tuning_of
from qbp.search.phrase.transcription import Transcription
from qbp.search.phrase.voice import is_in_tune
from qbp.types import Phrase


def heard_notes(phrase: Phrase) -> list[Note]:
    """In order, on the clock of the phrase's samples. Too little melody raises `PhraseError`."""
    if phrase.notes is not None:
        return sorted(phrase.notes)
    with one_blas_thread:
        heard = _as_meant(read_phrase(phrase))
    lengths = heard.notes[:, END] - heard.notes[:, FIRST]
    is_clear = lengths * heard.notes[:, SUSTAIN] > CLEAR_NOTE
    notes = heard.notes[is_clear]
    # A singer between two keys must not be rounded now up and now down.
    tuning = tuning_of(notes[:, PITCH], lengths[is_clear])
    pitches = np.rint(notes[:, PITCH] - tuning).astype(int) + LOWEST_PITCH
    times = (notes[:, [FIRST, END]] + heard.first_frame) / FRAME_RATE
    return sorted(
        Note(start, end, pitch)
        for (start, end), pitch in zip(times.tolist(), pitches.tolist(), strict=True)
    )


def _as_meant(readings: list[Transcription]) -> Transcription:
    """A singer means the voice, and not the noise behind it. A player means every note."""
    pitch, weight, _ = (last := readings[-1]).line
    return last if last.is_sung and not is_in_tune(pitch, weight) else readings[0]
