"""Leave out the keys that make no sound, but tell a sampled instrument how to play."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

from qbp.notation.notes import Note

_PIANO = range(21, 109)
# Switches lie outside these pitches, and so do few notes of a melody.
_MIDDLE = range(36, 96)
# No melody leaps this far. Below a bass guitar's E, an octave is enough to raise doubt.
_FAR_SEMITONES, _LOWEST_BASS, _FAR_BELOW_BASS = 20, 28, 13
_MOST_SHARE = 0.5
# A bass note that is struck with the melody and held is a note all the same.
_TOGETHER_S, _HELD_S, _SOFTEST = 0.01, 0.2, 20
_LONG_BEFORE_S = 1.0


def without_keyswitches(notes: Sequence[Note]) -> Sequence[Note]:
    """Nothing marks a switch, so take those few notes that lie far from the rest for switches."""
    outlying = _outlying_pitches({note.pitch for note in notes})
    starts = [note.start for note in notes if note.pitch not in outlying]
    if len(starts) < (1 - _MOST_SHARE) * len(notes):
        return notes
    kept = [note for note in notes if note.pitch not in outlying or _accompanies(note, starts)]
    return kept[1:] if _opens_with_a_switch(kept) else kept


def _outlying_pitches(pitches: set[int]) -> set[int]:
    outlying = {pitch for pitch in pitches if pitch not in _PIANO}
    for lower, upper in pairwise(sorted(pitches - outlying)):
        far = _FAR_BELOW_BASS if lower < _LOWEST_BASS else _FAR_SEMITONES
        if upper - lower >= far and lower < _MIDDLE.start:
            outlying |= {pitch for pitch in pitches if pitch <= lower}
        elif upper - lower >= far and upper >= _MIDDLE.stop:
            outlying |= {pitch for pitch in pitches if pitch >= upper}
    return outlying


def _accompanies(note: Note, starts: Sequence[float]) -> bool:
    position = bisect_left(starts, note.start - _TOGETHER_S)
    is_together = position < len(starts) and starts[position] <= note.start + _TOGETHER_S
    is_played = note.end - note.start >= _HELD_S and note.velocity >= _SOFTEST
    return is_together and is_played and note.pitch in _PIANO


def _opens_with_a_switch(notes: Sequence[Note]) -> bool:
    """A bass line lies close to its switches, but its lowest note would not come long before it."""
    if len(notes) < 2:
        return False
    first, *rest = notes
    is_lowest = first.pitch < min(_LOWEST_BASS, *(note.pitch for note in rest))
    return is_lowest and rest[0].start - first.end >= _LONG_BEFORE_S
