"""Notice that a file has lost a part of its sound."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import NamedTuple

import av

from qbp.audio import ogg
from qbp.audio.container import is_format, timed_streams
from qbp.audio.reader import Reader
from qbp.audio.tags import skip_id3
from qbp.audio.timeline import lead_before
from qbp.errors import SettingError
from qbp.text.times import parse_time

# Their headers state the length. For others FFmpeg guesses it from the size of the file.
_MEASURED_FORMATS = {"ape", "asf", "flac", "matroska", "mov", "wv"}
# A program that writes to a pipe cannot know the size, and puts one near these in the header.
_UNKNOWN_SIZES = (0x7F000000, 0x7FFFFFFF, 0xFFFFFFFF)
_XING_HEADER = re.compile(rb"(?:Xing|Info)\0\0\0[\3\7\13\17](?P<frames>.{4})(?P<size>.{4})", re.S)
_VBRI_HEADER = re.compile(rb"VBRI\x00\x01.{4}(?P<size>.{4})(?P<frames>.{4})", re.S)
_SLACK_BYTES = 4096
# Encoders differ on whether the header's own frame counts.
_SLACK_FRAMES = 2
_SLACK_S = 1.0


class Reading(NamedTuple):
    """What came of decoding a whole file. `length_s` includes the silence in its gaps."""

    length_s: float
    gaps_s: float
    n_packets: int
    broke_off: bool


def describe_loss(file: Reader, stated_s: float | None, reading: Reading) -> str | None:
    kept_s = reading.length_s - reading.gaps_s
    if stated_s and kept_s < stated_s - _SLACK_S:
        return (
            f"is damaged or cut short, and only {kept_s:.0f} of its "
            f"{stated_s:.0f} seconds could be decoded."
        )
    if _ends_early(file):
        return f"is cut short after {reading.length_s:.0f} seconds."
    if reading.broke_off:
        return f"is damaged, and cannot be read beyond {reading.length_s:.0f} seconds."
    if (n_lost := _mp3_header(file)[0] - reading.n_packets) > _SLACK_FRAMES:
        lost_s = n_lost * kept_s / reading.n_packets
        return f"is damaged, and has lost {lost_s:.1f} seconds, so later times may be that early."
    if reading.gaps_s > _SLACK_S:
        return f"has gaps of {reading.gaps_s:.1f} seconds in all, for which silence stands in."
    return None


def stated_length(container: av.container.InputContainer, track: av.AudioStream) -> float | None:
    """When the header says that the sound ends, on a player's clock, if it does."""
    if not is_format(container, _MEASURED_FORMATS):
        return None
    tick_s, is_alone = float(track.time_base or 0), len(timed_streams(container)) == 1
    whole_s = (container.duration or 0) / av.time_base
    if not is_format(container, {"asf", "matroska"}):
        own_s = (track.duration or 0) * tick_s or (whole_s if is_alone else 0)
        return own_s + lead_before(track, (track.start_time or 0) * tick_s) if own_s else None
    # These say when the whole file ends. Where other tracks may outlast this one, only a tag helps.
    with suppress(SettingError):
        end_s = whole_s if is_alone else parse_time(track.metadata.get("DURATION", ""))
        return max(min(end_s, whole_s) - (container.start_time or 0) / av.time_base, 0) or None
    return None


def _ends_early(file: Reader) -> bool:
    """Whether a WAV, AIFF, Ogg or MP3 file is cut short. FFmpeg reads those without complaint."""
    file.seek(0)
    head = file.read(8)
    if head.startswith(ogg.SIGNATURE):
        return ogg.lacks_last_page(file)
    if not head.startswith((b"RIFF", b"FORM")):
        return _mp3_header(file)[1] > file.size + _SLACK_BYTES
    size = int.from_bytes(head[4:], "little" if head.startswith(b"RIFF") else "big")
    is_known = all(abs(size - other) >= 2 * _SLACK_BYTES for other in _UNKNOWN_SIZES)
    return is_known and size > file.size + _SLACK_BYTES


def _mp3_header(file: Reader) -> tuple[int, int]:
    """How many frames an MP3 file says that it has, and where they end. Zeros if it does not."""
    start = skip_id3(file)
    head = file.read(64)
    if header := _XING_HEADER.search(head) or _VBRI_HEADER.search(head):
        return int.from_bytes(header["frames"]), start + int.from_bytes(header["size"])
    return 0, 0
