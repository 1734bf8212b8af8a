"""Tell which legacy code page some bytes are in, by their letters and by what is written nearby."""

from __future__ import annotations

import codecs
import locale
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

from qbp.text.letters import log_chance

_WESTERN = "en fr de es pt it sv da fi is nl"
# How common each is among old files, and its languages.
CODE_PAGES = {
    "cp1252": (150, _WESTERN),
    "gb18030": (10, "zh"),
    "cp1251": (10, "ru uk bg"),
    "cp932": (5, "ja"),
    "cp1250": (4, "pl cs sk hu sh ro"),
    "cp949": (3, "ko"),
    "big5hkscs": (3, "zh_TW"),
    "cp1254": (1.5, "tr"),
    "cp874": (1, "th"),
    "cp1253": (1, "el"),
    "cp1255": (0.5, "he"),
    "cp1256": (0.5, "ar fa"),
    "iso8859-2": (0.5, "pl cs sk hu sh ro"),
    "iso8859-7": (0.3, "el"),
    "cp1257": (0.3, "lt lv"),
    "mac-roman": (0.1, _WESTERN),
    "cp850": (0.1, _WESTERN),
    "koi8-r": (0.2, "ru"),
    "cp866": (0.2, "ru"),
    "euc_jp": (0.2, "ja"),
}
_SAME_LETTERS = dict.fromkeys(["hr", "sr", "bs", "sl"], "sh") | {"nb": "da", "zh_HK": "zh_TW"}
# A byte from "@" up may be the second half of a letter.
_WORD = re.compile(rb"[@-\xff]{1,60}")
_LATIN_WORD = re.compile(rb"(?<![@-\xff])[a-z]{2,}(?![@-\xff])")
_LATIN = "cp1252", "cp1250", "cp1254", "cp1257", "iso8859-2", "mac-roman", "cp850"
_MOST_WORDS, _MOST_BYTES = 200, 2_000_000
# So many of a folder's files are in the language of the others, and of a user's in their own.
_LIKE_ITS_FOLDER, _LIKE_ITS_USER = 0.97, 0.7
# The log odds that one neighbour can give, and those for a word that stands nearby in Unicode.
_MOST_FROM_ONE, _SAME_WORD = 5.0, 12.0
# Those against another script, beside plain Latin words or in a mere two bytes.
_AMONG_LATIN = 3.0

# A code page and a language, each with a log probability.
Scores = dict[tuple[str, str], float]


def chances(data: bytes, nearby: Iterable[str | bytes] = ()) -> dict[str, float]:
    """Of the code pages in which these bytes are text, the likeliest first.

    `nearby` are texts that are probably in the same language, in Unicode or in the same plight.
    """
    nearby = list(nearby)
    expected = _expected([text for text in nearby if not text.isascii()])
    known = unicodedata.normalize("NFC", " ".join(t for t in nearby if isinstance(t, str)))
    own = _scores(data, known.casefold())
    totals: dict[str, float] = {}
    for (page, _), chance in _shares({key: own[key] + expected[key] for key in own}).items():
        totals[page] = totals.get(page, 0) + chance
    return dict(sorted(totals.items(), key=lambda item: -item[1]))


def _scores(data: bytes, known: str = "") -> Scores:
    telling = (w[0] for w in _WORD.finditer(data[:_MOST_BYTES]) if not w[0].isascii())
    words, scores = set(islice(telling, _MOST_WORDS)), {}
    looks_latin = len(data) < 3 or bool(_LATIN_WORD.search(data[:1000]))
    for page, (_, languages) in CODE_PAGES.items():
        with suppress(UnicodeError):
            codecs.getincrementaldecoder(page)().decode(data)  # A field may end in mid-letter.
            texts = [word.decode(page, "replace") for word in words]
            same = _SAME_WORD * sum(_is_among(text, known) for text in texts if known)
            same -= _AMONG_LATIN * (looks_latin and page not in _LATIN)
            for language in languages.split():
                scores[page, language] = same + sum(log_chance(t, language) for t in texts)
    return scores


def _is_among(word: str, known: str) -> float:
    """A file's name often spells a word without its accents, which counts half."""
    if (word := word.casefold()) in known:
        return float(len(word) > 1)
    bare = unicodedata.normalize("NFD", word.translate(str.maketrans("łđı", "ldi")))
    bare = "".join(letter for letter in bare if not unicodedata.combining(letter))
    return 0.5 * (len(bare) > 2 and bare.isascii() and bare in known)


def _expected(nearby: Sequence[str | bytes]) -> Scores:
    """Before a look at the text itself. Neither the user nor the neighbours rule anything out."""
    usual = {
        (page, language): math.log(weight / len(languages.split()))
        for page, (weight, languages) in CODE_PAGES.items()
        for language in languages.split()
    }
    spoken = _users_language()
    users = {key: score for key, score in usual.items() if key[1] == spoken != "en"}
    prior = _mixed(usual, users, _LIKE_ITS_USER)
    neighbours = dict(prior)
    for text in dict.fromkeys(nearby):
        own = _scores(text) if isinstance(text, bytes) else _scores_of_unicode(text)
        best = max(own.values(), default=0)
        for key in neighbours:
            neighbours[key] += max(own.get(key, -math.inf) - best, -_MOST_FROM_ONE)
    return _mixed(prior, neighbours, _LIKE_ITS_FOLDER)


def _scores_of_unicode(text: str) -> Scores:
    words = re.findall(r"[^\0-?\[-`]+", unicodedata.normalize("NFC", text[:200]))
    return {
        (page, language): sum(log_chance(word, language) for word in words if not word.isascii())
        for page, (_, languages) in CODE_PAGES.items()
        for language in languages.split()
    }


def _mixed(usual: Scores, special: Scores, share: float) -> Scores:
    one, other = _shares(usual), _shares(special)
    return {key: math.log((1 - share) * one[key] + share * other.get(key, 0)) for key in one}


def _shares(scores: Scores) -> Scores:
    best = max(scores.values(), default=0)
    total = sum(math.exp(score - best) for score in scores.values())
    return {key: math.exp(score - best) / total for key, score in scores.items()}


def _users_language() -> str:
    names = (os.environ.get(name, "") for name in ("LC_ALL", "LC_CTYPE", "LANG"))
    name = next((name for name in names if "_" in name), "")
    if not name and os.name == "nt":
        page = {"cp936": "gb18030", "cp950": "big5hkscs"}.get(own := locale.getencoding(), own)
        return CODE_PAGES.get(page, (0, "en"))[1].split()[0]
    language = name[:5] if name.startswith(("zh_TW", "zh_HK")) else name[:2]
    return _SAME_LETTERS.get(language, language)
