"""What every notation's words are read into, and how those become notes."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from qbp.errors import PhraseError
from qbp.notation.notes import Note

BEAT_S = 0.4
DASHES = r"\-\u2013\u2014"
# A slash parts two phrases, unless a note value follows it.
WORD = rf"(?:[^\s,;|/、。・{DASHES}]|/(?=\d))+"
# A comma that lowers a note is replaced by this, so that it parts no words.
DOWN = "\u02cc"
MARKS = rf"(?P<marks>['{DOWN}]{{0,3}})"
LENGTH = r"(?::(?P<beats>\d{1,3}(?:\.\d{1,9})?|\.\d{1,9}))?(?:/(?P<divisor>\d{1,2}))?(?P<dot>\.)?"

_BEATS_IN_A_WHOLE, _FEWEST_BEATS = 4, 1 / 16
_MIDDLE_C, _BASS_E, _CHORD_G = 60, 40, 55
# A tune with no octaves that kept leaping one way would leave what qbp hears.
_USUAL_PITCHES = range(36, 97)
_CONTEXT = 20


class Symbol(NamedTuple):
    """`semitone` is above C, or None for a rest. One that `holds` lengthens the symbol before it.

    A chord has its bass there, and all its notes in `chord`.
    """

    semitone: int | None
    octave: int | None = None
    beats: float = 1
    holds: bool = False
    chord: tuple[int, ...] = ()


class Reading(NamedTuple):
    """`notation` says how the text was taken, as in "numbered notation"."""

    notation: str
    symbols: list[Symbol]


def read_words(
    text: str, read: Callable[[str], list[Symbol]], advice: str, word: str = WORD
) -> list[Symbol]:
    """`read` gives nothing for a word that it does not know, which is then pointed at."""
    symbols: list[Symbol] = []
    for found in re.finditer(word, text, re.IGNORECASE):
        if not (own := read(found[0])):
            raise PhraseError(f"{_point_at(found, len(symbols) + 1)}. {advice}")
        symbols += own
    return symbols


def beats_of(found: re.Match[str], usual: float = 1) -> float:
    """Of a match of `LENGTH`, or 0 if that is no length."""
    divisor = int(found["divisor"] or 1)
    whole = float(found["beats"] or (_BEATS_IN_A_WHOLE if found["divisor"] else usual))
    if not divisor or whole / divisor < _FEWEST_BEATS:
        return 0
    return whole / divisor * (1.5 if found["dot"] else 1)


def octaves_up(marks: str) -> int:
    return marks.count("'") - marks.count(DOWN)


def with_low_marks(text: str) -> str:
    """Where `'` raises notes, a comma lowers one, unless commas part most of them."""
    is_list = 2 * len(re.findall(",+", text)) >= len(re.findall(WORD, text))
    if "'" not in text or is_list:
        return text
    return re.sub(r"(?<=[^\s',]),+", lambda commas: DOWN * len(commas[0]), text)


def as_notes(symbols: list[Symbol]) -> tuple[Note, ...]:
    """From time 0. A note without an octave lies nearest to the one before it."""
    symbols = _held(symbols)
    pitches = iter(_pitches([symbol for symbol in symbols if symbol.semitone is not None]))
    notes, beat = [], 0.0
    for symbol in symbols:
        if symbol.semitone is not None:
            pitch, start, end = next(pitches), beat * BEAT_S, (beat + symbol.beats) * BEAT_S
            notes += [Note(start, end, each) for each in _voiced(symbol.chord, pitch)]
        beat += symbol.beats
    if not notes:
        raise PhraseError('No notes were typed. Give their names, such as "E E F G G F E D".')
    if not all(0 <= note.pitch <= 127 for note in notes):
        raise PhraseError("The typed notes run beyond any instrument. Check their octaves.")
    return tuple(notes)


def _held(symbols: Iterable[Symbol]) -> list[Symbol]:
    kept: list[Symbol] = []
    for symbol in symbols:
        if not symbol.holds:
            kept.append(symbol)
        elif kept:
            kept[-1] = kept[-1]._replace(beats=kept[-1].beats + symbol.beats)
    return kept


def _voiced(chord: tuple[int, ...], pitch: int) -> list[int]:
    """A chord is played as accompanists do: a low bass, and its notes close around middle C."""
    if not chord:
        return [pitch]
    upper = {_CHORD_G + (each - _CHORD_G) % 12 for each in chord}
    return [_BASS_E + (pitch - _BASS_E) % 12, *sorted(upper)]


def _pitches(symbols: list[Symbol]) -> list[int]:
    """The notes before the first octave number lead up to it. With none, the first is in 4."""
    first = next((i for i, symbol in enumerate(symbols) if symbol.octave is not None), 0)
    return _follow(symbols[first::-1])[:0:-1] + _follow(symbols[first:])


def _follow(symbols: list[Symbol]) -> list[int]:
    pitches: list[int] = []
    for symbol in symbols:
        semitone = symbol.semitone or 0
        if symbol.octave is not None:
            pitches.append(12 * (symbol.octave + 1) + semitone)
        elif not pitches:
            pitches.append(_MIDDLE_C + semitone)
        else:
            pitches.append(_nearest(semitone, pitches[-1], pitches[0]))
    return pitches


def _nearest(semitone: int, before: int, first: int) -> int:
    """A tritone is as near either way, and goes towards the first note."""
    above = before + (semitone - before) % 12
    choices = [above, above - 12]
    if before in _USUAL_PITCHES:
        choices = [pitch for pitch in choices if pitch in _USUAL_PITCHES]
    return min(choices, key=lambda pitch: (abs(pitch - before), abs(pitch - first)))


def _point_at(word: re.Match[str], number: int) -> str:
    before, after = word.string[: word.start()], word.string[word.end() :]
    before = before if len(before) <= _CONTEXT else f"...{before[-_CONTEXT:]}"
    after = after if len(after) <= _CONTEXT else f"{after[:_CONTEXT]}..."
    shown = word[0][:_CONTEXT]
    place = " ".join(f"{before}>>{shown}<<{after}".split())
    return f'Note {number}, "{shown}", cannot be read: {place}'.replace(DOWN, ",")
