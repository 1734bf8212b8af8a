"""The notes of one MusicXML part, bar by bar. Times are quarter notes from the bar's start."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from qbp.errors import AudioError
from qbp.notation.score.timing import SEMITONES, Written, bar_length, check_played
from qbp.notation.score.xml_file import damaged

_NOTE_VALUES = {
    name: 16 / 2**n
    for n, name in enumerate(
        ["long", "breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th"]
    )
}
_EVERY_STAFF = ""


@dataclass
class PartBar:
    """`notes` are by staff. A bar that `is_filler` is empty, or holds only whole-bar rests."""

    length: float = 0.0
    is_filler: bool = True
    notes: dict[str, list[Written]] = field(default_factory=lambda: defaultdict(list))
    tempi: dict[float, float] = field(default_factory=dict)


class PartReader:
    """Remembers the attributes that hold from bar to bar. Most of them are by staff."""

    def __init__(self) -> None:
        self.bars: list[PartBar] = []
        self.n_notes = 0
        self._divisions, self._meter = 1.0, math.inf
        self._shifts: dict[str, int] = {}
        self._is_drums: dict[str, bool] = {}
        self._is_slashed: dict[str, bool] = {}
        self._repeated: dict[str, int] = {}

    def read(self, measure: Element) -> None:
        bar, now, onset, skipped_to = PartBar(), 0.0, 0.0, 0.0
        for item in measure:
            if item.tag == "note" and item.find("grace") is None:
                length = self._length(item)
                if item.find("chord") is None:
                    onset, now = now, now + length
                bar.length = max(bar.length, now)
                bar.is_filler &= onset == 0 and _is_bar_rest(item)
                self._add_note(bar, item, onset, onset + length)
            elif item.tag == "backup":
                now = max(now - self._length(item), 0)
            elif item.tag == "forward":
                now += self._length(item)
                skipped_to = max(skipped_to, now)
            elif item.tag == "attributes":
                self._read_attributes(item)
            elif item.tag in ("direction", "sound") and (tempo := _tempo(item)):
                bar.tempi[now] = tempo
        # Editors skip past the bar line to place a text there.
        bar.length = max(bar.length, min(skipped_to, self._meter))
        if bar.is_filler:
            bar.length = self._meter if self._meter < math.inf else bar.length or 4
        self._repeat_earlier(bar)
        check_played(self.n_notes + len(self.bars))
        self.bars.append(bar)

    def _length(self, item: Element) -> float:
        if item.find("duration") is None:
            return _note_value(item.findtext("type"), len(item.findall("dot")))
        return max(_number(item, "duration"), 0) / self._divisions

    def _add_note(self, bar: PartBar, note: Element, start: float, end: float) -> None:
        pitch, staff = note.find("pitch"), note.findtext("staff", "1").strip()
        if pitch is None or note.find("cue") is not None:
            return
        is_slash = note.findtext("notehead", "").strip() == "slash"
        if is_slash or _for(staff, self._is_slashed) or _for(staff, self._is_drums):
            return
        if (step := pitch.findtext("step", "").strip().upper()) not in SEMITONES:
            raise _damaged("step", step)
        natural = 12 * (round(_number(pitch, "octave")) + 1) + SEMITONES[step]
        sounding = natural + round(_number(pitch, "alter")) + _for(staff, self._shifts)
        is_tied = any(t.get("type") == "start" for tag in ("tie", "tied") for t in note.iter(tag))
        bar.notes[staff].append(Written(start, end, sounding, is_tied))
        self.n_notes += 1

    def _read_attributes(self, attributes: Element) -> None:
        if (divisions := _number(attributes, "divisions")) > 1e-6:
            self._divisions = divisions
        for item in attributes:
            staff = item.get("number", _EVERY_STAFF)
            if item.tag == "time":
                self._meter = _meter(item)
            elif item.tag == "transpose":
                shift = _number(item, "chromatic") + 12 * _number(item, "octave-change")
                _set(staff, self._shifts, round(shift))
            elif item.tag == "clef":
                self._is_drums[staff or "1"] = item.findtext("sign") == "percussion"
            elif item.tag == "measure-style":
                self._read_style(staff, item)

    def _read_style(self, staff: str, style: Element) -> None:
        for item in style:
            starts = item.get("type") == "start"
            if item.tag == "slash":
                _set(staff, self._is_slashed, starts and item.get("use-stems") != "yes")
            elif item.tag == "measure-repeat":
                _set(staff, self._repeated, starts * max(round(_number(style, item.tag)), 1))

    def _repeat_earlier(self, bar: PartBar) -> None:
        """A staff that has the sign but no notes of its own plays an earlier bar's again."""
        for n_back in {n for n in self._repeated.values() if 0 < n <= len(self.bars)}:
            for staff, notes in self.bars[-n_back].notes.items():
                if _for(staff, self._repeated) == n_back and staff not in bar.notes:
                    bar.notes[staff], bar.is_filler = notes, False
                    bar.length = max(bar.length, self.bars[-n_back].length)
                    self.n_notes += len(notes)


def _for(staff: str, setting: dict) -> int:
    return setting.get(staff, setting.get(_EVERY_STAFF, 0))


def _set(staff: str, setting: dict, value: int) -> None:
    if staff == _EVERY_STAFF:
        setting.clear()
    if len(staff) < 2:
        setting[staff] = value


def _is_bar_rest(note: Element) -> bool:
    rest = note.find("rest")
    return rest is not None and (
        rest.get("measure") == "yes" or note.findtext("type", "whole") == "whole"
    )


def _meter(time: Element) -> float:
    """It may be a sum, as in 3+2/8 or 3/4 + 3/8. A free meter has no end."""
    length = 0.0
    for beats, beat in zip(time.iterfind("beats"), time.iterfind("beat-type"), strict=False):
        counts, values = (re.findall(r"[1-9][0-9]{0,9}", each.text or "") for each in (beats, beat))
        length += bar_length(sum(map(int, counts)), int(values[0]) if values else 4)
    return length or math.inf


def _tempo(item: Element) -> float:
    """In quarter notes a minute, or 0. What is played goes before what is printed."""
    for sound in item.iter("sound"):
        if tempo := _leading_number(sound.get("tempo", "")):
            return tempo
    for mark in item.iterfind("direction-type/metronome"):
        beat = _note_value(mark.findtext("beat-unit"), len(mark.findall("beat-unit-dot")))
        return beat * _leading_number(mark.findtext("per-minute", ""))
    return 0


def _note_value(name: str | None, n_dots: int) -> float:
    return _NOTE_VALUES.get((name or "").strip(), 0) * (2 - 0.5**n_dots)


def _leading_number(text: str) -> float:
    return float(found[0]) if (found := re.search(r"[0-9]{1,9}(\.[0-9]+)?", text)) else 0


def _number(parent: Element, tag: str) -> float:
    text = parent.findtext(tag, "").strip()
    try:
        if abs(value := float(text or 0)) < 1e12:
            return value
    except ValueError:
        pass
    raise _damaged(tag, text)


def _damaged(tag: str, text: str) -> AudioError:
    return damaged(f"<{tag}>{text[:20]}</{tag}>")
