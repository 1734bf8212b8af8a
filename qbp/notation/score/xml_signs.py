"""The repeats, endings and jumps that a MusicXML score marks."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from qbp.notation.score.signs import JUMPS, TARGETS, Signs, marks_in
from qbp.notation.score.timing import check_passes

_SOUND_MARKS = *JUMPS, *TARGETS, "tocoda", "fine"


def read_signs(parts: Sequence[Sequence[Element]]) -> list[Signs]:
    """Each part is its measures. What any part says of a bar holds for all."""
    bars = [Signs() for _ in range(max(map(len, parts), default=0) + 1)]
    for measures in parts:
        _read_endings(measures, bars)
        for n, measure in enumerate(measures):
            for line in measure.iterfind("barline"):
                for repeat in line.iterfind("repeat"):
                    if repeat.get("direction") == "backward":
                        bars[n].passes = max(_numbers(repeat.get("times", "")), default=2)
                    else:
                        bars[n + (line.get("location") == "right")].opens_repeat = True
            _read_marks(measure, *bars[n : n + 2])
    return bars[:-1]


def _read_endings(measures: Sequence[Element], bars: list[Signs]) -> None:
    numbers: frozenset[int] = frozenset()
    latest = numbers
    for measure, bar in zip(measures, bars, strict=False):
        brackets = measure.findall("barline/ending")
        for bracket in brackets:
            # A bracket may lack its number, or its start, and then its number is often wrong.
            has_start = bracket.get("type") == "start"
            if has_start or not numbers:
                is_trusted = has_start or not _leads_back(measure)
                written = _numbers(f"{bracket.get('number')} {bracket.text}" * is_trusted)
                numbers = written or frozenset([max(latest, default=0) + 1])
                check_passes(max(numbers))
        bar.endings |= numbers
        if any(bracket.get("type") != "start" for bracket in brackets):
            latest, numbers = numbers if _leads_back(measure) else frozenset(), frozenset()


def _leads_back(measure: Element) -> bool:
    return measure.find("barline/repeat[@direction='backward']") is not None


def _read_marks(measure: Element, bar: Signs, following: Signs) -> None:
    """Where a bar says how it sounds, its words and symbols add only how far a replay goes."""
    sounds = ({m: s.get(m, "no") for m in _SOUND_MARKS} for s in measure.iter("sound"))
    told = {mark: label for own in sounds for mark, label in own.items() if label != "no"}
    bar.marks |= told
    n_to_come = n_notes = len(measure.findall("note"))
    for item in measure:
        n_to_come -= item.tag == "note"
        if item.tag in ("direction", "barline"):
            marks = marks_in(" ".join(words.text or "" for words in item.iter("words")))
            marks = marks or {tag: "" for tag in TARGETS for _ in item.iter(tag)}
            for mark, label in marks.items():
                if mark == "al" or not told:
                    is_past = n_to_come < (n_notes if mark == "coda" else min(n_notes, 1))
                    (following if is_past and mark in TARGETS else bar).marks.setdefault(
                        mark, label
                    )


def _numbers(text: str) -> frozenset[int]:
    """As in "1, 2" or "1.-3."."""
    numbers: set[int] = set()
    for first, last in re.findall(r"([0-9]{1,9})(?:\.? ?- ?([0-9]{1,9}))?", text[:200]):
        check_passes(int(last or first))
        numbers.update(range(int(first), int(last or first) + 1))
    return frozenset(numbers)
