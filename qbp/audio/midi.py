"""The notes of a standard MIDI file, with times in seconds."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mido
from mido.midifiles import midifiles as smf

from qbp.audio.notes import Note
from qbp.errors import AudioError

SIGNATURE = b"MThd"
DRUM_CHANNEL = 9
MAX_MIDI_BYTES = 2_000_000

_META, _TRACK_NAME, _SET_TEMPO, _END_OF_TRACK = 0xFF, 0x03, 0x51, 0x2F
_RIFF_HEADER_BYTES = 20
_SYSEX = (0xF0, 0xF7)
_UNRELEASED_NOTE_S = 0.5

_Event = tuple[int, mido.Message | mido.MetaMessage]


class _Track(NamedTuple):
    name: str
    events: list[_Event]

    @property
    def has_pitched_notes(self) -> bool:
        return any(m.type == "note_on" and m.channel != DRUM_CHANNEL for _, m in self.events)


def is_midi(path: Path) -> bool:
    """Whether a file is MIDI, judged by its content. One that cannot be read is not."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(_RIFF_HEADER_BYTES + len(SIGNATURE))
    except OSError:
        return False
    return _unwrapped(head).startswith(SIGNATURE)


def read_midi(path: Path, *, track: int | None = None) -> tuple[Note, ...]:
    """Read the pitched notes of one track, counted from 0, or of all, in order of time."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_MIDI_BYTES + 1)
    except OSError as error:
        raise AudioError(f"{path}: {error.strerror}. Check the path and permissions.") from error
    if len(content) > MAX_MIDI_BYTES:
        raise AudioError(
            f"{path}: is larger than the {MAX_MIDI_BYTES // 10**6} MB that a MIDI file can be. "
            "Export just the phrase."
        )
    try:
        division, tracks = _read_tracks(io.BytesIO(_unwrapped(content)))
    except (OSError, EOFError, ValueError, struct.error) as error:
        cause = str(error) or "it ends too early"
        raise AudioError(
            f"{path}: damaged MIDI file ({cause}). Export it again as a standard MIDI file."
        ) from error
    if track is not None:
        _check_track(path, tracks, track)
    events = [
        event
        for number, each in enumerate(tracks)
        for event in each.events
        if track in (None, number) or event[1].type == "set_tempo"
    ]
    events.sort(key=lambda event: event[0])
    return tuple(sorted(_pair_notes(_in_seconds(events, division))))


def _unwrapped(content: bytes) -> bytes:
    """An .rmi file is a MIDI file behind a RIFF header."""
    return content[_RIFF_HEADER_BYTES:] if content[8:12] == b"RMID" else content


def _check_track(path: Path, tracks: list[_Track], number: int) -> None:
    choices = {
        each: f"{each} ({track.name})" if track.name else str(each)
        for each, track in enumerate(tracks)
        if track.has_pitched_notes
    }
    if choices and number not in choices:
        raise AudioError(
            f"{path}: has no pitched notes in track {number}. "
            f"Choose from {', '.join(choices.values())}."
        )


def _read_tracks(file: io.BytesIO) -> tuple[int, list[_Track]]:
    """The header's time division, and each track's events by absolute tick."""
    _, n_tracks, division = smf.read_file_header(file)
    if division == 0 or (division < 0 and division & 0xFF == 0):
        raise ValueError("its time resolution is zero")
    tracks: list[_Track] = []
    while len(tracks) < n_tracks:
        kind, size = smf.read_chunk_header(file)
        chunk = file.read(size)
        if kind == b"MTrk":
            events = list(_read_track(io.BytesIO(chunk), size))
            name = next((m.name for _, m in events if m.type == "track_name"), "")
            tracks.append(_Track(name, events))
    return division, tracks


def _read_track(track: io.BytesIO, size: int) -> Iterator[_Event]:
    # `mido.MidiFile` raises on invalid key signatures and loses the time before meta events that
    # it does not know. Only tempi and names matter, so the others are skipped undecoded.
    tick = status = 0
    while track.tell() < size:
        tick += smf.read_variable_int(track)
        byte = smf.read_byte(track)
        if byte == _META:
            kind = smf.read_byte(track)
            content = track.read(smf.read_variable_int(track))
            if kind == _END_OF_TRACK:
                return
            if kind == _TRACK_NAME:
                name = content.decode(errors="replace").strip()
                yield tick, mido.MetaMessage("track_name", name=name)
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
