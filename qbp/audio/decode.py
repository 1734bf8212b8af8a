"""Decode any common format to mono float32 samples, with the FFmpeg that PyAV carries."""

from __future__ import annotations

import hashlib
import math
import os
import stat
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import BinaryIO, Self

import av
import numpy as np
import soxr

from qbp.audio.tags import Tags, pick_tags
from qbp.errors import AudioError, SettingError

Source = str | os.PathLike[str] | BinaryIO

# Long enough that numpy's overhead vanishes, short enough to stay in the cache.
_BLOCK_SAMPLES = 1 << 16
# These formats hold no sound. They would make FFmpeg open the files or addresses that they list.
_REFERRING_FORMATS = {"concat", "dash", "hls", "imf", "rtp", "rtsp", "sap", "sdp"}
_OPEN_OPTIONS = {
    "protocol_whitelist": "file",
    "format_whitelist": ",".join(sorted(av.formats_available - _REFERRING_FORMATS)),
}
_TRY_ANOTHER_COPY = "Check that it plays, or convert it to WAV or FLAC."


class NotAudioError(AudioError):
    """The file can be read, but holds no sound in a known format."""


class AudioFile:
    """An open file, to be decoded once from start to end. Use it in a `with` statement.

    Attributes
    ----------
    name : str
        What messages call the file.
    tags : Tags
    warning : str or None
        Set by the end of `blocks` if damage cost a part of the sound.
    """

    def __init__(self, source: Source) -> None:
        self.name = _name_of(source)
        self.warning: str | None = None
        self._container = _open_container(source, self.name)
        decodable = [track for track in self._container.streams.audio if track.codec_context]
        if not decodable:
            self._container.close()
            raise NotAudioError(f"{self.name}: has no sound to decode. {_TRY_ANOTHER_COPY}")
        self._track = decodable[0]
        self._track.codec_context.thread_count = 1
        self._hash = hashlib.sha256()
        self._met_damage = False
        self.tags = pick_tags(self._container.metadata, self._track.metadata)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._container.close()

    @property
    def content_hash(self) -> bytes:
        """SHA-256 of the encoded sound read so far. Tags and cover art do not affect it."""
        return self._hash.digest()

    def blocks(self, *, rate: int) -> Iterator[np.ndarray]:
        """Yield consecutive mono float32 blocks of a second or so, at `rate` Hz."""
        n_samples = 0
        for native_rate, run in groupby(self._batches(), key=lambda batch: batch.sample_rate):
            for block in _resample(map(_to_mono, run), native_rate, rate):
                if len(block):
                    n_samples += len(block)
                    yield block
        if not n_samples:
            raise NotAudioError(f"{self.name}: has no sound to decode. {_TRY_ANOTHER_COPY}")
        decoded, declared = n_samples / rate, (self._container.duration or 0) / av.time_base
        if self._met_damage and decoded < declared - 1:
            self.warning = (
                f"{self.name}: is damaged, and only {decoded:.0f} of its {declared:.0f} seconds "
                "could be decoded. Replace it with a whole copy."
            )

    def _packets(self) -> Iterator[av.Packet | None]:
        """Yield the track's packets as far as they can be read, then None to drain the decoder."""
        try:
            for packet in self._container.demux(self._track):
                if packet.size:
                    self._hash.update(packet)
                    yield packet
        except av.FFmpegError:
            self._met_damage = True
        yield None

    def _batches(self) -> Iterator[av.AudioFrame]:
        """Join the decoder's tiny frames in C, because converting each costs more than decoding."""
        decode = self._track.codec_context.decode
        queue = av.AudioFifo()
        for packet in self._packets():
            try:
                frames = decode(packet)
            except av.FFmpegError:
                self._met_damage = True
                continue
            for frame in frames:
                frame.pts = None  # The queue refuses the uneven timestamps of real files.
                try:
                    queue.write(frame)
                except ValueError:  # The rate or the channels changed.
                    yield from _drain(queue)
                    queue = av.AudioFifo()
                    queue.write(frame)
            if queue.samples >= _BLOCK_SAMPLES:
                yield from _drain(queue)
        yield from _drain(queue)


def stream(source: Source, *, rate: int) -> Generator[np.ndarray, None, None]:
    """Yield a path's or a binary file's sound as mono float32 blocks at `rate` Hz."""
    with AudioFile(source) as audio:
        yield from audio.blocks(rate=rate)


