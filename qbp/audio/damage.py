"""Notice that a file has lost a part of its sound."""

from __future__ import annotations

import os
from pathlib import Path
from typing import BinaryIO

import av

from qbp.audio.container import is_format

# Their headers state the length. For others FFmpeg guesses it from the size of the file.
_MEASURED_FORMATS = {"ape", "asf", "flac", "matroska", "mp4", "wv"}
# Their timestamps count samples, so a jump means that sound is missing.
_TIMED_FORMATS = {"flac", "matroska", "mp3", "mp4", "ogg"}
_SHORTEST_GAP_S = 0.02
_LONGEST_GAP_S = 60.0
# A program that writes to a pipe cannot know the size, and puts one near these in the header.
_UNKNOWN_SIZES = (0x7F000000, 0x7FFFFFFF, 0xFFFFFFFF)
_LARGEST_OGG_PAGE = 65307
_OGG_LAST_PAGE_FLAG = 4


class GapFinder:
    """Follows the timestamps, so that silence can stand in for what is lost and times stay true."""

    def __init__(self, container: av.container.InputContainer, track: av.AudioStream) -> None:
        self._tick_s = float(track.time_base or 0) if is_format(container, _TIMED_FORMATS) else 0.0
        self._expected_s: float | None = None

    def missing_before(self, frame: av.AudioFrame) -> int:
        """How many samples are missing between the previous frame and this one."""
        if frame.pts is None or not self._tick_s:
            self._expected_s = None
            return 0
        time_s = frame.pts * self._tick_s
        gap_s = 0.0 if self._expected_s is None else time_s - self._expected_s
        # Uneven timestamps run early as often as late, so an early one must not move the clock.
        is_early = -1 < gap_s < 0
        self._expected_s = time_s - gap_s * is_early + frame.samples / frame.sample_rate
        return round(gap_s * frame.sample_rate) if _SHORTEST_GAP_S < gap_s < _LONGEST_GAP_S else 0


def stated_length(container: av.container.InputContainer, track: av.AudioStream) -> float | None:
    """The seconds of sound that the header promises, if it does."""
    has_lame_header = is_format(container, {"mp3"}) and bool(track.start_time)
    if not (has_lame_header or is_format(container, _MEASURED_FORMATS)):
        return None
    if track.duration and track.time_base:
        return float(track.duration * track.time_base)
    return (
        container.duration / av.time_base
        if container.duration and not _is_film(container)
        else None
    )


def ends_early(path: Path) -> bool:
    """Whether a WAV, AIFF or Ogg file is cut short. FFmpeg reads those without complaint."""
    try:
        with path.open("rb") as file:
            head, size = file.read(8), file.seek(0, os.SEEK_END)
            if head.startswith(b"OggS"):
                return _lacks_last_page(file, size)
    except OSError:
        return False
    if not head.startswith((b"RIFF", b"FORM")):
        return False
    stated = int.from_bytes(head[4:], "little" if head.startswith(b"RIFF") else "big")
    return stated > size + 4096 and all(abs(stated - other) > 8192 for other in _UNKNOWN_SIZES)


def _is_film(container: av.container.InputContainer) -> bool:
    """Its pictures may outlast its sound."""
    return any(
        not v.disposition & av.stream.Disposition.attached_pic for v in container.streams.video
    )


def _lacks_last_page(file: BinaryIO, size: int) -> bool:
    file.seek(max(size - _LARGEST_OGG_PAGE, 0))
    _, found, page = file.read().rpartition(b"OggS\0")
    return bool(found) and not (page and page[0] & _OGG_LAST_PAGE_FLAG)
