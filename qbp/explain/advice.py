"""What to try next when a phrase finds nothing, judged from the notes that were heard in it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qbp.errors import PhraseError
from qbp.explain.hearing import heard_notes
from qbp.features.settings import SAMPLE_RATE
from qbp.notation.notes import Note
from qbp.results import Hit
from qbp.types import Phrase

_ENOUGH_NOTES, _ENOUGH_PITCHES = 10, 4
# A phrase of the first length needs no more, and one of the second has room for a slip.
_ENOUGH_S, _LONG_S = 8, 15
_MANY_VOICES = 2.0
# A phrase that is simply absent does not fit so many songs with this confidence.
_MANY_SONGS, _FAIR_GUESS = 4, 0.025
_FULL_SCALE, _CLIPPED_SHARE = 0.98, 0.005
TRY_TOGETHER = (
    "Two parts of a song, such as a riff and the bass, say far more than one. "
    "Search for both with `qbp query --together`."
)
_NO_MELODY = (
    "No melody was heard, so only this very sound could be found. "
    "To search for notes, give a few seconds of one part."
)


class Diagnosis(NamedTuple):
    """`advice` is whole sentences, the likeliest to help first."""

    notes: list[Note]
    advice: list[str]


def diagnose(phrase: Phrase, guesses: Sequence[Hit] = (), *, is_limited: bool) -> Diagnosis:
    """`is_limited` says that the search was held to some keys or tempi."""
    try:
        notes = heard_notes(phrase)
    except PhraseError:  # Drums are searched for without any notes.
        return Diagnosis([], [_NO_MELODY])
    advice = ["The key or the tempo was limited. Try with any."] if is_limited else []
    if (
        len({hit.song for hit in guesses if (hit.song_confidence or 0) > _FAIR_GUESS})
        >= _MANY_SONGS
    ):
        advice.append("This is a figure that many songs share, so it cannot tell them apart alone.")
    advice += _about_tune(notes, phrase)
    advice += _about_recording(notes, phrase) if phrase.notes is None else _about_rhythm(notes)
    advice.append(
        "If these are the notes that you meant, try another passage, such as the chorus. "
        "The song may also be missing from the library."
    )
    return Diagnosis(notes, [*advice, TRY_TOGETHER])


def _about_tune(notes: list[Note], phrase: Phrase) -> Iterator[str]:
    length_s = len(phrase.samples) / SAMPLE_RATE
    n_pitches = len({note.pitch for note in notes})
    if len(notes) < _ENOUGH_NOTES and (length_s < _ENOUGH_S or phrase.notes is not None):
        yield f"Many songs have these {len(notes)} notes. Give a longer phrase, of a dozen or more."
    elif len(notes) < _ENOUGH_NOTES:
        yield (
            f"Only {len(notes)} notes were clear in {length_s:.0f} seconds. Come closer to the "
            'microphone, and start each note firmly, as in "da da da".'
        )
    elif n_pitches < _ENOUGH_PITCHES:
        yield "The tune hardly moves. Choose a stretch with more different notes."
    elif notes[-1].end - notes[0].start > _LONG_S:
        yield "One slip can spoil a long phrase. Try the 5 to 10 seconds that you are surest of."


def _about_recording(notes: list[Note], phrase: Phrase) -> Iterator[str]:
    if np.mean(np.abs(phrase.samples) > _FULL_SCALE) > _CLIPPED_SHARE:
        yield "The recording is distorted. Move back from the microphone, or turn its level down."
    span_s = max(note.end for note in notes) - notes[0].start
    if sum(note.end - note.start for note in notes) > _MANY_VOICES * span_s:
        yield "Many notes sound at once. One part alone, such as the tune or the bass, works best."


def _about_rhythm(notes: list[Note]) -> Iterator[str]:
    if len(notes) > 2 and np.ptp(np.diff([note.start for note in notes])) < 0.01:
        yield "All notes have the same length. The rhythm helps: type C:2 for a note of two beats."
