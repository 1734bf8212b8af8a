"""The tracks of a standard MIDI file, with each message's time in seconds."""

import io
import math
import struct
import sys
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeAlias

import mido
from mido.midifiles import midifiles as smf

from qbp.errors import AudioError
from qbp.text.encodings import decode_names

SIGNATURE = b"MThd"
MAX_MIDI_BYTES = 2_000_000

_META, _TRACK_NAME, _SET_TEMPO, _METER, _END_OF_TRACK = 0xFF, 0x03, 0x51, 0x58, 0x2F
_RIFF_HEADER_BYTES = 20
_SYSEX = (0xF0, 0xF7)
_SEPARATE_PATTERNS = 2
_DROP_FRAME_RATE = Fraction(30000, 1001)

# A system-exclusive message is its bytes, without the first.
Message: TypeAlias = mido.Message | bytes


class Track(NamedTuple):
    """`start` is 0, except in format 2, whose tracks are patterns that play one after another.

    `bar_starts` goes on for ever, in the file's meters.
    """

    name: str
    start: float
    messages: list[tuple[float, Message]]
    bar_starts: Callable[[], Iterator[float]]


@dataclass
class _Chunk:
    """A track with its times in ticks."""

    name: bytes = b""
    end: int = 0
    tempi: list[tuple[int, int]] = field(default_factory=list)
    meters: dict[int, float] = field(default_factory=dict)  # A bar's quarter notes.
    messages: list[tuple[int, Message]] = field(default_factory=list)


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


def read_tracks(path: Path) -> list[Track]:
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
        return _parse(io.BytesIO(_unwrapped(content)))
    except (OSError, EOFError, ValueError, OverflowError, struct.error) as error:
        cause = str(error) or "it ends too early"
        raise AudioError(
            f"{path}: damaged MIDI file ({cause}). Export it again as a standard MIDI file."
        ) from error


def _unwrapped(content: bytes) -> bytes:
    """An .rmi file is a MIDI file behind a RIFF header."""
    return content[_RIFF_HEADER_BYTES:] if content[8:12] == b"RMID" else content


def _parse(file: io.BytesIO) -> list[Track]:
    file_format, n_tracks, division = smf.read_file_header(file)
    if division == 0 or (division < 0 and division & 0xFF == 0):
        raise ValueError("its time resolution is zero")
    chunks: list[_Chunk] = []
    while len(chunks) < n_tracks:
        kind, size = smf.read_chunk_header(file)
        content = file.read(size)
        if kind == b"MTrk":
            chunks.append(_read_chunk(io.BytesIO(content), size))
    shared_clock = _clock(division, [tempo for chunk in chunks for tempo in chunk.tempi])
    meters = {tick: length for chunk in chunks for tick, length in chunk.meters.items()}
    tracks, start = [], 0.0
    for chunk, name in zip(chunks, decode_names([chunk.name for chunk in chunks]), strict=True):
        clock = _clock(division, chunk.tempi) if file_format == _SEPARATE_PATTERNS else shared_clock
        messages = [(start + clock(tick), message) for tick, message in chunk.messages]
        tracks.append(Track(name.strip(), start, messages, partial(_bars, division, meters, clock)))
        if file_format == _SEPARATE_PATTERNS:
            start += clock(chunk.end)
    return tracks


def _read_chunk(track: io.BytesIO, size: int) -> _Chunk:
    # `mido.MidiFile` raises on invalid key signatures and loses the time before meta events that
    # it does not know. Only tempi, meters and names matter, so the others are skipped undecoded.
    chunk, status = _Chunk(), 0
    while track.tell() < size:
        chunk.end += smf.read_variable_int(track)
        byte = smf.read_byte(track)
        if byte == _META:
            kind = smf.read_byte(track)
            content = track.read(smf.read_variable_int(track))
            if kind == _END_OF_TRACK:
                break
            if kind == _TRACK_NAME:
                chunk.name = chunk.name or content.partition(b"\0")[0]
            if kind == _METER and len(content) > 1 and content[0] and content[1] < 7:
                chunk.meters[chunk.end] = 4 * content[0] / 2 ** content[1]
            if kind == _SET_TEMPO and (tempo := int.from_bytes(content[:3])):
                chunk.tempi.append((chunk.end, tempo))
        elif byte in _SYSEX:
            chunk.messages.append((chunk.end, track.read(smf.read_variable_int(track))))
        else:
            status, data = (byte, []) if byte & 0x80 else (status, [byte])
            chunk.messages.append((chunk.end, smf.read_message(track, status, data, 0, clip=True)))
    return chunk


def _bars(
    division: int, meters: dict[int, float], clock: Callable[[int], float]
) -> Iterator[float]:
    """A change of meter begins a bar. A file that is timed in frames has none."""
    changes = sorted(({0: 4.0} | meters).items()) if division > 0 else []
    for (first, quarters), (stop, _) in pairwise([*changes, (sys.maxsize, 0)]):
        yield from map(clock, range(first, stop, math.ceil(quarters * division)))


def _clock(division: int, tempi: Iterable[tuple[int, int]]) -> Callable[[int], float]:
    """From ticks to seconds. It adds whole numbers, so that no rounding builds up."""
    if division < 0:  # Ticks divide SMPTE frames, which tempo changes do not affect.
        frames_per_s = -(division >> 8)
        ticks_per_s = (_DROP_FRAME_RATE if frames_per_s == 29 else frames_per_s) * (division & 0xFF)
        return lambda tick: float(tick / ticks_per_s)
    changes = [(0, 0, smf.DEFAULT_TEMPO)]

    def elapsed(tick: int) -> int:
        since, before, tempo = changes[bisect_right(changes, tick, key=lambda c: c[0]) - 1]
        return before + (tick - since) * tempo

    for tick, tempo in sorted(tempi, key=lambda change: change[0]):
        changes.append((tick, elapsed(tick), tempo))
    return lambda tick: elapsed(tick) / (division * 10**6)
