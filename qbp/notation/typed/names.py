"""The names of the notes in many languages, and the semitones above C that they stand for."""

import re
import unicodedata
from collections.abc import Iterable

from qbp.errors import PhraseError

SCALE = 0, 2, 4, 5, 7, 9, 11
SPELT_SIGNS = {
    "sharp|di[eè]se|diesis|sostenido|диез": "#",
    "flat|bemolle|b[eé]mol|бемоль": "b",
    "natural|бекар": "",
}
_SIGNS = {"♯": "#", "♭": "b", "♮": "", "𝄪": "##", "𝄫": "bb"}


def plain(word: str) -> str:
    """In lower case, without accents, and with `#` and `b` for every kind of sharp and flat."""
    letters = unicodedata.normalize("NFD", word.casefold())
    word = "".join(_SIGNS.get(c, c) for c in letters if unicodedata.category(c) != "Mn")
    for spellings, sign in SPELT_SIGNS.items():
        word = re.sub(rf"[ -]?(?:{spellings})", sign, word)
    return word


def altered_by(signs: str) -> int:
    return signs.count("#") - signs.count("b")


def _scale(names: str) -> dict[str, int]:
    return dict(zip(plain(names).split(), SCALE, strict=True))


def any_of(names: Iterable[str]) -> str:
    """A pattern that tries the longest first."""
    return "|".join(sorted(names, key=len, reverse=True))


LETTERS = _scale("c d e f g a b")
SYLLABLES = {
    **_scale("do re mi fa sol la si"),
    **_scale("doh ray me fah soh lah te"),
    **_scale("ut re mi fa so la ti"),
    **_scale("до ре ми фа соль ля си"),  # noqa: RUF001
    **_scale("ντο ρε μι φα σολ λα σι"),  # noqa: RUF001
    **_scale("ド レ ミ ファ ソ ラ シ"),
    **_scale("ど れ み ふぁ そ ら し"),
    **_scale("도 레 미 파 솔 라 시"),
}
_ENDINGS = {"is": 1, "iss": 1, "isis": 2, "es": -1, "ess": -1, "eses": -2}
# German, Dutch and Nordic.
WITH_ENDINGS = {
    letter + (ending[1:] if letter in "ea" and ending[0] == "e" and short else ending): natural + by
    for letter, natural in (LETTERS | {"h": 11}).items()
    for ending, by in _ENDINGS.items()
    for short in (False, True)
}
NAMES = LETTERS | {"h": 11} | SYLLABLES | WITH_ENDINGS


def names_among(used: set[str]) -> dict[str, int]:
    """A few names mean another note beside certain others."""
    names = dict(NAMES)
    if used & {"h", "his", "hes"}:
        names["b"] = 10
    elif "b" in used and used & WITH_ENDINGS.keys() and not used & {"bes", "bess", "bis"}:
        raise PhraseError(
            '"B" is B flat in German and B natural in Dutch. Write H for the natural, '
            "or Bb for the flat."
        )
    if "mi" in used:  # Then these are the lowered steps, and not the English spellings.
        names |= {"me": 3, "te": 10}
    return names
