"""Notes by their place in the scale: numbered, as `5 1 3 2`, or in tonic sol-fa, as `s d m r`."""

import re
import unicodedata

from qbp.errors import PhraseError
from qbp.notation.typed.names import LETTERS, SCALE, altered_by, plain
from qbp.notation.typed.symbols import (
    DASHES,
    DOWN,
    LENGTH,
    MARKS,
    Reading,
    Symbol,
    beats_of,
    octaves_up,
    read_words,
    with_low_marks,
)

_NUMBERS = dict(zip("12345678", (*SCALE, 12), strict=True))
_SOL_FA = dict(zip("drmfslt", SCALE, strict=True)) | dict(de=1, ma=3, fe=6, se=8, ta=10)  # noqa: C408
_KEY = re.compile(r"\s*1\s*=\s*([#b]?)([A-Ga-g])([#b]?)(\s+\d/\d\b)?")
_AFTER = rf"{MARKS}(?P<halved>_{{0,3}}){LENGTH}"
_NUMBER = re.compile(rf"(?P<sign>[#b]?)(?P<name>[0-8])(?P<late>[#b](?![0-8]))?{_AFTER}")
_INITIAL = re.compile(rf"(?P<name>de|ma|fe|se|ta|[drmfslt])(?P<sign>[#b]?)(?P<late>){_AFTER}")
_WORD = rf"[{DASHES}]|(?:[^\s,;:|/、。{DASHES}]|[:/](?=\d))+"
_DOTS = {0x307: "'", 0x323: DOWN, ord("♯"): "#", ord("♭"): "b"}


def read_numbered(text: str) -> Reading | None:
    key = _KEY.match(text := _with_marks(text))
    tonic = LETTERS[key[2].lower()] + altered_by(key[1] + key[3]) if key else 0
    words = re.findall(_WORD, text := text[key.end() if key else 0 :])
    if 2 * sum(bool(_NUMBER.match(word)) for word in words) <= sum(map(_is_no_dash, words)):
        return None
    if len(words) > 2 and all(re.fullmatch("[4-9][0-9]", word) for word in words):
        raise PhraseError(
            f'"{" ".join(words[:3])}" may be MIDI numbers or steps of the scale. Write names, '
            "such as C4 D4 E4, or one step at a time, such as 1 2 3."
        )
    advice = "Write 1 to 7, with any # or b before it and ' after it. A rest is 0."
    return Reading("numbered notation", _read(text, _NUMBER, _NUMBERS, tonic, advice))


def read_sol_fa(text: str) -> Reading | None:
    """Some of its initials are letters and a rest too, so it takes one that is neither."""
    text = _with_marks(text)
    words = [word for word in re.findall(_WORD, text) if _is_no_dash(word)]
    split = [_split(word, _INITIAL) for word in words]
    initials, n_known = [note["name"] for own in split for note in own], sum(map(bool, split))
    if not set(initials) & set("mslt") or 3 * n_known < 2 * len(words):
        return None
    advice = "Write d r m f s l t, with ' for the octave above."
    return Reading("tonic sol-fa", _read(text, _INITIAL, _SOL_FA, 0, advice))


def _read(
    text: str, pattern: re.Pattern[str], steps: dict[str, int], tonic: int, advice: str
) -> list[Symbol]:
    words = re.findall(_WORD, text)
    # Dashes hold a note on, unless they merely stand between the notes.
    is_dashed = len(words) > 3 and all(_is_no_dash(w) != n % 2 for n, w in enumerate(words))
    held = float(not (is_dashed and _is_no_dash(words[-1])))
    has_marks = "'" in text or DOWN in text or ("8" in text and "/8" not in text)

    def symbol(note: re.Match[str]) -> Symbol:
        beats = beats_of(note) / 2 ** len(note["halved"])
        if note["name"] == "0":
            return Symbol(None, beats=beats)
        semitone = tonic + steps[note["name"]] + altered_by(note["sign"] + (note["late"] or ""))
        return Symbol(semitone, 4 + octaves_up(note["marks"]) if has_marks else None, beats)

    def read(word: str) -> list[Symbol]:
        if not _is_no_dash(word):
            return [Symbol(None, beats=held, holds=True)]
        symbols = list(map(symbol, _split(word, pattern)))
        return symbols if all(each.beats for each in symbols) else []

    return read_words(text, read, advice, _WORD)


def _split(word: str, pattern: re.Pattern[str]) -> list[re.Match[str]]:
    notes = list(pattern.finditer(word := plain(word)))
    return notes if "".join(note[0] for note in notes) == word else []


def _with_marks(text: str) -> str:
    """A dot above or below a number is an octave mark."""
    return unicodedata.normalize("NFD", with_low_marks(text)).translate(_DOTS)


def _is_no_dash(word: str) -> bool:
    return not re.fullmatch(f"[{DASHES}]", word)
