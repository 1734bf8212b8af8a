"""Recover how a phrase lies on the song at a reported hit. Times are seconds in the song."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from qbp.audio.notes import Note
from qbp.features.settings import FRAME_RATE, LOWEST_PITCH
from qbp.results import Hit
from qbp.search.decompose import PhraseModel, learn_phrase
from qbp.search.query import Phrase, Songs
from qbp.search.shortlist import align_at
from qbp.search.transcribe import Transcription, transcribe

_SOUNDING, _STARTING = 0.4, 0.5
_SHORTEST_NOTE_FRAMES = 2


@dataclass(frozen=True, eq=False)
class Alignment:
    """`path` gives the song's frame for each of `heard`. `shift` is song minus phrase in pitch."""

    phrase: Phrase
    heard: Transcription
    path: np.ndarray
    shift: int

    @cached_property
    def model(self) -> PhraseModel:
        return learn_phrase(self.heard.spectrogram)

    @cached_property
    def notes(self) -> list[Note]:
        """The notes heard in the phrase, at the song's pitch and time, in order."""
        edges = (np.append(self.path, self.path[-1] + 1) - 0.5) / FRAME_RATE
        return sorted(
            Note(float(edges[first]), float(edges[stop]), LOWEST_PITCH + row + self.shift)
            for row, (sustain, onset) in enumerate(self.heard.roll.transpose(1, 0, 2))
            for first, stop in _note_spans(sustain, onset)
            if edges[stop] > edges[first]
        )


def align(songs: Songs, song_id: int, phrase: Phrase, hit: Hit) -> Alignment:
    """Align as the default method does, whichever method found the hit."""
    heard = transcribe(phrase)
    found = align_at(songs, heard, song_id, hit.start, hit.transpose, hit.tempo)
    if found is None:
        path = np.linspace(hit.start * FRAME_RATE, hit.end * FRAME_RATE, heard.n_frames).round()
    else:
        path = np.maximum.accumulate(found.path)
    return Alignment(phrase, heard, path.astype(np.int64), -hit.transpose)


def _note_spans(sustain: np.ndarray, onset: np.ndarray) -> list[tuple[int, int]]:
    """The frames of one pitch's notes. A peak of `onset` parts a repeated note from the last."""
    padded = np.pad(onset, 1)
    struck = np.flatnonzero((onset > _STARTING) & (onset > padded[:-2]) & (onset >= padded[2:]))
    spans: list[tuple[int, int]] = []
    for first, stop in np.flatnonzero(np.diff(np.pad(sustain > _SOUNDING, 1))).reshape(-1, 2):
        inside = (struck > first + _SHORTEST_NOTE_FRAMES) & (struck < stop - _SHORTEST_NOTE_FRAMES)
        cuts = [first, *struck[inside], stop]
        if stop - first >= _SHORTEST_NOTE_FRAMES:
            spans += pairwise(cuts)
    return spans
