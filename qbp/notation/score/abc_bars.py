"""Lay out one voice of an ABC tune in bars."""

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache

from qbp.notation.score.abc_fields import ALTERATIONS, Fields
from qbp.notation.score.abc_macros import expanded
from qbp.notation.score.abc_voices import FIELD, octave_of
from qbp.notation.score.signs import TARGETS, Signs, marks_in
from qbp.notation.score.timing import SEMITONES, Bar, Written, bar_length, check_passes

_LENGTH = r"\d{0,3}(?:/\d{0,3}){0,6}"
_NOTE = re.compile(rf"(\^\^?|__?|=)?([A-Ga-g][,']{{0,6}})({_LENGTH})( *\.?-)?")
# What matches none of these, such as a slur or a bowing, changes neither pitch nor time.
_SYMBOL = re.compile(
    rf"""
    (?P<words>"[^"]*"|![^!|\s]*!|!D\.?[CS][\w. ]*!|\+[^+|\s]*\+|[SO])
    | (?P<silent>\{{[^{{}}]*\}})
    | \[(?P<field>[A-Za-z]:[^\[\]]*)\]
    | (?P<line>(?:\[(?=\|)|[:|])[|:\]]*)
    | (?:\[|(?<=[|:])\ ?)(?P<ending>\d\d?(?:[-,]\d\d?)*)
    | \((?P<tuplet>[2-9](?::\d?){{0,2}})
    | (?P<chord>\[[^\[\]|]*\]{_LENGTH})
    | (?P<note>{_NOTE.pattern.replace(" ", "[ ]")})
    | [zx](?P<rest>{_LENGTH})
    | [ZX](?P<bars_rest>\d{{0,3}})
    | (?P<broken>>{{1,3}}|<{{1,3}})
    | (?P<tie>-)
    | (?P<overlay>&)
    """,
    re.VERBOSE | re.ASCII,
)
_SHORT_SIGNS = {"S": "segno", "O": "coda"}
_USUAL_TUPLETS = {2: 3, 3: 2, 4: 3, 6: 2, 8: 3}
# A section's first bar is a pickup, and has no number of its own, if it is less full than this.
_PICKUP = 0.7


@dataclass
class Section:
    """The bars under a `P:` label, with the signs of each."""

    name: str
    bars: list[Bar] = field(default_factory=list)
    signs: list[Signs] = field(default_factory=list)


def read_sections(header: list[str], lines: list[str], part: int) -> list[Section]:
    """The first section holds what comes before any label."""
    fields = Fields()
    for line in sorted(header, key=lambda line: line.startswith("Q:")):  # It may depend on `L:`.
        fields.read(line)
    fields.unit = fields.unit_length  # A later change of meter leaves it alone.
    reader = _Reader(fields, part)
    for line in expanded(header, lines):
        if FIELD.match(line):
            reader.read("field", line)
        else:
            for symbol in _SYMBOL.finditer(line):
                reader.read(symbol.lastgroup or "", symbol[symbol.lastgroup or 0])
            reader.settle_marks()
    reader.read("line", "|")
    return reader.sections


