"""Write sound, tables and MIDI."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import mido
import soundfile

from qbp.analyzers.recording import Parts
from qbp.notation.notes import Note

_TICKS_PER_SECOND = 1000
_LARGEST_WAV_BYTES = 2**32 - 2**16


def write_parts(folder: Path, parts: Parts) -> None:
    """One WAV file for each part, in floats, since a part may peak above the whole."""
    for name, sound in zip(parts.names, parts.sounds(), strict=True):
        kind = "WAV" if sound.nbytes < _LARGEST_WAV_BYTES else "RF64"
        # Given a name, soundfile fails on one that is not UTF-8, and hides why a write failed.
        encoded = io.BytesIO()
        soundfile.write(encoded, sound.T, parts.recording.sample_rate, "FLOAT", format=kind)
        (folder / f"{name}.wav").write_bytes(encoded.getbuffer())


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(header)
        table.writerows(rows)


def write_midi(path: Path, notes: Iterable[Note]) -> None:
    """One piano track at 120 beats a minute, with a tick to the millisecond."""
    events = []
    for note in notes:
        start = round(note.start * _TICKS_PER_SECOND)
        end = max(round(note.end * _TICKS_PER_SECOND), start + 1)
        events += [(start, note.velocity, note.pitch), (end, 0, note.pitch)]
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=500_000)])
    now = 0
    # At one tick, releases sort first, so that they do not cut off a repeated note.
    for tick, velocity, pitch in sorted(events):
        kind = "note_on" if velocity else "note_off"
        track.append(mido.Message(kind, note=pitch, velocity=velocity, time=tick - now))
        now = tick
    mido.MidiFile(ticks_per_beat=_TICKS_PER_SECOND // 2, tracks=[track]).save(path)
