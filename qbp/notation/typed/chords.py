"""Chord symbols: `Am F Dm E7`, `Cmaj7 G/B`."""

import re

from qbp.notation.typed.names import NAMES, altered_by, any_of, names_among, plain
from qbp.notation.typed.symbols import DASHES, LENGTH, Reading, Symbol, beats_of, read_words

_BEATS = 4
_ROOT = any_of(["do", "re", "mi", "fa", "sol", "la", "si", *"abcdefgh", "cis", "fis", "gis", "es"])
_ALTERED = r"(?<=\d)[#b](?:5|9|11|13)"
_CHORD = re.compile(
    rf"(?P<root>(?i:{_ROOT}))(?P<sign>[#b]?+)(?P<kind>m(?!aj)(?:in?)?|dim|°|ø|aug|\+|)"
    rf"(?P<major>[Mm]aj|M|Δ|)(?P<top>5|6|7|9|11|13|)"
    rf"(?P<changes>(?:sus[24]?|add\d\d?|{_ALTERED})*)"
    rf"(?:/(?P<bass>[A-Ha-h])(?P<bass_sign>[#b]?))?{LENGTH}",
    re.ASCII,
)
_WORD = rf"[^\s,;|/、{DASHES}]+(?:/[^\s,;|/{DASHES}]+)?"
_STEPS = {2: 2, 3: 4, 4: 5, 5: 7, 6: 9, 7: 10, 9: 2, 11: 5, 13: 9}
_ADVICE = "Among chords, write each as in C, F#m, G7, Bbmaj7, Dsus4 or C/E, and a length as in C:2."


def read_chords(text: str) -> Reading | None:
    text = text.translate({ord("♯"): "#", ord("♭"): "b", ord("("): None, ord(")"): None})
    words = re.findall(_WORD, text)
    chords = [chord for word in words if (chord := _CHORD.fullmatch(word))]
    if not (2 * len(chords) > len(words) and _are_chords(chords, len(chords) == len(words))):
        return None
    roots = names_among({plain(chord["root"]) for chord in chords if not chord["sign"]})

    def pitch(name: str, sign: str) -> int:
        return (NAMES if sign else roots)[plain(name)] + altered_by(sign)

    def read(word: str) -> list[Symbol]:
        if not ((chord := _CHORD.fullmatch(word)) and (beats := beats_of(chord, _BEATS))):
            return []
        root = pitch(chord["root"], chord["sign"])
        bass = pitch(chord["bass"], chord["bass_sign"]) if chord["bass"] else root
        return [Symbol(bass, beats=beats, chord=tuple(root + step for step in _steps(chord)))]

    return Reading("chords", read_words(text, read, _ADVICE, _WORD))


def _are_chords(chords: list[re.Match[str]], is_all: bool) -> bool:
    """Few tunes lie in octave 7, so a 7 with no other octave beside it is a seventh."""
    tops = {chord["top"] for chord in chords} - {"", "9", "11", "13"}
    has_kind = any(chord["kind"] or chord["major"] or chord["changes"] for chord in chords)
    return has_kind or (is_all and tops == {"7"})


def _steps(chord: re.Match[str]) -> list[int]:
    """In semitones above the root."""
    kind, top = chord["kind"], int(chord["top"] or 0)
    is_diminished = kind in ("dim", "°", "ø")
    steps = {1: 0, 3: 4 - (is_diminished or kind.startswith("m")), 5: 7 - is_diminished}
    steps[5] += kind in ("aug", "+")
    if top >= 7 or kind == "ø" or chord["major"] == "Δ":
        steps[7] = 10 + bool(chord["major"]) - (kind in ("dim", "°"))
    if top == 5:
        del steps[3]
    elif top not in (0, 7):
        steps[top] = _STEPS[top]
    for change, number in re.findall(r"(sus|add|#|b)(\d*)", chord["changes"]):
        step = int(number or 4)
        altered = _STEPS.get(step, 0) + altered_by(change)
        steps[3 if change == "sus" else step] = altered
    return list(steps.values())
