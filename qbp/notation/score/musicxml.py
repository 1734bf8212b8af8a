"""Play a MusicXML score."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from qbp.notation.notes import Score
from qbp.notation.score.bar_order import playing_order
from qbp.notation.score.timing import Bar, check_played, sounded
from qbp.notation.score.xml_bars import PartReader
from qbp.notation.score.xml_file import read_root
from qbp.notation.score.xml_signs import read_signs


def read_musicxml(path: Path, track: int | None) -> tuple[Score, list[str]]:
    """All parts or one, and the names of the parts."""
    root = read_root(path)
    named = {each.get("id"): each.findtext("part-name", "") for each in root.iter("score-part")}
    names = [named.get(part.get("id"), "") for part in root.iterfind("part")]
    parts = [part.findall("measure") for part in root.iterfind("part")]
    check_played(len(parts) + sum(map(len, parts)))
    order, bars = playing_order(read_signs(parts)), _read_bars(parts, track)
    played = sounded([(bars[n] for n in order)], track)
    title = _texts(root, "work/work-title", "movement-title")
    composer = _texts(root, "identification/creator[@type='composer']")
    return played._replace(title=title, composer=composer), names


def _texts(root: Element, *paths: str) -> str | None:
    found = (" ".join(root.findtext(path, "").split()) for path in paths)
    return ": ".join(dict.fromkeys(filter(None, found))) or None


def _read_bars(parts: Sequence[Sequence[Element]], track: int | None) -> list[Bar]:
    """Every part is read, since any of them may set a bar's length or the tempo."""
    longest = max(parts, key=len, default=())
    bars, fillers, n_notes = [Bar() for _ in longest], [0.0] * len(longest), 0
    for number, measures in enumerate(parts):
        reader = PartReader()
        for n, (measure, bar) in enumerate(zip(measures, bars, strict=False)):
            reader.read(measure)
            own = reader.bars[-1]
            bar.tempi = own.tempi | bar.tempi
            if own.is_filler:
                fillers[n] = max(fillers[n], own.length)
            else:
                bar.length = max(bar.length, own.length)
            if own.notes and track in (None, number):
                bar.notes[number] = [note for staff in own.notes.values() for note in staff]
        check_played(n_notes := n_notes + reader.n_notes)
    for n, (bar, filler) in enumerate(zip(bars, fillers, strict=True)):
        if not (bar.length and _may_be_short(longest, n)):
            bar.length = max(bar.length, filler)
        # The second half of a bar that a repeat sign cuts in two has a name such as "X1".
        printed = re.match(r"[0-9]{1,6}", longest[n].get("number", str(n + 1)))
        bar.number = int(printed[0]) if printed else bars[max(n - 1, 0)].number
    return bars


def _may_be_short(measures: Sequence[Element], n: int) -> bool:
    """A pickup, or a bar that a repeat sign cuts in two, however long another part's rest is."""
    if n == 0 or measures[n].get("implicit") == "yes":
        return True
    return any(measure.find("barline") is not None for measure in measures[n - 1 : n + 1])
