"""Decode any common format to float32 samples, with the FFmpeg that PyAV carries."""

from __future__ import annotations

import errno
import hashlib
import io
import math
import os
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain, groupby
from pathlib import Path
from typing import NamedTuple, Self

import av
import numpy as np

from qbp.audio import damage, flac, ogg
from qbp.audio.channels import Downmix
from qbp.audio.container import (
    NotAudioError,
    Source,
    is_format,
    name_of,
    not_audio,
    open_container,
    open_file,
    open_link,
    pick_track,
    timed_streams,
)
from qbp.audio.cue import Track, parse_cue_sheet, within
from qbp.audio.reader import Reader, read_errors_explained
from qbp.audio.samples import resample, to_floats, with_channels
from qbp.audio.seeking import skip_packets
from qbp.audio.tags import Tags, pick_tags, read_music_tags, song_tags_of_track
from qbp.audio.timeline import Timeline
from qbp.errors import AudioError, SettingError
from qbp.text import encodings

# Long enough that numpy's overhead vanishes, short enough to stay in the cache.
_BLOCK_SAMPLES = 1 << 16
# After a jump, decoders and resamplers need a moment to settle.
_RUN_UP_S = 2.0
_SKIM_PACKETS = 4096
# Tags and junk after the sound may stop a reader with this much of the file to go.
_MOST_TRAILING_SHARE = 0.05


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
        self._timelines: list[Timeline] = []  # A chained Ogg file has one for each part.
        with ExitStack() as opened, read_errors_explained(self.name):
            if isinstance(source, str | os.PathLike):
                source = opened.enter_context(open_file(Path(source)))
            self._file = source if source.seekable() else io.BytesIO(source.read())
            self._open()
            self._opened = opened.pop_all()
        self._is_ogg_film = self._is_ogg() and len(timed_streams(self._container)) > 1
        own: Mapping[str, str] = self._track.metadata
        if self._is_ogg_film or not self._is_ogg():  # An Ogg song has no other place for its tags.
            own = song_tags_of_track(own)
        self._metadata = self._container.metadata, own
        self.stated_length = damage.stated_length(self._container, self._track)
        self.rough_length = (self._container.duration or 0) / av.time_base

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._container.close()
        self._opened.close()

    @property
    def tags(self) -> Tags:
        return self.tags_and_doubt()[0]

    def tags_and_doubt(
        self, nearby: Iterable[str | bytes] = (), code_page: str | None = None
    ) -> tuple[Tags, str | None]:
        """As `pick_tags`."""
        with self._own_reader() as reader:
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
        with self._own_reader() as reader:
            return flac.cue_tracks(reader, self._track.codec_context.sample_rate or 1)

    @property
    def span(self) -> float:
        """The seconds that the timestamps of the packets read so far cover."""
        return sum(timeline.span_s for timeline in self._timelines)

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
        if start < 2 * _RUN_UP_S or self._links():
            return 0.0
        landing = skip_packets(self._container, self._track, start - _RUN_UP_S)
        with read_errors_explained(self.name):
            self._reader.check()
        if landing is None or landing[0] > start - _RUN_UP_S / 4:
            self._must_rewind = True
            return 0.0
        position, self._decoded_ahead = landing
        self._timelines = [Timeline(self._track, from_start=False)]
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
            raise self._soundless()
        self.warning = self.describe_loss(n_samples / rate)
        self._must_rewind, self._decoded_ahead = True, ()

    def original_blocks(
        self, *, rate: int | None = None, n_channels: int | None = None
    ) -> tuple[Iterator[np.ndarray], int]:
        """Blocks of shape (n_channels, n), and their rate. Both default to how the file begins."""
        batches = self._batches()
        if (first := next(batches, None)) is None:
            raise self._soundless()
        n_channels, rate = n_channels or len(first.channels), rate or first.rate

        def conform() -> Generator[np.ndarray, None, None]:
            for native_rate, run in groupby(chain([first], batches), lambda b: b.rate):
                frames = (with_channels(batch.channels, n_channels).T for batch in run)
                yield from (block.T for block in resample(frames, native_rate, rate))

        return self._opened.enter_context(closing(conform())), rate

    def describe_loss(self, length_s: float) -> str | None:
        """What damage has cost a file that was read to its end, and gave so many seconds."""
        gaps_s = sum(timeline.gaps_s for timeline in self._timelines)
        reading = damage.Reading(length_s, gaps_s, max(self._n_packets, 1), self._broke_off)
        with self._own_reader() as reader:
            loss = damage.describe_loss(reader, self.stated_length, reading)
        return loss and f"{self.name}: {loss} Replace it with a whole copy."

    def _open(self) -> None:
        self._timelines = []
        reader = Reader(self._file)
        self._read_from(reader, open_container(reader, self.name))
        # The same bytes of PCM are another sound at another rate.
        decoder = self._track.codec_context
        self._hash = hashlib.sha256(f"{decoder.sample_rate} {decoder.channels}".encode())
        self._must_rewind = self._broke_off = False
        self._n_packets = 0

    def _read_from(self, reader: Reader, container: av.container.InputContainer) -> None:
        if (track := pick_track(container)) is None:
            container.close()
            raise self._soundless()
        self._reader, self._container, self._track = reader, container, track
        self._timelines.append(Timeline(track))
        track.codec_context.thread_count = 1

    @contextmanager
    def _own_reader(self) -> Iterator[Reader]:
        """For a look at the file that leaves the decoder's place in it alone."""
        with read_errors_explained(self.name):
            reader = Reader(self._file)
            yield reader
            reader.check()

    def _is_ogg(self) -> bool:
        return is_format(self._container, {"ogg"})

    def _links(self) -> list[tuple[int, int]]:
        """The parts of a chained Ogg file, in which FFmpeg would stop at a change of rate."""
        if not self._is_ogg():
            return []
        with self._own_reader() as reader:
            links = ogg.links(reader)
        return links if len(links) > 1 else []

    def _soundless(self) -> NotAudioError:
        with self._own_reader() as reader:
            return not_audio(reader, self.name, "has no sound to decode")

    def _packets(self) -> Iterator[av.Packet]:
        """Yield the track's packets as far as the file is whole. A failed read is an error."""
        with read_errors_explained(self.name):
            if self._must_rewind:
                self._container.close()
                self._open()
            if not (links := self._links()):
                yield from self._demux()
            for link in links:
                former, reader = self._container, Reader(self._file, *link)
                try:
                    self._read_from(reader, open_link(reader))
                except (av.FFmpegError, NotAudioError):
                    continue
                former.close()
                yield from self._demux()

    def _demux(self) -> Iterator[av.Packet]:
        reader, timeline = self._reader, self._timelines[-1]
        try:
            for packet in self._container.demux(self._track):
                reader.check()
                if packet.size:
                    self._hash.update(timeline.note_packet(packet))
                    self._hash.update(packet)
                    self._n_packets += 1
                    yield packet
        except av.FFmpegError as error:
            # Some formats call it an I/O error when the file is cut short.
            if error.errno == errno.EIO and reader.n_unread:
                raise
            self._broke_off |= reader.n_unread > _MOST_TRAILING_SHARE * reader.size
        reader.check()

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
        queue = av.AudioFifo()
        for frame in self._frames():
            if n_missing := self._timelines[-1].missing_before(frame):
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
        yield _Batch(to_floats(batch), batch.sample_rate)
