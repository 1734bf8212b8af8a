"""Decode any common format to float32 samples, with the FFmpeg that PyAV carries."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, groupby
from pathlib import Path
from typing import NamedTuple, Self

import av
import numpy as np
import soxr

from qbp.audio import damage, ogg
from qbp.audio.channels import Downmix
from qbp.audio.container import (
    TRY_ANOTHER_COPY,
    NotAudioError,
    Source,
    is_format,
    name_of,
    open_container,
    open_link,
)
from qbp.audio.seeking import skip_packets
from qbp.audio.tags import Tags, pick_tags
from qbp.errors import AudioError, SettingError

# Long enough that numpy's overhead vanishes, short enough to stay in the cache.
_BLOCK_SAMPLES = 1 << 16
# After a jump, decoders and resamplers need a moment to settle.
_RUN_UP_S = 2.0
_SKIM_PACKETS = 4096


class _Batch(NamedTuple):
    channels: np.ndarray
    rate: int


class AudioFile:
    """An open file, to be read once from start to end. Use it in a `with` statement.

    Attributes
    ----------
    name : str
        What messages call the file.
    tags : Tags
    stated_length : float or None
        In seconds, if the header gives it. `rough_length` may be a guess, or 0.
    warning : str or None
        Set by the end of `blocks` if damage cost a part of the sound.
    """

    def __init__(self, source: Source) -> None:
        self.name = name_of(source)
        self.warning: str | None = None
        self._source = source
        self._path = Path(source) if isinstance(source, str | os.PathLike) else None
        self._decoded_ahead: Iterable[av.AudioFrame] = ()
        self._open()
        self.tags = pick_tags(self._container.metadata, self._track.metadata)
        self.stated_length = damage.stated_length(self._container, self._track)
        self.rough_length = (self._container.duration or 0) / av.time_base

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._container.close()

    @property
    def content_hash(self) -> bytes:
        """SHA-256 of the encoded sound read so far. Tags and cover art do not affect it."""
        return self._hash.digest()

    def skim(self) -> Iterator[float]:
        """Complete `content_hash` without decoding, and yield the seconds passed now and then."""
        n_ticks = 0
        for number, packet in enumerate(self._packets()):
            n_ticks += packet.duration or 0
            if not number % _SKIM_PACKETS:
                yield n_ticks * float(self._track.time_base or 0)
        self._must_rewind = True

    def skip_towards(self, start: float) -> float:
        """Jump to a little before `start` if that can be done exactly. Return the time reached."""
        if start < 2 * _RUN_UP_S or not self._path or self._links():
            return 0.0
        landing = skip_packets(self._container, self._track, start - _RUN_UP_S)
        if landing is None or landing[0] > start - _RUN_UP_S / 4:
            self._must_rewind = True
            return 0.0
        position, self._decoded_ahead = landing
        return position

    def blocks(self, *, rate: int) -> Iterator[np.ndarray]:
        """Yield consecutive mono float32 blocks of a second or so, at `rate` Hz."""
        n_samples, downmix = 0, Downmix()
        for native_rate, run in groupby(self._batches(), key=lambda batch: batch.rate):
            for block in _resample((downmix(batch.channels) for batch in run), native_rate, rate):
                if len(block):
                    n_samples += len(block)
                    yield block
        if not n_samples:
            raise self._soundless()
        self.warning = self._describe_loss(n_samples / rate)

    def original_blocks(
        self, *, rate: int | None = None, n_channels: int | None = None
    ) -> tuple[Iterator[np.ndarray], int]:
        """Blocks of shape (n_channels, n), and their rate. Both default to how the file begins."""
        batches = self._batches()
        if (first := next(batches, None)) is None:
            raise self._soundless()
        n_channels, rate = n_channels or len(first.channels), rate or first.rate

        def conform() -> Iterator[np.ndarray]:
            for native_rate, run in groupby(chain([first], batches), lambda b: b.rate):
                frames = (_with_channels(batch.channels, n_channels).T for batch in run)
                yield from (block.T for block in _resample(frames, native_rate, rate))

        return conform(), rate

    def _open(self) -> None:
        self._read_from(open_container(self._source, self.name))
        # The same bytes of PCM are another sound at another rate.
        decoder = self._track.codec_context
        self._hash = hashlib.sha256(f"{decoder.sample_rate} {decoder.channels}".encode())
        self._must_rewind = False
        self._filled_s = 0.0

    def _read_from(self, container: av.container.InputContainer) -> None:
        decodable = [track for track in container.streams.audio if track.codec_context]
        if not decodable:
            container.close()
            raise self._soundless()
        self._container, self._track = container, decodable[0]
        self._track.codec_context.thread_count = 1

    def _links(self) -> list[tuple[Path, int, int]]:
        """The parts of a chained Ogg file, in which FFmpeg would stop at a change of rate."""
        if not (self._path and is_format(self._container, {"ogg"})):
            return []
        links = ogg.links(self._path)
        return [(self._path, *link) for link in links] if len(links) > 1 else []

    def _describe_loss(self, length_s: float) -> str | None:
        kept_s, remedy = length_s - self._filled_s, "Replace it with a whole copy."
        if self.stated_length and kept_s < self.stated_length - 1:
            return (
                f"{self.name}: is damaged or cut short, and only {kept_s:.0f} of its "
                f"{self.stated_length:.0f} seconds could be decoded. {remedy}"
            )
        if self._path and damage.ends_early(self._path):
            return f"{self.name}: is cut short after {length_s:.0f} seconds. {remedy}"
        return None

    def _soundless(self) -> NotAudioError:
        return NotAudioError(f"{self.name}: has no sound to decode. {TRY_ANOTHER_COPY}")

    def _packets(self) -> Iterator[av.Packet]:
        """Yield the track's packets as far as they can be read."""
        if self._must_rewind:
            self._container.close()
            self._open()
        links: list[tuple[Path, int, int] | None] = [*self._links()]
        for link in links or [None]:
            with suppress(av.FFmpegError, NotAudioError):
                if link:
                    former = self._container
                    self._read_from(open_link(*link))
                    former.close()
                for packet in self._container.demux(self._track):
                    if packet.size:
                        self._hash.update(packet)
                        yield packet

    def _frames(self) -> Iterator[av.AudioFrame]:
        yield from self._decoded_ahead
        for packet in chain(self._packets(), [None]):  # None drains the decoder.
            try:
                frames = self._track.codec_context.decode(packet)
            except av.FFmpegError:
                continue
            yield from frames

    def _batches(self) -> Iterator[_Batch]:
        """Join the decoder's tiny frames in C, because converting each costs more than decoding."""
        queue, gaps = av.AudioFifo(), None
        for frame in self._frames():
            if gaps is None or gaps.track is not self._track:
                gaps = damage.GapFinder(self._track)
            if n_missing := gaps.missing_before(frame):
                yield from _drain(queue)
                self._filled_s += n_missing / frame.sample_rate
                silence = np.zeros((frame.layout.nb_channels, n_missing), np.float32)
                yield _Batch(silence, frame.sample_rate)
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


