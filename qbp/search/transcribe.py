"""Hear a phrase's notes, trimmed to the first and the last."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qbp.audio.notes import Note
from qbp.errors import PhraseError
from qbp.features import views
from qbp.features.detector import detect_notes
from qbp.features.settings import FRAME_RATE, LOWEST_PITCH, N_PITCHES
from qbp.features.smoothing import moving_max
from qbp.features.spectrogram import estimate_tuning, spectrogram
from qbp.features.templates import template_activations
from qbp.search import voice
from qbp.search.query import Phrase
from qbp.search.rolls import END, FIRST, PITCH, SUSTAIN, notes_in, sung_roll

_TEMPLATE_SHARE = 0.2
_FAINTEST = 0.15
# A part sounds in two octaves throughout if this share of it is doubled.
_DOUBLED = 0.6
# A sound is stray if this many seconds part it from the phrase, and it is this share as long.
_LONG_REST, _STRAY = 2.0, 0.15
_FEWEST_NOTES = 4
_TOO_LITTLE = (
    "has too little melody to search for. "
    "Give a few seconds of one part, with at least four notes on two or more pitches."
)


@dataclass(frozen=True, eq=False)
class Transcription:
    """A phrase as a piano roll, as notes (see `qbp.search.rolls`) and as a spectrogram.

    `is_sung` says that it is one line that keeps to no tuning, so its pitches are fractional.
    `clarity` is how sure the note detector was, from 0 to 1. All three forms begin at the
    recording's `first_frame`.
    """

    roll: np.ndarray
    notes: np.ndarray
    spectrogram: np.ndarray
    is_sung: bool
    clarity: float
    first_frame: int

    @property
    def n_frames(self) -> int:
        return self.roll.shape[-1]

    @property
    def detunings(self) -> tuple[float, ...]:
        """Semitones to add before rounding. A singer's key may lie anywhere between two."""
        return (-0.25, 0.25) if self.is_sung else (0.0,)

    def roll_at(self, detune: float) -> np.ndarray:
        return sung_roll(self.notes, detune, self.n_frames) if self.is_sung else self.roll


def transcribe(phrase: Phrase) -> Transcription:
    """Raises `PhraseError` if there is too little melody to search for."""
    codes = spectrogram(phrase.samples, tuning=estimate_tuning(phrase.samples))
    if phrase.notes is not None:
        roll = _written_roll(phrase.notes, codes.shape[1])
        return _trimmed(Transcription(roll, notes_in(roll), codes, False, 1.0, 0))
    partials = views.partials(codes)
    detected = detect_notes(codes, partials)
    played = _played_span(detected[0].max(axis=0))
    codes, detected = codes[:, played], detected[..., played]
    template = _template_roll(template_activations(partials[:, played], n_iterations=30))
    roll = _favour_lower_octave(_clean(detected + _TEMPLATE_SHARE * (template - detected)))
    clarity = float(np.percentile(detected[0].max(axis=0), 80))
    line = voice.sung_notes(roll, codes)
    notes = notes_in(roll) if line is None else line
    return _trimmed(Transcription(roll, notes, codes, line is not None, clarity, played.start))


def _played_span(surest: np.ndarray) -> slice:
    """The frames that hold music, without the silence, noise and stray sounds around it."""
    sounding = surest > 0.45
    held = np.flatnonzero(sounding[:-1] & sounding[1:])
    if len(held) < _FEWEST_NOTES:
        raise PhraseError(_TOO_LITTLE)
    stretches = np.split(held, 1 + np.flatnonzero(np.diff(held) > _LONG_REST * FRAME_RATE))
    longest = max(map(len, stretches))
    kept = np.concatenate([frames for frames in stretches if len(frames) > _STRAY * longest])
    return slice(max(int(kept[0]) - 4, 0), int(kept[-1]) + 6)


def _trimmed(phrase: Transcription) -> Transcription:
    """From just before the first clear note to the end of the last."""
    notes = phrase.notes
    clear = notes[(notes[:, END] - notes[:, FIRST]) * notes[:, SUSTAIN] > 1.3]
    if len(clear) < _FEWEST_NOTES or np.ptp(clear[:, PITCH]) < 0.9:
        raise PhraseError(_TOO_LITTLE)
    first, end = max(int(clear[:, FIRST].min()) - 1, 0), int(clear[:, END].max())
    notes = notes[(notes[:, FIRST] >= first) & (notes[:, END] <= end)]
    notes[:, [FIRST, END]] -= first
    return replace(
        phrase,
        roll=np.ascontiguousarray(phrase.roll[..., first:end], np.float32),
        notes=notes,
        spectrogram=phrase.spectrogram[:, first:end],
        first_frame=phrase.first_frame + first,
    )


def _template_roll(activations: np.ndarray) -> np.ndarray:
    padded = np.pad(activations, ((0, 0), (1, 1)))
    rise = np.maximum(padded[:, 2:] - padded[:, :-2], 0)
    top = activations.max(axis=0)
    roll = np.stack([activations, rise]) / (top + 0.3 * np.percentile(top, 80))
    roll[0] *= roll[0] > 0.3 * roll[0].max(axis=0)
    roll[1] *= roll[1] > 0.25 * np.percentile(roll[1].max(axis=0), 95)
    return np.minimum(roll**0.7, 1)


def _clean(roll: np.ndarray) -> np.ndarray:
    """Scale a typical note to 1, and drop what is faint beside its neighbours."""
    typical = [np.percentile(roll[0].max(axis=0), 80), np.percentile(roll[1].max(axis=0), 96)]
    roll = roll * (roll > _FAINTEST) / np.maximum(typical, 0.3)[:, None, None]
    roll[0] *= roll[0] > 0.4 * roll[0].max(axis=0)
    return np.minimum(roll, 1)


def _favour_lower_octave(roll: np.ndarray) -> np.ndarray:
    """A part that sounds in two octaves throughout, as on an organ, is played in the lower."""
    lower, upper = roll[:, :-12], roll[:, 12:]
    doubled = (lower[0] > 0) & (upper[0] > 0)
    if (lower[0] + upper[0])[doubled].sum() < _DOUBLED * roll[0].sum():
        return roll
    doubled = moving_max(doubled, 11)
    moved = upper * doubled
    upper -= 0.6 * moved
    np.maximum(lower, moved, out=lower)
    return roll


def _written_roll(notes: Sequence[Note], n_frames: int) -> np.ndarray:
    clock = np.arange(n_frames) / FRAME_RATE
    roll = np.zeros((2, N_PITCHES, n_frames))
    for note in notes:
        row = note.pitch - LOWEST_PITCH
        if not 0 <= row < N_PITCHES:
            row = row % 12 + (N_PITCHES - 12) * (row > 0)
        sustain, onset = roll[:, row]
        sustain[(clock >= note.start - 0.005) & (clock <= max(note.end, note.start + 0.09))] = 1
        np.maximum(onset, np.exp(-0.5 * ((clock - note.start - 0.02) / 0.035) ** 2), out=onset)
    return roll * (roll > _FAINTEST)
