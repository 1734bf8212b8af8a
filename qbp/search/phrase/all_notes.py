"""Every note of a phrase, as it was written or as it is heard."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qbp.features.detector import detect_notes
from qbp.features.settings import DB_PER_CODE, FRAME_RATE, LOWEST_PITCH, N_PITCHES
from qbp.features.smoothing import moving_max
from qbp.features.templates import template_activations
from qbp.notation.notes import Note
from qbp.search.phrase import voice
from qbp.search.phrase.constants import (
    DOUBLED,
    DOUBLING_FRAMES,
    FAINTEST,
    LEAST_TYPICAL,
    ONSET_DELAY_S,
    ONSET_SPREAD_S,
    OVERTONE,
    SHORTEST_WRITTEN_S,
    SILENCE_DB,
    STRONG_RISE,
    TEMPLATE_COMPRESSION,
    TEMPLATE_ITERATIONS,
    TEMPLATE_KNEE,
    TEMPLATE_OVERTONE,
    TEMPLATE_RISE,
    TEMPLATE_SHARE,
    TYPICAL_ONSET,
    TYPICAL_SUSTAIN,
    UPPER_OCTAVE_LOSS,
)
from qbp.search.phrase.rolls import notes_in
from qbp.search.phrase.transcription import Transcription, played_span, trimmed

_ROUNDING_S = 0.005
# A written note leaves no trace further than this from its ends.
_REACH_S = 0.2


def written_notes(codes: np.ndarray, notes: Sequence[Note]) -> Transcription:
    roll = written_roll(notes, codes.shape[1])
    return trimmed(Transcription(roll, notes_in(roll), codes, False, 1.0, 0))


def played_notes(codes: np.ndarray, partials: np.ndarray, rows: np.ndarray) -> Transcription:
    """All that the note detector and the templates hear. `rows` are `convnet.inputs`."""
    loudest = codes.max(axis=0)
    detected = detect_notes(rows) * (loudest > int(loudest.max()) - SILENCE_DB / DB_PER_CODE)
    played = played_span(detected[0].max(axis=0))
    codes, detected = codes[:, played], detected[..., played]
    fitted = template_activations(partials[:, played], n_iterations=TEMPLATE_ITERATIONS)
    roll = cleaned(detected + TEMPLATE_SHARE * (_template_roll(fitted) - detected))
    clarity = float(np.percentile(detected[0].max(axis=0), TYPICAL_SUSTAIN))
    line = voice.sung_notes(roll, codes)
    notes = notes_in(roll) if line is None else line
    return trimmed(Transcription(roll, notes, codes, line is not None, clarity, played.start))


def _template_roll(activations: np.ndarray) -> np.ndarray:
    padded = np.pad(activations, ((0, 0), (1, 1)))
    rise = np.maximum(padded[:, 2:] - padded[:, :-2], 0)
    top = activations.max(axis=0)
    roll = np.stack([activations, rise]) / (
        top + TEMPLATE_KNEE * np.percentile(top, TYPICAL_SUSTAIN)
    )
    roll[0] *= roll[0] > TEMPLATE_OVERTONE * roll[0].max(axis=0)
    roll[1] *= roll[1] > TEMPLATE_RISE * np.percentile(roll[1].max(axis=0), STRONG_RISE)
    return np.minimum(roll**TEMPLATE_COMPRESSION, 1)


def cleaned(roll: np.ndarray) -> np.ndarray:
    """Scale a typical note to 1, and drop what is faint beside its neighbours."""
    typical = [
        np.percentile(roll[0].max(axis=0), TYPICAL_SUSTAIN),
        np.percentile(roll[1].max(axis=0), TYPICAL_ONSET),
    ]
    roll = roll * (roll > FAINTEST) / np.maximum(typical, LEAST_TYPICAL)[:, None, None]
    roll[0] *= roll[0] > OVERTONE * roll[0].max(axis=0)
    return _favour_lower_octave(np.minimum(roll, 1))


def _favour_lower_octave(roll: np.ndarray) -> np.ndarray:
    """A part that sounds in two octaves throughout, as on an organ, is played in the lower."""
    lower, upper = roll[:, :-12], roll[:, 12:]
    doubled = (lower[0] > 0) & (upper[0] > 0)
    if (lower[0] + upper[0])[doubled].sum() < DOUBLED * roll[0].sum():
        return roll
    doubled = moving_max(doubled, DOUBLING_FRAMES)
    moved = upper * doubled
    upper -= UPPER_OCTAVE_LOSS * moved
    np.maximum(lower, moved, out=lower)
    return roll


def written_roll(notes: Sequence[Note], n_frames: int) -> np.ndarray:
    clock = np.arange(n_frames) / FRAME_RATE
    roll = np.zeros((2, N_PITCHES, n_frames), np.float32)
    for note in notes:
        row = note.pitch - LOWEST_PITCH
        if not 0 <= row < N_PITCHES:
            row = row % 12 + (N_PITCHES - 12) * (row > 0)
        near = slice(*np.searchsorted(clock, (note.start - _REACH_S, note.end + _REACH_S)))
        sustain, onset = roll[:, row, near]
        age, length = clock[near] - note.start, max(note.end - note.start, SHORTEST_WRITTEN_S)
        sustain[(age >= -_ROUNDING_S) & (age <= length)] = 1
        np.maximum(onset, np.exp(-0.5 * ((age - ONSET_DELAY_S) / ONSET_SPREAD_S) ** 2), out=onset)
    return roll * (roll > FAINTEST)
