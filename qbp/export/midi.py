"""Notes as a standard MIDI file."""

from __future__ import annotations

import io
from collections.abc import Iterable

import mido

from qbp.notation.notes import Note

# At MIDI's default of 120 beats a minute, this makes a tick a millisecond.
_TICKS_PER_BEAT, _TICKS_PER_S = 500, 1000


def midi_file(notes: Iterable[Note]) -> bytes:
    """One track, whose seconds are those of the notes."""
    events: list[tuple[int, int, int]] = []
    next_start: dict[int, int] = {}
    for note in sorted(notes, reverse=True):
        start = max(round(note.start * _TICKS_PER_S), 0)
        # A key cannot be down twice: the first release would end both notes.
        end = round(note.end * _TICKS_PER_S)
        end = min(end, next_start.get(note.pitch, end))
        if end > start and 0 <= note.pitch <= 127:
            events += [(start, note.velocity, note.pitch), (end, 0, note.pitch)]
            next_start[note.pitch] = start
    track, now = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(120))]), 0
    for tick, velocity, pitch in sorted(events):
        kind = "note_on" if velocity else "note_off"
        track.append(mido.Message(kind, note=pitch, velocity=velocity, time=tick - now))
        now = tick
    file = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=_TICKS_PER_BEAT, tracks=[track]).save(file=file)
    return file.getvalue()