class _Reader:
    """Follows a voice symbol by symbol. Times are quarter notes from the open bar's start."""

    def __init__(self, fields: Fields, part: int) -> None:
        self.sections = [Section("")]
        self._fields, self._part = fields, part
        self._bar, self._signs, self._in_repeat = Bar(), Signs(), False
        self._now, self._number, self._may_be_pickup = 0.0, 0, True
        self._marks: dict[str, str] = {}  # They wait for the next note or bar line.
        self._accidentals: dict[str, int] = {}
        self._tied: dict[str, int] = {}
        self._n_in_tuplet, self._tuplet_ratio, self._broken_ratio = 0, 1.0, 1.0
        # The latest note, chord or rest stays open to a tie or a `>` after it.
        self._held: list[tuple[str, Written]] = []
        self._held_length = 0.0

    def read(self, kind: str, text: str) -> None:
        if kind == "tie":
            self._held = [(name, note._replace(tied=True)) for name, note in self._held]
        elif kind == "broken":
            self._break_rhythm(text)
        elif kind == "words":
            self._marks |= marks_in(_SHORT_SIGNS.get(text, text[1:-1]))
        elif kind != "silent":
            self._release()
            self._read_after_note(kind, text)

    def settle_marks(self) -> None:
        """With no note after them, targets wait for the next bar, and others end the latest."""
        is_open, earlier = self._bar.length or self._held_length, self.sections[-1].signs
        for mark in self._marks.keys() - TARGETS:
            signs = self._signs if is_open or not earlier else earlier[-1]
            signs.marks[mark] = self._marks.pop(mark)

    def _read_after_note(self, kind: str, text: str) -> None:
        if self._marks and kind in ("note", "chord", "rest", "bars_rest"):
            for mark in self._marks.keys() - ({"coda"} if self._now else set()):
                self._signs.marks[mark] = self._marks.pop(mark)
        if kind in ("note", "chord"):
            self._strike(text)
        elif kind == "rest":
            self._held_length = _units(text) * self._next_unit()
        elif kind == "bars_rest":
            self._held_length = int(text or 1) * bar_length(*self._fields.meter)
        elif kind == "tuplet":
            self._start_tuplet(text)
        elif kind == "overlay":
            self._now = 0.0
        elif kind == "line":
            self._draw_line(text)
        elif kind == "ending":
            self._start_ending(text)
        elif text.startswith("P:"):
            self._close_bar()
            self.sections.append(Section(text[2:].strip()))
            self._may_be_pickup = True
        else:
            self._fields.read(text)

    def _strike(self, text: str) -> None:
        """A chord lasts as long as its first note."""
        inside, _, chord_length = text.partition("]")
        unit = self._next_unit() * _units(chord_length)
        for sign, name, length, tie in _NOTE.findall(re.sub(r'"[^"]*"|![^!]*!', "", inside)):
            note = Written(0, _units(length) * unit, self._pitch(sign, name), bool(tie))
            self._held.append((name, note))
        self._held_length = self._held[0][1].end if self._held else 0.0

    def _pitch(self, sign: str, name: str) -> int:
        fields, letter = self._fields, name[0].upper()
        reach = name if fields.accidentals_reach == "octave" else letter
        if not sign and name in self._tied:  # A tie carries its accidental over a bar line.
            return self._tied[name]
        if sign and fields.accidentals_reach != "not":
            self._accidentals[reach] = ALTERATIONS[sign]
        alteration = ALTERATIONS.get(sign, self._accidentals.get(reach, fields.key.get(letter, 0)))
        return _natural_pitch(name) + alteration + sum(fields.shifts.values())

    def _next_unit(self) -> float:
        ratio = self._broken_ratio * (self._tuplet_ratio if self._n_in_tuplet > 0 else 1)
        self._n_in_tuplet, self._broken_ratio = self._n_in_tuplet - 1, 1.0
        return self._fields.unit_length * ratio

    def _start_tuplet(self, text: str) -> None:
        """`(p:q:r` puts p notes in the time of q, for the next r notes."""
        p, q, r = [int(number or 0) for number in [*text.split(":"), "", ""][:3]]
        is_compound = self._fields.meter[0] in (6, 9, 12)
        self._tuplet_ratio = (q or _USUAL_TUPLETS.get(p, 3 if is_compound else 2)) / p
        self._n_in_tuplet = r or p

    def _break_rhythm(self, arrows: str) -> None:
        short = 0.5 ** len(arrows)
        before, self._broken_ratio = (2 - short, short) if ">" in arrows else (short, 2 - short)
        self._held = [(name, note._replace(end=note.end * before)) for name, note in self._held]
        self._held_length *= before

    def _release(self) -> None:
        if not self._held_length:
            self._held = []
            return
        if self._fields.new_tempo:
            self._bar.tempi[self._now], self._fields.new_tempo = self._fields.new_tempo, None
        if not self._fields.is_drums:
            self._bar.notes.setdefault(self._part, []).extend(
                note._replace(start=self._now, end=self._now + note.end) for _, note in self._held
            )
        self._tied = {name: note.pitch for name, note in self._held if note.tied}
        self._now += self._held_length
        self._bar.length = max(self._bar.length, self._now)
        self._held, self._held_length = [], 0.0

    def _draw_line(self, line: str) -> None:
        self._close_bar()
        closes, opens = line.startswith(":") and line != ":", line.endswith(":") and line != ":"
        if closes and (signs := self.sections[-1].signs):
            n_dots = len(line) - len(line.lstrip(":")) if "|" in line else 1
            check_passes(n_dots + 1)
            signs[-1].passes = n_dots + 1
        if line not in ("|", ":", "[|]"):
            # With no opening sign, a repeat goes back to the latest double bar.
            self._signs.opens_repeat |= opens
            self._signs.follows_double_bar, self._signs.endings = not self._in_repeat, frozenset()
            self._in_repeat, self._may_be_pickup = opens or (self._in_repeat and not closes), True

    def _start_ending(self, numbers: str) -> None:
        self._close_bar()
        self._signs, self._in_repeat = Signs(marks=self._signs.marks), False
        self._may_be_pickup = False
        for span in numbers.split(","):
            ends = list(map(int, span.split("-")))
            check_passes(max(ends))
            self._signs.endings |= set(range(ends[0], ends[-1] + 1))

    def _close_bar(self) -> None:
        self.settle_marks()
        if self._bar.length:
            is_short = self._bar.length < _PICKUP * bar_length(*self._fields.meter)
            self._number += not (is_short and self._may_be_pickup)
            self._bar.number, self._may_be_pickup = self._number, False
            self.sections[-1].bars.append(self._bar)
            self.sections[-1].signs.append(self._signs)
            self._bar, self._signs = Bar(), Signs(endings=self._signs.endings)
        self._now, self._accidentals = 0.0, {}


def _natural_pitch(name: str) -> int:
    return 12 * (5 + octave_of(name)) + SEMITONES[name[0].upper()]


@lru_cache(maxsize=1024)
def _units(length: str) -> float:
    """Each slash divides by the number after it, or else by two."""
    count, *divisors = length.split("/")
    return int(count or 1) / math.prod(int(each or 2) or 1 for each in divisors)
