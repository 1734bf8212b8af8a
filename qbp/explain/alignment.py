"""Recover how a phrase lies on the song at a reported hit. Times are seconds in the song."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qbp.audio.notes import Note
from qbp.explain.retracing import found_again
from qbp.features.settings import FRAME_RATE, LOWEST_PITCH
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
    readings = read_phrase(phrase)
    again = found_again(songs, song_id, readings, hit)
    heard = again.reading if again else readings[0]
    found = again or align_at(songs, heard, song_id, hit.start, hit.transpose, hit.tempo)
    if found is None:
        steady = np.linspace(hit.start, hit.end, heard.n_frames) * FRAME_RATE
        return Alignment(phrase, heard, steady.round().astype(np.int64), -hit.transpose)
    return Alignment(phrase, heard, np.maximum.accumulate(found.path), found.key, found.octaves)
