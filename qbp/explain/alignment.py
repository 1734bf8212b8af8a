"""Recover how a phrase lies on the song at a reported hit. Times are seconds in the song."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qbp.errors import PhraseError
from qbp.explain.retracing import found_again
from qbp.features.settings import FRAME_RATE, LOWEST_PITCH, N_PITCHES
from qbp.features.spectrogram import spectrogram
from qbp.notation.notes import Note
from qbp.results import Hit
from qbp.search.align.rescore import align_at
from qbp.search.phrase.readings import read_phrase
from qbp.search.phrase.rolls import END, FIRST, PITCH
from qbp.search.phrase.transcription import Transcription
from qbp.search.verify.decompose import PhraseModel, learn_phrase
from qbp.types import Phrase, Songs


@dataclass(frozen=True, eq=False)
class Alignment:
    """`path` gives the song's frame for each of `heard`. `shift` is song minus phrase in pitch.

    `octaves` are further semitones for each note, where a leap was taken the other way.
    """

    phrase: Phrase
    heard: Transcription
    path: np.ndarray
    shift: float
    octaves: np.ndarray | int = 0

    @cached_property
    def model(self) -> PhraseModel:
        return learn_phrase(self.heard.spectrogram)

    @cached_property
    def notes(self) -> list[Note]:
        """The notes heard in the phrase, at the song's pitch and time, in order."""
        edges = (np.append(self.path, self.path[-1] + 1) - 0.5) / FRAME_RATE
        notes = self.heard.notes
        pitches = notes[:, PITCH] + LOWEST_PITCH + self.shift + self.octaves
        return sorted(
            Note(float(edges[int(first)]), float(edges[int(end)]), round(pitch))
            for pitch, (first, end) in zip(pitches.tolist(), notes[:, [FIRST, END]], strict=True)
            if edges[int(end)] > edges[int(first)]
        )


def align(songs: Songs, song_id: int, phrase: Phrase, hit: Hit) -> Alignment:
    """Align as the default method does, whichever method found the hit."""
    try:
        readings = read_phrase(phrase)
    except PhraseError:
        if hit.cents is None:
            raise
        return _without_notes(phrase, hit)
    again = found_again(songs, song_id, readings, hit)
    heard = again.reading if again else readings[0]
    found = again or align_at(songs, heard, song_id, hit.start, hit.transpose, hit.tempo)
    if found is None:
        steady = np.linspace(hit.start, hit.end, heard.n_frames) * FRAME_RATE
        return Alignment(phrase, heard, steady.round().astype(np.int64), -hit.transpose)
    return Alignment(phrase, heard, np.maximum.accumulate(found.path), found.key, found.octaves)


def _without_notes(phrase: Phrase, hit: Hit) -> Alignment:
    """A sound that has no pitches lies evenly on the hit."""
    codes = spectrogram(phrase.samples, tuning=0)
    n_frames = codes.shape[1]
    if hit.partial:
        n_frames = min(round((hit.query_end - hit.query_start) * FRAME_RATE), n_frames)
    # A hit counts from its file's start, which is the phrase's unless that was cut out.
    first = min(round(hit.query_start * FRAME_RATE), codes.shape[1] - n_frames)
    roll, cut = np.zeros((2, N_PITCHES, n_frames), np.float32), codes[:, first : first + n_frames]
    heard = Transcription(roll, np.empty((0, 5)), cut, False, 0.0, first)
    path = np.linspace(hit.start, hit.end, n_frames) * FRAME_RATE
    return Alignment(phrase, heard, path.round().astype(np.int64), -(hit.cents or 0) / 100)
