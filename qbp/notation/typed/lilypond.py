"""LilyPond, in which a number after a note is its length: `g4 c8 e8 d4.`"""

import re

from qbp.notation.typed.names import LETTERS, WITH_ENDINGS, any_of, names_among
from qbp.notation.typed.symbols import DOWN, Reading, Symbol, octaves_up, read_words

_NOTE = re.compile(
    rf"(?P<name>{any_of([*LETTERS, *WITH_ENDINGS])}|[hrs])(?P<sign>#|[bsf]|)[!?]?"
    rf"(?P<marks>['{DOWN}]{{0,4}})(?P<value>1|2|4|8|16|32|64)?(?P<dots>\.{{0,2}})(?P<tie>~?)",
    re.I | re.A,
)
_RELATIVE = re.compile(r"\\relative\s*(?:([a-g])([',]{0,4})(?![a-z]))?")
_NO_NOTES = re.compile(
    r"\\key +\S+|\\time +\S+|\\clef +\S+|\\partial +\S+|\\tempo +[\d.]+ *= *\d+"
    r'|\\(?!tuplet|times|repeat|transpose)[A-Za-z]+|"[^"]*"|-[.>^_-]|[{}()\[\]]'
)
_WORD = r"[^\s;|]+"
_STEPS = "cdefgab"
_ADVICE = "Write each of LilyPond's notes as a name, any octave marks and a length, as in fis'8."


def read_lilypond(text: str) -> Reading | None:
    relative, is_marked_up = _RELATIVE.search(text), "\\" in text
    text = re.sub(r"\s~", "~", _NO_NOTES.sub(" ", _RELATIVE.sub(" ", text)))
    text = re.sub(r"(?<=[\d.~]),", " ", text).replace("~", "~ ").replace(",", DOWN)
    words = re.findall(_WORD, text)
    notes = [note for word in words if (note := _NOTE.fullmatch(word))]
    if not (is_marked_up or (2 * len(notes) > len(words) and _has_lengths(notes))):
        return None
    used = {note["name"].lower() for note in notes}
    is_absolute = not relative and 2 * sum(bool(note["marks"]) for note in notes) > len(notes)
    reader = _Reader(names_among(used if "h" in used else set()), is_absolute)
    if relative and relative[1]:
        reader.degree = _degree(relative[1], 3 + octaves_up(relative[2].replace(",", DOWN)))
    elif relative:
        reader.degree = _degree("f", 3)
    return Reading("LilyPond", read_words(text, reader.read, _ADVICE, _WORD))


def _has_lengths(notes: list[re.Match[str]]) -> bool:
    """Whether the numbers make no sense as octaves."""
    values = {int(note["value"]) for note in notes if note["value"]}
    is_lower = all(note[0].islower() for note in notes)
    if values - {1, 2, 4, 8} or (8 in values and (is_lower or len(values) > 1)):
        return True
    telling = (n["marks"] or n["dots"] or n["tie"] or n["name"] == "r" for n in notes if n["value"])
    return is_lower and (any(telling) or (4 in values and len(values) > 1))


class _Reader:
    """A length holds until the next. `degree` counts the latest note's steps above C0."""

    def __init__(self, semitones: dict[str, int], is_absolute: bool) -> None:
        self.degree: int | None = None
        self._semitones, self._is_absolute = semitones, is_absolute
        self._beats, self._tied = 1.0, False

    def read(self, word: str) -> list[Symbol]:
        if not (note := _NOTE.fullmatch(word.lower())):
            return []
        if note["value"]:
            self._beats = 4 / int(note["value"]) * (2 - 0.5 ** len(note["dots"]))
        holds, self._tied = self._tied, bool(note["tie"])
        if note["name"] in ("r", "s"):
            return [Symbol(None, beats=self._beats)]
        letter = note["name"][0].replace("h", "b")
        degree = _degree(letter, 3 if self._is_absolute else 4)
        if self.degree is not None and not self._is_absolute:
            degree = self.degree + (degree - self.degree + 3) % 7 - 3
        self.degree = degree + 7 * octaves_up(note["marks"])
        semitone = self._semitones[note["name"]] + {"": 0, "#": 1, "s": 1}.get(note["sign"], -1)
        return [Symbol(semitone, self.degree // 7, self._beats, holds)]


def _degree(letter: str, octave: int) -> int:
    return 7 * octave + _STEPS.index(letter)
