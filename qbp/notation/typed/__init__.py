"""Notes as people type them, in whichever notation the text shows."""

import unicodedata
from dataclasses import dataclass
from itertools import groupby

from qbp.errors import PhraseError, SettingError
from qbp.notation.notes import Note, note_name
from qbp.notation.typed.chords import read_chords
from qbp.notation.typed.degrees import read_numbered, read_sol_fa
from qbp.notation.typed.lilypond import read_lilypond
from qbp.notation.typed.named import looks_like_notes, read_named
from qbp.notation.typed.ringtones import read_ringtone
from qbp.notation.typed.symbols import BEAT_S, Reading, as_notes

__all__ = ["TypedNotes", "as_understood", "looks_like_notes", "read_typed"]

_MOST_CHARACTERS, _MOST_SHOWN = 10_000, 48
# Each gives None for a text that is not plainly its own.
_NOTATIONS = read_ringtone, read_numbered, read_sol_fa, read_chords, read_lilypond
_APOSTROPHES = dict.fromkeys(map(ord, "\u2018\u2019\u2032\u00b4`"), "'")


@dataclass(frozen=True)
class TypedNotes:
    """A phrase given as the names of its notes, such as `TypedNotes("E E F G G F E D")`.

    A name is a letter or do-re-mi, and may be followed by `#` or `b`, an octave (`C4` is middle C)
    and a length, in beats (`C:2`) or as a note value (`C/8`). `r` is a rest. Numbered
    notation, tonic sol-fa, LilyPond, RTTTL and chord symbols are read too.
    """

    text: str

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise SettingError(f'Typed notes are one string, such as "E E F G", not {self.text!r}.')


def read_typed(text: str) -> tuple[Note, ...]:
    """The notes, from time 0."""
    return as_notes(_reading(text).symbols)


def as_understood(text: str) -> str:
    """A sentence that names the notation and the notes, with their beats if those differ."""
    notation, symbols = _reading(text)
    struck = [list(own) for _, own in groupby(as_notes(symbols), lambda note: note.start)]
    beats = [f":{(own[0].end - own[0].start) / BEAT_S:.3g}" for own in struck]
    words = [
        "+".join(note_name(note.pitch) for note in own) + length * (len(set(beats)) > 1)
        for own, length in zip(struck[:_MOST_SHOWN], beats, strict=False)
    ]
    return f"Read as {notation}: {' '.join(words)}{' ...' * (len(struck) > _MOST_SHOWN)}"


def _reading(text: str) -> Reading:
    if len(text) > _MOST_CHARACTERS:
        raise PhraseError(f"Over {_MOST_CHARACTERS:,} characters were typed. Give a short phrase.")
    text = unicodedata.normalize("NFKC", text.translate(_APOSTROPHES))
    return next(filter(None, (read(text) for read in _NOTATIONS)), None) or read_named(text)
