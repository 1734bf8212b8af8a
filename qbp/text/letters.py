"""How likely a word is in a language, by its letters. `scripts/fitting/letters.py` counts them."""

from __future__ import annotations

import functools
import gzip
import json
import math
from collections.abc import Mapping
from pathlib import Path

COUNTS_FILE = Path(__file__).with_name("letters.json.gz")
# From here on a letter is a syllable or a word, and too many pairs exist to count them.
FIRST_SYLLABLE = "\u3000"
_FIRST_NOT_LATIN = "\u0370"

# In log probabilities, like the file's values once they are divided by ten.
_UNKNOWN_LETTER, _UNKNOWN_PAIR, _OTHER_SCRIPT = -15.0, -3.0, -7.0
_PUNCTUATION, _SYMBOL, _HALF_A_LETTER = -8.0, -13.0, -25.0
_PUNCTUATION_MARKS = (
    "\u2018\u2019\u201c\u201d\u201e«»\u2013\u2014…·¡¿°ºª№©£€®\u00b4\u00a0\u3000、。・〜"
)


@functools.cache
def _tables() -> Mapping[str, Mapping[str, int]]:
    return json.loads(gzip.decompress(COUNTS_FILE.read_bytes()))


@functools.lru_cache(maxsize=1 << 14)
def log_chance(word: str, language: str) -> float:
    table, total, before = _tables()[language], _log_chance_of_case(word), " "
    for letter in f"{word.replace('İ', 'i').lower()} ":
        if letter not in table and (not letter.isalpha() or letter in "ºªµ"):
            total += _log_chance_of_symbol(letter)
            letter = " "
        if before + letter in table:
            total += table[before + letter] / 10
        elif before + letter != "  ":
            total += table.get(letter, 10 * _UNKNOWN_LETTER) / 10 + _log_change(before, letter)
        before = letter
    return total


def _log_change(before: str, letter: str) -> float:
    """What it costs that this pair was not counted."""
    low, high = sorted((before, letter))
    if " " < low < _FIRST_NOT_LATIN <= high:
        return _OTHER_SCRIPT
    return _UNKNOWN_PAIR if high < FIRST_SYLLABLE else 0


def _log_chance_of_symbol(symbol: str) -> float:
    if symbol.isascii():
        return -3.0
    if symbol == "\ufffd":
        return _HALF_A_LETTER
    is_full_width = "\u3001" <= symbol <= "\u3011" or "\uff01" <= symbol <= "\uff5e"
    return _PUNCTUATION if symbol in _PUNCTUATION_MARKS or is_full_width else _SYMBOL


def _log_chance_of_case(word: str) -> float:
    """A word is in small letters, or begins with a capital, or is all capitals."""
    capitals = [letter.isupper() for letter in word if letter.isupper() or letter.islower()]
    if not any(capitals[1:]):
        return math.log(0.45) * bool(capitals)
    return math.log(0.1) if all(capitals) else -7.0 * min(sum(capitals[1:]), capitals.count(False))
