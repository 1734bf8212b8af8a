"""RTTTL, the notation of ring tones: `Name:d=4,o=5,b=100:8g4,8c5,e.`, or just its notes."""

import re

from qbp.notation.typed.names import NAMES
from qbp.notation.typed.symbols import BEAT_S, Reading, Symbol, read_words

_HEADER = re.compile(r"(?:[^:]{0,80}:)?(?P<settings>(?:\s*[dobls]\s*=\s*\w+\s*,?){1,5})\s*:", re.I)
_NOTE = re.compile(
    r"(?P<value>1|2|4|8|16|32|64)?\.?(?P<early>#?)(?P<name>[a-hp])(?P<sign>[#_]?)\.?"
    r"(?P<octave>[0-8])?\.?",
    re.I | re.A,
)
_WORD = r"[^\s,;|]+"
_ADVICE = "A ring tone's note is a length, a letter, any # and an octave, as in 8f#5. A rest is p."


def read_ringtone(text: str) -> Reading | None:
    if header := _HEADER.match(text):
        given = re.findall(r"([dob])\s*=\s*([1-9][0-9]{0,2})", header["settings"].lower())
        usual = {"d": 4, "o": 6, "b": 63} | {name: int(value) for name, value in given}
        text = text[header.end() :]
    elif _has_its_lengths(re.findall(_WORD, text)):
        usual = {"d": 4, "o": 5, "b": round(60 / BEAT_S)}
    else:
        return None

    def read(word: str) -> list[Symbol]:
        if not (note := _NOTE.fullmatch(word.lower())):
            return []
        seconds = 240 / usual["b"] / int(note["value"] or usual["d"]) * (1.5 if "." in word else 1)
        natural, octave = NAMES.get(note["name"]), int(note["octave"] or usual["o"])
        semitone = None if natural is None else natural + bool(note["early"] or note["sign"])
        return [Symbol(semitone, octave, seconds / BEAT_S)]

    return Reading("a ring tone (RTTTL)", read_words(text, read, _ADVICE, _WORD))


def _has_its_lengths(words: list[str]) -> bool:
    notes = [note for word in words if (note := _NOTE.fullmatch(word))]
    return any(note["value"] for note in notes) and 2 * len(notes) > len(words)
