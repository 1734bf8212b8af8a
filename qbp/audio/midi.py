"""The notes of a standard MIDI file, with times in seconds."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path

import mido
from mido.midifiles import midifiles as smf

from qbp.audio.notes import Note
from qbp.errors import AudioError

SIGNATURE = b"MThd"
DRUM_CHANNEL = 9

_META, _SET_TEMPO, _END_OF_TRACK = 0xFF, 0x51, 0x2F
_SYSEX = (0xF0, 0xF7)
_UNRELEASED_NOTE_S = 0.5

_Event = tuple[int, mido.Message | mido.MetaMessage]


def is_midi(path: Path) -> bool:
    """Whether a file is MIDI, judged by its content. One that cannot be read is not."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(SIGNATURE)) == SIGNATURE
    except OSError:
        return False


def read_midi(path: Path) -> tuple[Note, ...]:
    """Read the pitched notes of every track, in order of time. Drums are left out."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise AudioError(f"{path}: {error.strerror}. Check the path and permissions.") from error
    try:
        division, events = _read_events(io.BytesIO(content))
    except (OSError, EOFError, ValueError, struct.error) as error:
        cause = str(error) or "it ends too early"
        raise AudioError(
            f"{path}: damaged MIDI file ({cause}). Export it again as a standard MIDI file."
        ) from error
    return tuple(sorted(_pair_notes(_in_seconds(events, division))))


def _read_events(file: io.BytesIO) -> tuple[int, list[_Event]]:
    """The header's time division, and the events of all tracks by absolute tick."""
    _, n_tracks, division = smf.read_file_header(file)
    if division == 0 or (division < 0 and division & 0xFF == 0):
        raise ValueError("its time resolution is zero")
    events: list[_Event] = []
    while n_tracks > 0:
        name, size = smf.read_chunk_header(file)
        chunk = file.read(size)
        if name == b"MTrk":
            events.extend(_read_track(io.BytesIO(chunk), size))
            n_tracks -= 1
    return division, sorted(events, key=lambda event: event[0])


def _read_track(track: io.BytesIO, size: int) -> Iterator[_Event]:
    # `mido.MidiFile` raises on invalid key signatures and loses the time before meta events that
    # it does not know. Only the tempo matters here, so the others are skipped undecoded.
    tick = status = 0
    while track.tell() < size:
        tick += smf.read_variable_int(track)
        byte = smf.read_byte(track)
        if byte == _META:
            kind = smf.read_byte(track)
            content = track.read(smf.read_variable_int(track))
            if kind == _END_OF_TRACK:
                return
            if kind == _SET_TEMPO and (tempo := int.from_bytes(content[:3])):
                yield tick, mido.MetaMessage("set_tempo", tempo=tempo)
        elif byte in _SYSEX:
            track.read(smf.read_variable_int(track))
        elif byte & 0x80:
            status = byte
            yield tick, smf.read_message(track, status, [], 0, clip=True)
        else:
            yield tick, smf.read_message(track, status, [byte], 0, clip=True)


def _in_seconds(events: list[_Event], division: int) -> Iterator[tuple[float, mido.Message]]:
    # A negative division counts ticks in SMPTE frames, which tempo changes do not affect.
    smpte_tick_s = 1 / (-(division >> 8) * (division & 0xFF)) if division < 0 else None
    time, previous_tick, tempo = 0.0, 0, smf.DEFAULT_TEMPO
    for tick, message in events:
        time += (tick - previous_tick) * (smpte_tick_s or mido.tick2second(1, division, tempo))
        previous_tick = tick
        if message.type == "set_tempo":
            tempo = message.tempo
        else:
            yield time, message


def _pair_notes(messages: Iterator[tuple[float, mido.Message]]) -> Iterator[Note]:
    # A queue per key, since programs often strike a repeated note before releasing the last one.
    held: dict[tuple[int, int], list[tuple[float, int]]] = {}
    for time, message in messages:
        if message.type not in ("note_on", "note_off") or message.channel == DRUM_CHANNEL:
            continue
        strikes = held.setdefault((message.channel, message.note), [])
        if message.type == "note_on" and message.velocity > 0:
            strikes.append((time, message.velocity))
        elif strikes:
            start, velocity = strikes.pop(0)
            if time > start:
                yield Note(start, time, message.note, velocity)
    for (_, pitch), strikes in held.items():
        for start, velocity in strikes:
            yield Note(start, start + _UNRELEASED_NOTE_S, pitch, velocity)
