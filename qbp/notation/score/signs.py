"""The repeats, endings and jumps of a score, read as a player reads them."""

import re
from dataclasses import dataclass, field
from itertools import groupby, pairwise

JUMPS = "dacapo", "dalsegno"
TARGETS = "segno", "coda"

# One word may come first, as in "Menuetto D.C.".
_JUMP = re.compile(
    r"(?:(?!senza|no\b|not\b|washington)\w+ (?!d[cs]$))?"
    r"(?:(?P<dacapo>d\. ?c\b|dc(?= ?al|$)|da ?capo)|d\. ?s\b|ds(?= ?al|$)|dal ?segno)"
)
_OTHER_MARKS = {
    "fine": re.compile(r"fine?"),
    "tocoda": re.compile(r"(to|al|alla|da) ?(coda|𝄌).{0,3}"),
    "coda": re.compile(r"coda|𝄌( coda)?"),
    "segno": re.compile(r"segno|𝄋"),
}


@dataclass
class Signs:
    """A bar's signs. `passes` is 0 without a closing repeat, and `endings` empty outside a bracket.

    `marks` are as MusicXML's `sound` element names them, with their labels. Targets lie at the
    bar's start, and the others at its end. The mark `al` says where a jump's replay ends.
    """

    opens_repeat: bool = False
    follows_double_bar: bool = False
    passes: int = 0
    endings: frozenset[int] = frozenset()
    marks: dict[str, str] = field(default_factory=dict)


def marks_in(words: str) -> dict[str, str]:
    """Those that an instruction such as "D.S. al Coda" gives."""
    words = " ".join(words[:80].lower().split()).strip("^_<>@()[]. ")
    if jump := _JUMP.match(words):
        until = re.search("coda|fine", words)
        return {JUMPS[not jump["dacapo"]]: ""} | ({"al": until[0]} if until else {})
    return {mark: "" for mark, pattern in _OTHER_MARKS.items() if pattern.fullmatch(words)}


def complete(bars: list[Signs]) -> None:
    """Add what a player understands though it is not written."""
    _lengthen_early_endings(bars)
    _shorten_last_endings(bars)
    _find_the_way_to_the_coda(bars)


def _brackets(bars: list[Signs]) -> list[range]:
    """The runs of bars that are under one bracket, or under none."""
    runs = (list(run) for _, run in groupby(range(len(bars)), lambda n: bars[n].endings))
    return [range(run[0], run[-1] + 1) for run in runs]


def _lengthen_early_endings(bars: list[Signs]) -> None:
    """An ending that leads back runs on to its repeat sign, wherever its bracket stops."""
    for bracket, plain in pairwise(_brackets(bars)):
        numbers = bars[bracket[0]].endings
        if numbers and not bars[bracket[-1]].passes and not bars[plain[0]].endings:
            last = next((n for n in plain if bars[n].passes), -1)
            rest = bars[plain.start : last + 1]
            following = bars[last + 1].endings if last + 1 < len(bars) else ()
            leads_back = 1 in numbers or min(following, default=0) > max(numbers)
            if leads_back and not any(bar.opens_repeat for bar in rest):
                for bar in rest:
                    bar.endings, bar.follows_double_bar = numbers, False


def _shorten_last_endings(bars: list[Signs]) -> None:
    """A last ending is often left open, and then swallows a section that has its own repeat."""
    for before, last in pairwise(_brackets(bars)):
        numbers = bars[last[0]].endings
        following = bars[last.stop].endings if last.stop < len(bars) else ()
        if not numbers or 1 in numbers or min(following, default=0) > max(numbers):
            continue
        stop = next((n for n in last if bars[n].opens_repeat), last.stop)
        if following or any(bars[n].passes for n in last):
            stop = min(stop, last.start + (len(before) if bars[before[0]].endings else 1))
        for bar in bars[stop : last.stop]:
            bar.endings = frozenset()


def _find_the_way_to_the_coda(bars: list[Signs]) -> None:
    """One sign often stands both where the replay is left, and at the coda."""
    jump = next((n for n, bar in enumerate(bars) if bar.marks.keys() & JUMPS), 0)
    if not any("tocoda" in bar.marks for bar in bars):
        for n in range(jump):
            if "coda" in bars[n + 1].marks:
                bars[n].marks["tocoda"] = bars[n + 1].marks.pop("coda")
