"""Count the letters of the languages that legacy code pages hold, and test the counts.

pip install "wordfreq[cjk]" pythainlp babel
python -m scripts.fitting.letters

The word lists are Robyn Speer's wordfreq, and PyThaiNLP's count of the Thai National Corpus. The
test reads names from Unicode's CLDR, which the counts never saw.
"""

from __future__ import annotations

import gzip
import json
import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.metadata import distribution
from itertools import pairwise
from pathlib import Path

import babel
import wordfreq
import wordfreq.chinese

from qbp.text.code_pages import CODE_PAGES
from qbp.text.encodings import decode_names
from qbp.text.letters import COUNTS_FILE, FIRST_SYLLABLE

# Names have rarer words than running text has, so frequencies are evened out by this power.
EVENNESS = 0.6
RAREST_LETTER, RAREST_PAIR = 2e-6, 2e-5
N_TRIED = 200


def word_counts(language: str) -> Mapping[str, float]:
    if language == "th":
        path = Path(str(distribution("pythainlp").locate_file("pythainlp/corpus/tnc_freq.txt")))
        rows = (line.split("\t") for line in path.read_text("utf-8").splitlines())
        return {word: float(count) for word, count in rows}
    counts = wordfreq.get_frequency_dict(language[:2], "small")
    if language == "el":  # The list has no final sigma.
        return {word[:-1] + word[-1].replace("\u03c3", "ς"): n for word, n in counts.items()}
    if language == "de":  # Nor any sharp s.
        return {word.replace("ss", "ß"): n / 4 for word, n in counts.items()} | counts
    if language == "ro":  # The code pages have only the cedillas.
        return {word.translate(str.maketrans("șț", "şţ")): n for word, n in counts.items()}
    return counts


def table_of(language: str) -> dict[str, int]:
    """Ten times the log chance of each letter, and of each letter after another."""
    letters: dict[str, float] = defaultdict(float)
    pairs: dict[str, float] = defaultdict(float)
    for word, count in word_counts(language).items():
        if not any(letter.isascii() and not letter.isalpha() for letter in word):
            for before, letter in pairwise(f" {word} "):
                letters[letter] += count**EVENNESS
                pairs[before + letter] += count**EVENNESS * (max(before, letter) < FIRST_SYLLABLE)
    total = sum(letters.values())
    if language == "zh_TW":  # The list is in simplified characters.
        simpler = wordfreq.chinese.SIMPLIFIED_MAP
        letters |= {chr(old): letters[new] for old, new in simpler.items() if new in letters}
    chances = {letter: n / total for letter, n in letters.items() if n > RAREST_LETTER * total}
    chances |= {pair: n / letters[pair[0]] for pair, n in pairs.items() if n > RAREST_PAIR * total}
    return {key: round(10 * math.log(chance)) for key, chance in sorted(chances.items())}


def names_in(language: str, page: str) -> Iterator[str]:
    """Short names of places, languages, months and days that the code page can hold."""
    known = babel.Locale.parse({"sh": "hr"}.get(language, language))
    groups = known.territories, known.languages, known.months["format"]["wide"]
    for name in sorted({name for group in groups for name in group.values()}):
        with suppress(UnicodeError):
            if not name.isascii() and len(name.encode(page)) <= 16:
                yield name


def share_read(language: str, page: str, n_names: int) -> float:
    names, rng = list(names_in(language, page)), random.Random(0)
    tags = [rng.sample(names, n_names) for _ in range(N_TRIED)]
    return sum(decode_names([name.encode(page) for name in own]) == own for own in tags) / N_TRIED


def main() -> None:
    languages = sorted({each for _, own in CODE_PAGES.values() for each in own.split()})
    text = json.dumps({each: table_of(each) for each in languages}, ensure_ascii=False)
    COUNTS_FILE.write_bytes(gzip.compress(text.encode(), mtime=0))
    print("Read rightly, from one name and from two:")
    for page, (weight, own) in CODE_PAGES.items():
        for language in own.split() if weight >= 0.5 else ():
            if language not in ("en", "it"):  # These have too few names with accents.
                shares = (f"{share_read(language, page, n):.0%}" for n in (1, 2))
                print(page, language, *shares)


if __name__ == "__main__":
    main()
