"""One reading of a phrase, in the forms that the later stages need."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum, auto
from functools import cached_property

import numpy as np

from qbp.errors import PhraseError
from qbp.features.settings import FRAME_RATE
from qbp.search.phrase.constants import (
    CLEAR_NOTE,
    DETUNINGS,
    FEWEST_NOTES,
    LEAD_IN,
    LEAST_RANGE,
    LONG_REST_S,
    PLAYED,
    STRAY,
    TAIL,
)
from qbp.search.phrase.rolls import END, FIRST, PITCH, SUSTAIN, line_of, sung_roll

TOO_LITTLE = (
    "has too little melody to search for. "
    "Give a few seconds of one part, with at least four notes on two or more pitches."
)


class Part(StrEnum):
    LEAD = auto()
    BASS = auto()
    MIX = auto()


@dataclass(frozen=True, eq=False)
class Transcription:
    """A phrase as a piano roll, as notes (see `qbp.search.phrase.rolls`) and as a spectrogram.

    `is_sung` says that it is one line that keeps to no tuning, so its pitches are fractional.
    `clarity` is how surely the notes were heard, from 0 to 1. `is_extract` says that they were
    picked out from among other sounds, and `is_piece` that they are only a stretch of the phrase.
    `contour` is a voice's pitch in each frame, scoops and all. A reading of a whole song
    has a `part`. Every form begins at the recording's `first_frame`.
    """

    roll: np.ndarray
    notes: np.ndarray
    spectrogram: np.ndarray
    is_sung: bool
    clarity: float
    first_frame: int
    is_extract: bool = False
    is_piece: bool = False
    contour: np.ndarray | None = None
    part: Part | None = None

    @property
    def n_frames(self) -> int:
        return self.roll.shape[-1]

    @property
    def detunings(self) -> tuple[float, ...]:
        """Semitones to add before rounding."""
        return DETUNINGS if self.is_sung else (0.0,)

    @cached_property
    def line(self) -> np.ndarray:
        """The pitch, weight and onset of its highest note in each frame."""
        return line_of(self.notes, self.n_frames, self.contour)

    def roll_at(self, detune: float) -> np.ndarray:
        return sung_roll(self.notes, detune, self.n_frames) if self.is_sung else self.roll


def trimmed(phrase: Transcription) -> Transcription:
    """From just before the first clear note to the end of the last."""
    notes = phrase.notes
    clear = notes[(notes[:, END] - notes[:, FIRST]) * notes[:, SUSTAIN] > CLEAR_NOTE]
    if len(clear) < FEWEST_NOTES or np.ptp(clear[:, PITCH]) < LEAST_RANGE:
        raise PhraseError(TOO_LITTLE)
    first, end = max(int(clear[:, FIRST].min()) - 1, 0), int(clear[:, END].max())
    notes = notes[(notes[:, FIRST] >= first) & (notes[:, END] <= end)]
    notes[:, [FIRST, END]] -= first
    return replace(
        phrase,
        roll=np.ascontiguousarray(phrase.roll[..., first:end], np.float32),
        notes=notes,
        spectrogram=phrase.spectrogram[:, first:end],
        first_frame=phrase.first_frame + first,
        contour=None if phrase.contour is None else phrase.contour[first:end],
    )


def played_span(surest: np.ndarray) -> slice:
    """The frames that hold music, without the silence, noise and stray sounds around it."""
    sounding = surest > PLAYED
    held = np.flatnonzero(sounding[:-1] & sounding[1:])
    if len(held) < FEWEST_NOTES:
        raise PhraseError(TOO_LITTLE)
    stretches = np.split(held, 1 + np.flatnonzero(np.diff(held) > LONG_REST_S * FRAME_RATE))
    longest = max(map(len, stretches))
    kept = np.concatenate([frames for frames in stretches if len(frames) > STRAY * longest])
    return slice(max(int(kept[0]) - LEAD_IN, 0), int(kept[-1]) + TAIL)
