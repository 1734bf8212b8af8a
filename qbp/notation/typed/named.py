"""Notes by their names: `E E F G`, `do ré mi`, `Bb3:2 r F#/8`, `d e fis`, `ソドミレ`."""

import re

from qbp.notation.typed import names
from qbp.notation.typed.symbols import (
    LENGTH,
    MARKS,
    WORD,
    Reading,
    Symbol,
    beats_of,
    octaves_up,
    read_words,
    with_low_marks,
)

_ADVICE = (
    "Write A to G or do re mi, then any # or b, octave and length, as in F#, Bb3 or sol:2. "
    "A rest is r."
)
_WORD = rf"(?:[ -]?(?:{'|'.join(names.SPELT_SIGNS)})|{WORD.removesuffix('+')})+"
_NOTE = re.compile(
    rf"(?:(?P<name>{names.any_of(names.NAMES)})(?P<sign>##?|bb?)?(?P<octave>[0-8])?{MARKS}"
    rf"|r|rest|z){LENGTH}(?P<held>ー*)",
    re.ASCII,
)
# Without spaces, a small b is a flat only after a capital or a syllable.
_RUNS = [
    re.compile(rf"[A-H][#b♯♭]?[0-8]?{MARKS}"),
    re.compile(rf"[a-h][#♯♭]?[0-8]?{MARKS}"),
    re.compile(rf"(?:{names.any_of(names.SYLLABLES)})(?!(?<=sol)a)[#b]?{MARKS}ー*"),
]


def read_named(text: str) -> Reading:
    text = with_low_marks(text)
    words = re.findall(_WORD, text, re.IGNORECASE)
    used = {n["name"] for word in words for n in _split(word) if not n["sign"]}
    semitones, has_marks = names.names_among(used), "'" in text

    def read(word: str) -> list[Symbol]:
        symbols = [_symbol(note, semitones, has_marks) for note in _split(word)]
        return symbols if all(symbol.beats for symbol in symbols) else []

    notation = "German names" if semitones["b"] == 10 else "notes"
    return Reading(notation, read_words(text, read, _ADVICE, _WORD))


def looks_like_notes(text: str) -> bool:
    """Whether it is a few notes, perhaps with a slip among them. "faded" may well be a file."""
    words = re.findall(_WORD, text, re.IGNORECASE)
    counts = [len(_split(word)) for word in words]
    is_a_word = len(words) == 1 and text.islower()
    return sum(counts) >= max(2, 3 * counts.count(0)) and not is_a_word


def _split(word: str) -> list[re.Match[str]]:
    """One note, or several with no spaces between them, or else nothing."""
    plain = names.plain(word)
    if note := _NOTE.fullmatch(plain):
        return [note]
    for run, spelling in zip(_RUNS, (word, word, plain), strict=True):
        pieces = [piece[0] for piece in run.finditer(spelling)]
        if "".join(pieces) == spelling:
            return [note for piece in pieces if (note := _NOTE.fullmatch(names.plain(piece)))]
    return []


def _symbol(note: re.Match[str], semitones: dict[str, int], has_marks: bool) -> Symbol:
    """Where some notes have octave marks, those without lie in the middle octave."""
    beats = beats_of(note) * (1 + len(note["held"]))
    if not note["name"]:
        return Symbol(None, beats=beats)
    sign = note["sign"] or ""
    natural = (names.NAMES if sign else semitones)[note["name"]]
    octave = int(note["octave"] or 4) + octaves_up(note["marks"])
    is_placed = note["octave"] or has_marks
    return Symbol(natural + names.altered_by(sign), octave if is_placed else None, beats)
