"""Notice that a file has lost a part of its sound."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import BinaryIO

import av

from qbp.audio import ogg
from qbp.audio.container import is_format

# Their headers state the length. For others FFmpeg guesses it from the size of the file.
_MEASURED_FORMATS = {"ape", "asf", "flac", "matroska", "mov", "wv"}
# Their timestamps count samples, so a jump means that sound is missing.
_TIMED_FORMATS = {"flac", "matroska", "mp3", "mov", "ogg"}
_LONGEST_GAP_S = 60.0
# A program that writes to a pipe cannot know the size, and puts one near these in the header.
_UNKNOWN_SIZES = (0x7F000000, 0x7FFFFFFF, 0xFFFFFFFF)
_XING_HEADER = re.compile(rb"(?:Xing|Info)\0\0\0[\3\7\13\17].{4}(.{4})", re.DOTALL)
_SLACK_BYTES = 4096


class GapFinder:
    """Follows the timestamps, so that silence can stand in for what is lost and times stay true."""

    def __init__(self, track: av.AudioStream) -> None:
        self.track = track
        is_timed = is_format(track.container, _TIMED_FORMATS)
        self._tick_s = float(track.time_base or 0) if is_timed else 0.0
        # The other containers may come from programs that stamp their frames unevenly.
        self._shortest_s = 0.02 if is_format(track.container, {"flac", "mp3"}) else 0.08
        self._clock_s: float | None = None

    def missing_before(self, frame: av.AudioFrame) -> int:
        """How many samples are missing between the previous frame and this one."""
        n_missing, rate = 0, frame.sample_rate
        if self._tick_s and frame.pts is not None:
            time_s = frame.pts * self._tick_s
            if self._clock_s is None or abs(time_s - self._clock_s) > _LONGEST_GAP_S:
                self._clock_s = time_s
            elif time_s - self._clock_s > self._shortest_s:
                n_missing = round((time_s - self._clock_s) * rate)
        if self._clock_s is not None:
            self._clock_s += (n_missing + frame.samples) / rate
        return n_missing


def stated_length(container: av.container.InputContainer, track: av.AudioStream) -> float | None:
    """The seconds of sound that the header promises, if it does."""
    if not is_format(container, _MEASURED_FORMATS):
        return None
    if track.duration and track.time_base:
        return track.duration * float(track.time_base)
    return (
        container.duration / av.time_base
        if container.duration and not _is_film(container)
        else None
    )


def ends_early(path: Path) -> bool:
    """Whether a WAV, AIFF, Ogg or MP3 file is cut short. FFmpeg reads those without complaint."""
    try:
        with path.open("rb") as file:
            head, size = file.read(10), file.seek(0, os.SEEK_END)
            if head.startswith(ogg.SIGNATURE):
                return ogg.lacks_last_page(file, size)
            return _stated_size(file, head) > size + _SLACK_BYTES
    except OSError:
        return False


def _stated_size(file: BinaryIO, head: bytes) -> int:
    """0 if the header does not say."""
    if head.startswith((b"RIFF", b"FORM")):
        size = int.from_bytes(head[4:8], "little" if head.startswith(b"RIFF") else "big")
        return 0 if any(abs(size - other) < 2 * _SLACK_BYTES for other in _UNKNOWN_SIZES) else size
    start = 0
    if head.startswith(b"ID3"):
        start = 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
    file.seek(start)
    xing = _XING_HEADER.search(file.read(64))
    return start + int.from_bytes(xing[1]) if xing else 0


def _is_film(container: av.container.InputContainer) -> bool:
    """Its pictures may outlast its sound."""
    return any(
        not v.disposition & av.stream.Disposition.attached_pic for v in container.streams.video
    )