def load(
    source: Source, *, rate: int, start: float | None = None, end: float | None = None
) -> np.ndarray:
    """Return mono float32 samples at `rate` Hz, from `start` to `end` in seconds.

    Times agree with those of `blocks` to within a sample. An `end` past the file's is harmless.
    """
    start = _check_stretch(start, end)
    with AudioFile(source) as audio:
        position = audio.skip_towards(start)
        return _cut(audio.blocks(rate=rate), rate, position, start, end, audio.name)


def decode_original(
    source: Source, *, start: float | None = None, end: float | None = None
) -> tuple[np.ndarray, int]:
    """As `load`, but return samples of shape (n_channels, n) at the file's own rate, and that."""
    start = _check_stretch(start, end)
    with AudioFile(source) as audio:
        position = audio.skip_towards(start)
        blocks, rate = audio.original_blocks()
        return _cut(blocks, rate, position, start, end, audio.name), rate


def read_tags(source: Source) -> Tags:
    """Return the title, artist and album, without decoding the sound."""
    with AudioFile(source) as audio:
        return audio.tags


def _check_stretch(start: float | None, end: float | None) -> float:
    start = start or 0.0
    if not 0 <= start < math.inf:
        raise SettingError(f"The start must be a time of 0 seconds or more, not {start:g}.")
    if end is not None and not start < end < math.inf:
        raise SettingError(f"The end ({end:g} s) must be a time after the start ({start:g} s).")
    return start


def _cut(
    blocks: Iterator[np.ndarray],
    rate: int,
    position_s: float,
    start: float,
    end: float | None,
    name: str,
) -> np.ndarray:
    """Join the samples from `start` to `end`, of blocks that begin at `position_s`."""
    position, first = round(position_s * rate), round(start * rate)
    stop = None if end is None else round(end * rate)
    kept = []
    for block in blocks:
        if position + block.shape[-1] > first:
            until = None if stop is None else stop - position
            kept.append(block[..., max(first - position, 0) : until])
        position += block.shape[-1]
        if kept and stop is not None and position >= stop:
            break
    if not kept:
        raise AudioError(
            f"{name}: lasts {position / rate:.1f} s, so there is nothing at "
            f"{start:g} s. Choose an earlier start."
        )
    return np.ascontiguousarray(np.concatenate(kept, axis=-1))


def _drain(queue: av.AudioFifo) -> Iterator[_Batch]:
    if (batch := queue.read()) is not None:
        yield _Batch(_to_floats(batch), batch.sample_rate)


def _to_floats(batch: av.AudioFrame) -> np.ndarray:
    """Samples of shape (n_channels, n), on a scale where full level is 1."""
    n_channels = batch.layout.nb_channels
    if batch.format.is_planar and n_channels >= 8:  # PyAV miscounts that many planes and crashes.
        (batch,) = av.AudioResampler(format=batch.format.packed).resample(batch)
    samples = batch.to_ndarray()
    channels = samples.astype(np.float32, copy=False)
    if samples.dtype.kind != "f":
        channels *= 2.0 ** (1 - 8 * samples.itemsize)
    elif not np.isfinite(channels).all():  # One bad float would spread through every later stage.
        channels = np.nan_to_num(channels, posinf=0, neginf=0)
    if samples.dtype.kind == "u":
        channels -= 1
    return channels if batch.format.is_planar else channels.reshape(-1, n_channels).T


def _with_channels(channels: np.ndarray, n_channels: int) -> np.ndarray:
    if len(channels) == n_channels:
        return channels
    return np.tile(Downmix()(channels), (n_channels, 1))


def _resample(blocks: Iterator[np.ndarray], native_rate: int, rate: int) -> Iterator[np.ndarray]:
    """Resample one or more blocks of shape (n,) or (n, n_channels)."""
    if native_rate == rate:
        yield from blocks
        return
    first = next(blocks)
    resampler = soxr.ResampleStream(native_rate, rate, first[0].size, dtype="float32")
    for block in chain([first], blocks):
        yield resampler.resample_chunk(np.ascontiguousarray(block))
    yield resampler.resample_chunk(np.zeros_like(first[:0], order="C"), last=True)
