"""Open a file with the FFmpeg that PyAV carries, and explain why one cannot be opened."""

from __future__ import annotations

import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import av

from qbp.audio import ogg
from qbp.audio.other_files import SIGNATURE_BYTES, kind_by_signature
from qbp.audio.reader import Reader
from qbp.errors import AudioError
from qbp.text.paths import AnyPath

Source = AnyPath | BinaryIO

# These formats hold no sound. They would make FFmpeg open the files or addresses that they list.
_REFERRING_FORMATS = {"concat", "dash", "hls", "imf", "rtp", "rtsp", "sap", "sdp"}
_OPEN_OPTIONS = {
    "protocol_whitelist": "file",
    "format_whitelist": ",".join(sorted(av.formats_available - _REFERRING_FORMATS)),
}
_PROBE_OPTIONS = {**_OPEN_OPTIONS, "probesize": "32", "analyzeduration": "1"}
# Tags need not be UTF-8. From version 19 PyAV allows that itself, and refuses this argument.
_ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)
TRY_ANOTHER_COPY = "Check that it plays, or convert it to WAV or FLAC."


class NotAudioError(AudioError):
    """The file can be read, but holds no sound in a known format."""


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return str(getattr(source, "name", "the audio stream"))


def is_format(container: av.container.Container, names: set[str]) -> bool:
    """`names` are FFmpeg's first for each format, so MP4 is "mov" and WebM is "matroska"."""
    return container.format.name.split(",")[0] in names


def open_file(path: Path) -> BinaryIO:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise AudioError(f"{path}: is a folder. Name an audio file.")
    if not stat.S_ISREG(status.st_mode):
        raise AudioError(f"{path}: is a pipe or a device. Save the sound to a file first.")
    if not status.st_size:
        raise NotAudioError(f"{path}: is empty. Copy or download it again.")
    return path.open("rb")


def open_container(reader: Reader, name: str) -> av.container.InputContainer:
    """Raises `OSError` only if the file could not be read."""
    # FFmpeg lets a suffix outweigh the content, so it first sees the file without its name.
    try:
        with _open(reader, None, _PROBE_OPTIONS) as nameless:
            kind: str | None = nameless.format.name.split(",")[0]
    except av.FFmpegError:  # A format with no signature, or a very large tag.
        kind = None
    suffix = Path(name).suffix
    reader.name = f"sound{suffix}" if suffix.isascii() and suffix[1:].isalnum() else ""
    try:
        return _open(reader, kind)
    except av.FFmpegError as error:
        copy = ogg.as_flac(reader)
        reader.check()
        if copy is not None:
            with suppress(av.FFmpegError):
                return _open(Reader(copy), "flac")
        raise not_audio(reader, name, "is not audio in a known format, or is damaged") from error


def not_audio(reader: Reader, name: str, cause: str) -> NotAudioError:
    """A picture or a document is called one, since converting it would not help."""
    reader.seek(0)
    if kind := kind_by_signature(reader.read(SIGNATURE_BYTES)):
        return NotAudioError(f"{name}: is {kind}, and has no sound. Choose a recording or a score.")
    return NotAudioError(f"{name}: {cause}. {TRY_ANOTHER_COPY}")


def open_link(reader: Reader) -> av.container.InputContainer:
    """Open one stream of a chained Ogg file."""
    return _open(reader, "ogg")


def pick_track(container: av.container.InputContainer) -> av.AudioStream | None:
    """As a player does: the default track, or else the first that is not a commentary."""
    flags = av.stream.Disposition
    aside = flags.comment | flags.visual_impaired | flags.hearing_impaired
    return min(
        (track for track in container.streams.audio if track.codec_context),
        key=lambda track: (not track.disposition & flags.default, bool(track.disposition & aside)),
        default=None,
    )


def timed_streams(container: av.container.InputContainer) -> list[av.stream.Stream]:
    """The sound tracks and the moving pictures, without any cover."""
    cover = av.stream.Disposition.attached_pic
    films = [video for video in container.streams.video if not video.disposition & cover]
    return [*container.streams.audio, *films]


def _open(
    reader: Reader, kind: str | None, options: dict[str, str] = _OPEN_OPTIONS
) -> av.container.InputContainer:
    reader.seek(0)
    file: Any = reader
    try:
        return av.open(file, "r", kind, container_options=options, **_ANY_TAGS)
    finally:
        reader.check()
