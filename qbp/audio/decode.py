"""Decode any common format to float32 samples, with the FFmpeg that PyAV carries."""

from __future__ import annotations

import io
import os
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from itertools import chain, groupby
from pathlib import Path
from typing import NamedTuple, Self

import av
import numpy as np

from qbp.audio import flac
from qbp.audio.channels import Downmix
from qbp.audio.container import (
    Source,
    name_of,
    open_file,
    timed_streams,
)
from qbp.audio.cue import Track, parse_cue_sheet, within
from qbp.audio.packets import Packets
from qbp.audio.reader import read_errors_explained
from qbp.audio.samples import resample, to_floats, with_channels
from qbp.audio.tags import Tags, pick_tags, read_music_tags, song_tags_of_track
from qbp.text import encodings

# Long enough that numpy's overhead vanishes, short enough to stay in the cache.
_BLOCK_SAMPLES = 1 << 16
# After a jump, decoders and resamplers need a moment to settle.
_RUN_UP_S = 2.0
_SKIM_PACKETS = 4096


class _Batch(NamedTuple):
    channels: np.ndarray
    rate: int


class AudioFile:
    """An open file, to be read from start to end. Use it in a `with` statement.

    Attributes
    ----------
    name : str
        What messages call the file.
    stated_length : float or None
        In seconds, if the header gives it. `rough_length` may be a guess, or 0.
    warning : str or None
        Set by the end of `blocks` if damage cost a part of the sound.
    """

    def __init__(self, source: Source) -> None:
        self.name = name_of(source)
        self.warning: str | None = None
        self._decoded_ahead: Iterable[av.AudioFrame] = ()
        with ExitStack() as opened, read_errors_explained(self.name):
            if isinstance(source, str | os.PathLike):
                source = opened.enter_context(open_file(Path(source)))
            file = source if source.seekable() else io.BytesIO(source.read())
            self._packets = packets = Packets(file, self.name)
            self._opened = opened.pop_all()
        self._is_ogg_film = packets.is_ogg() and len(timed_streams(packets.container)) > 1
        own: Mapping[str, str] = packets.track.metadata
        if self._is_ogg_film or not packets.is_ogg():  # An Ogg song keeps its tags nowhere else.
            own = song_tags_of_track(own)
        self._metadata = packets.container.metadata, own
        self.stated_length = packets.stated_length
        self.rough_length = (packets.container.duration or 0) / av.time_base

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._packets.container.close()
        self._opened.close()

    @property
    def tags(self) -> Tags:
        return self.tags_and_warning()[0]

    def tags_and_warning(
        self, nearby: Iterable[str | bytes] = (), code_page: str | None = None
    ) -> tuple[Tags, str | None]:
        """As `pick_tags`."""
        with self._packets.own_reader() as reader:
            own = {} if self._is_ogg_film else read_music_tags(reader)
        return pick_tags([own, *self._metadata], nearby, code_page)

    @property
    def cue_tracks(self) -> tuple[Track, ...]:
        """Those of a cue sheet that is kept as a tag, or else in FLAC's block for one."""
        texts = (v for tags in self._metadata for k, v in tags.items() if k.lower() == "cuesheet")
        with suppress(ValueError):
            text = encodings.decode(next(texts, "").encode(errors="surrogateescape"))
            if len(sheet := parse_cue_sheet(text)) == 1:
                return within(next(iter(sheet.values())), self.rough_length)
        with self._packets.own_reader() as reader:
            return flac.cue_tracks(reader, self._packets.track.codec_context.sample_rate or 1)

    @property
    def span(self) -> float:
        """The seconds that the timestamps of the packets read so far cover."""
        return self._packets.span

    @property
    def content_hash(self) -> bytes:
        """SHA-256 of the encoded sound read so far. Tags and cover art do not affect it."""
        return self._packets.content_hash

    def skim(self) -> Iterator[float]:
        """Complete `content_hash` without decoding, and yield the seconds passed now and then."""
        n_ticks = 0
        for number, packet in enumerate(self._packets):
            n_ticks += packet.duration or 0
            if not number % _SKIM_PACKETS:
                yield n_ticks * float(self._packets.track.time_base or 0)
        self._packets.rewind()

    def skip_towards(self, start: float) -> float:
        """Jump to a little before `start` if that can be done exactly. Return the time reached."""
        if start < 2 * _RUN_UP_S:
            return 0.0
        aim, latest = start - _RUN_UP_S, start - _RUN_UP_S / 4
        position, self._decoded_ahead = self._packets.skip_towards(aim, latest)
        return position

    def blocks(self, *, rate: int) -> Iterator[np.ndarray]:
        """Yield consecutive mono float32 blocks of a second or so, at `rate` Hz."""
        return self._opened.enter_context(closing(self._mono_blocks(rate)))

    def _mono_blocks(self, rate: int) -> Generator[np.ndarray, None, None]:
        n_samples, downmix = 0, Downmix()
        for native_rate, run in groupby(self._batches(), key=lambda batch: batch.rate):
            for block in resample((downmix(batch.channels) for batch in run), native_rate, rate):
                if len(block):
                    n_samples += len(block)
                    yield block
        if not n_samples:
            raise self._packets.soundless()
        self.warning = self.describe_loss(n_samples / rate)
        self._packets.rewind()
        self._decoded_ahead = ()

    def original_blocks(
        self, *, rate: int | None = None, n_channels: int | None = None
    ) -> tuple[Iterator[np.ndarray], int]:
        """Blocks of shape (n_channels, n), and their rate. Both default to how the file begins."""
        batches = self._batches()
        if (first := next(batches, None)) is None:
            raise self._packets.soundless()
        n_channels, rate = n_channels or len(first.channels), rate or first.rate

        def conform() -> Generator[np.ndarray, None, None]:
            for native_rate, run in groupby(chain([first], batches), lambda b: b.rate):
                frames = (with_channels(batch.channels, n_channels).T for batch in run)
                yield from (block.T for block in resample(frames, native_rate, rate))

        return self._opened.enter_context(closing(conform())), rate

    def describe_loss(self, length_s: float) -> str | None:
        return self._packets.describe_loss(length_s)

    def _frames(self) -> Iterator[av.AudioFrame]:
        yield from self._decoded_ahead
        for packet in chain(self._packets, [None]):  # None drains the decoder.
            try:
                frames = self._packets.track.codec_context.decode(packet)
            except av.FFmpegError:
                continue
            yield from frames

    def _batches(self) -> Iterator[_Batch]:
        """Join the decoder's tiny frames in C, because converting each costs more than decoding."""
        queue = av.AudioFifo()
        for frame in self._frames():
            if n_missing := self._packets.timeline.missing_before(frame):
                yield from _drain(queue)
                for start in range(0, n_missing, _BLOCK_SAMPLES):
                    shape = frame.layout.nb_channels, min(n_missing - start, _BLOCK_SAMPLES)
                    yield _Batch(np.zeros(shape, np.float32), frame.sample_rate)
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


def _drain(queue: av.AudioFifo) -> Iterator[_Batch]:
    if (batch := queue.read()) is not None:
        yield _Batch(to_floats(batch), batch.sample_rate)
