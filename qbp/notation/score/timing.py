"""From notes as they are written, in quarter notes, to notes as they sound, in seconds."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qbp.errors import AudioError
from qbp.notation.notes import Note, Score

MAX_PLAYED_NOTES = 200_000
MAX_PASSES = 32
MAX_BEATS = 500
SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))

_USUAL_QUARTERS_PER_MINUTE = 120.0
_TOUCHING_QUARTERS = 0.01


class Written(NamedTuple):
    """`pitch` is the sounding one. A `tied` note goes on into the next of that pitch."""

    start: float
    end: float
    pitch: int
    tied: bool


@dataclass
class Bar:
    """Times are quarter notes from the bar's start. `notes` are by part."""

    length: float = 0.0
    notes: dict[int, list[Written]] = field(default_factory=dict)
    tempi: dict[float, float] = field(default_factory=dict)
    number: int = 0


def check_played(count: int) -> None:
    if count > MAX_PLAYED_NOTES:
        raise AudioError(
            f"plays more than {MAX_PLAYED_NOTES:,} notes or bars with its repeats. "
            "Export just the phrase."
        )


def check_passes(count: int) -> None:
    if count > MAX_PASSES:
        raise AudioError(f"repeats a passage over {MAX_PASSES} times. Export just the phrase.")


def bar_length(beats: int, beat: int) -> float:
    if beats > MAX_BEATS:
        raise AudioError(f"has a bar of over {MAX_BEATS} beats. Correct its time signature.")
    return 4 * beats / beat


def sounded(staves: Iterable[Iterable[Bar]], track: int | None) -> Score:
    """The notes of all parts or of one. Each of `staves` is bars in playing order, from time 0.

    A change of tempo in any of them holds for all.
    """
    parts: dict[int, list[Written]] = {}
    bar_lines: list[tuple[float, int]] = []
    tempi, n_played = {}, 0
    for bars in staves:
        now, own_lines = 0.0, []
        for bar in bars:
            own_lines.append((now, bar.number))
            n_played += 1 + len(bar.tempi) + sum(map(len, bar.notes.values()))
            check_played(n_played)
            tempi.update({now + place: tempo for place, tempo in bar.tempi.items()})
            for number, notes in bar.notes.items():
                parts.setdefault(number, []).extend(
                    note._replace(start=now + note.start, end=now + note.end) for note in notes
                )
            now += bar.length
        bar_lines = max(bar_lines, own_lines, key=len)
    seconds = _clock(tempi)
    played = [
        Note(seconds(note.start), seconds(note.end), note.pitch)
        for number, part in parts.items()
        if track in (None, number)
        for note in _joined(part)
        if 0 <= note.pitch <= 127 and note.end > note.start >= 0
    ]
    return Score(sorted(played), [(seconds(place), number) for place, number in bar_lines])


def _joined(part: Iterable[Written]) -> list[Written]:
    notes: list[Written] = []
    open_ties: dict[int, int] = {}
    for note in sorted(part):
        place = open_ties.get(note.pitch)
        if place is not None and abs(notes[place].end - note.start) < _TOUCHING_QUARTERS:
            notes[place] = note._replace(start=notes[place].start)
            del open_ties[note.pitch]
        else:
            place = len(notes)
            notes.append(note)
        if note.tied:
            open_ties[note.pitch] = place
    return notes


def _clock(tempi: Mapping[float, float]) -> Callable[[float], float]:
    changes = [(0.0, 0.0, _USUAL_QUARTERS_PER_MINUTE)]

    def seconds(place: float) -> float:
        since, before, tempo = changes[bisect_right(changes, place, key=lambda c: c[0]) - 1]
        return before + (place - since) * 60 / tempo

    for place, tempo in sorted(tempi.items()):
        if place >= 0 and 1 <= tempo <= 10_000:
            changes.append((place, seconds(place), tempo))
    return seconds