def load(
    source: Source, *, rate: int, start: float | None = None, end: float | None = None
) -> np.ndarray:
    """Return mono float32 samples at `rate` Hz, from `start` to `end` in seconds.

    An `end` past the file's own is harmless. The file is decoded from its beginning, because
    seeking is inexact in several formats and times must agree with those of `stream`.
    """
    start = start or 0.0
    if not 0 <= start < math.inf:
        raise SettingError(f"The start must be a time of 0 seconds or more, not {start:g}.")
    if end is not None and not start < end < math.inf:
        raise SettingError(f"The end ({end:g} s) must be a time after the start ({start:g} s).")
    first = round(start * rate)
    stop = None if end is None else round(end * rate)
    kept = []
    position = 0
    with closing(stream(source, rate=rate)) as blocks:
        for block in blocks:
            if position + len(block) > first:
                until = None if stop is None else stop - position
                kept.append(block[max(first - position, 0) : until])
            position += len(block)
            if kept and stop is not None and position >= stop:
                break
    if not kept:
        raise AudioError(
            f"{_name_of(source)}: lasts {position / rate:.1f} s, so there is nothing at "
            f"{start:g} s. Choose an earlier start."
        )
    return np.concatenate(kept)


def read_tags(source: Source) -> Tags:
    """Return the title, artist and album, without decoding the sound."""
    with AudioFile(source) as audio:
        return audio.tags


def _name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return str(getattr(source, "name", "the audio stream"))


def _open_container(source: Source, name: str) -> av.container.InputContainer:
    try:
        target = _address_of(Path(source)) if isinstance(source, str | os.PathLike) else source
        return av.open(target, "r", container_options=_OPEN_OPTIONS, metadata_errors="replace")
    except (FileNotFoundError, NotADirectoryError) as error:
        raise AudioError(f"{name}: no such file. Check the path.") from error
    except PermissionError as error:
        raise AudioError(f"{name}: permission denied. Make it readable.") from error
    except av.FFmpegError as error:
        raise NotAudioError(
            f"{name}: is not audio in a known format, or is damaged. {_TRY_ANOTHER_COPY}"
        ) from error
    except OSError as error:
        raise AudioError(
            f"{name}: cannot be read ({error.strerror or error}). Check the path and the disk."
        ) from error


def _address_of(path: Path) -> str:
    """Name a file so that FFmpeg cannot take a colon in its name for a protocol."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise AudioError(f"{path}: is a folder. Name an audio file.")
    if not stat.S_ISREG(status.st_mode):
        raise AudioError(f"{path}: is a pipe or a device. Save the sound to a file first.")
    if not status.st_size:
        raise NotAudioError(f"{path}: is empty. Copy or download it again.")
    return f"file:{path.absolute()}"


def _drain(queue: av.AudioFifo) -> Iterator[av.AudioFrame]:
    if (batch := queue.read()) is not None:
        yield batch


def _to_mono(batch: av.AudioFrame) -> np.ndarray:
    """Average the channels, on a scale where full level is 1."""
    n_channels = batch.layout.nb_channels
    if batch.format.is_planar and n_channels >= 8:  # PyAV miscounts that many planes and crashes.
        (batch,) = av.AudioResampler(format=batch.format.packed).resample(batch)
    samples = batch.to_ndarray()
    channels = samples if batch.format.is_planar else samples.reshape(-1, n_channels).T
    mono = channels[0].astype(np.float32)
    for channel in channels[1:]:
        np.add(mono, channel, out=mono, dtype=np.float32)
    full_scale = 1.0 if samples.dtype.kind == "f" else 2.0 ** (8 * samples.itemsize - 1)
    mono *= 1 / (full_scale * n_channels)
    if samples.dtype.kind == "u":
        mono -= 1
    elif not np.isfinite(mono).all():  # One bad float would spread through every later stage.
        np.nan_to_num(mono, copy=False, posinf=0, neginf=0)
    return mono


def _resample(blocks: Iterator[np.ndarray], native_rate: int, rate: int) -> Iterator[np.ndarray]:
    if native_rate == rate:
        yield from blocks
        return
    resampler = soxr.ResampleStream(native_rate, rate, 1, dtype="float32")
    for block in blocks:
        yield resampler.resample_chunk(block)
    yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)
