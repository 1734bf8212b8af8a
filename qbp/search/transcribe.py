"""Turn a phrase into a weighted piano roll, trimmed to its first and last note."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbp.audio.notes import Note
from qbp.errors import PhraseError
from qbp.features import views
from qbp.features.detector import detect_notes
from qbp.features.settings import FRAME_RATE, LOWEST_PITCH, N_PITCHES
from qbp.features.spectrogram import estimate_tuning, spectrogram
from qbp.features.templates import template_activations
from qbp.search.query import Phrase

_TEMPLATE_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Transcription:
    """`roll` is (2, N_PITCHES, n_frames): how surely each note sounds, and starts, from 0 to 1."""

    roll: np.ndarray
    spectrogram: np.ndarray

    @property
    def n_frames(self) -> int:
        return self.roll.shape[-1]


def hear(phrase: Phrase) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    codes = spectrogram(phrase.samples, tuning=estimate_tuning(phrase.samples))
    partials = views.partials(codes)
    return codes, detect_notes(codes, partials), template_activations(partials, n_iterations=30)


def transcribe(phrase: Phrase, heard: tuple | None = None) -> Transcription:
    codes, detected, template = heard or hear(phrase)
    if phrase.notes is not None:
        roll = _written_roll(phrase.notes, codes.shape[1])
    else:
        roll = _clean((1 - _TEMPLATE_SHARE) * detected + _TEMPLATE_SHARE * _template_roll(template))
    sounding = roll[0].max(axis=0) > 0.4
    held = np.flatnonzero(sounding[:-1] & sounding[1:])
    if len(held) < 4:
        raise PhraseError("no notes were heard in it; record a few seconds of one pitched part")
    span = slice(max(held[0] - 1, 0), held[-1] + 2)
    return Transcription(np.ascontiguousarray(roll[..., span], np.float32), codes[:, span])


def _template_roll(activations: np.ndarray) -> np.ndarray:
    padded = np.pad(activations, ((0, 0), (1, 1)))
    rise = np.maximum(padded[:, 2:] - padded[:, :-2], 0)
    top = activations.max(axis=0)
    roll = np.stack([activations, rise]) / (top + 0.3 * np.percentile(top, 80))
    roll[0] *= roll[0] > 0.3 * roll[0].max(axis=0)
    roll[1] *= roll[1] > 0.25 * np.percentile(roll[1].max(axis=0), 95)
    return np.minimum(roll**0.7, 1)


def _clean(roll: np.ndarray) -> np.ndarray:
    typical = [np.percentile(roll[0].max(axis=0), 80), np.percentile(roll[1].max(axis=0), 96)]
    roll = roll * (roll > 0.15) / np.maximum(typical, 0.3)[:, None, None]
    roll[0] *= roll[0] > 0.4 * roll[0].max(axis=0)
    return np.minimum(roll, 1)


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
    return roll * (roll > 0.15)
