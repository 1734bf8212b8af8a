"""The encoded sound of a file, packet by packet, with its hash and its timestamps."""

from __future__ import annotations

import errno
import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

import av

from qbp.audio import damage, ogg
from qbp.audio.container import (
    NotAudioError,
    is_format,
    not_audio,
    open_container,
    open_link,
    pick_track,
)
from qbp.audio.reader import Reader, read_errors_explained
from qbp.audio.seeking import skip_packets
from qbp.audio.timeline import Timeline

# Tags and junk after the sound may stop a reader with this much of the file to go.
_MOST_TRAILING_SHARE = 0.05


class Packets:
    """Iterating goes on from where it stopped, unless `rewind` was called.

    A chained Ogg file has a `container` and a `track` for each part, which replace each other.
    """

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self.name = file, name
        self._timelines: list[Timeline]
        self._open()
        self.stated_length = damage.stated_length(self.container, self.track)

    @property
    def timeline(self) -> Timeline:
        return self._timelines[-1]

    @property
    def span(self) -> float:
        return sum(timeline.span_s for timeline in self._timelines)

    @property
    def content_hash(self) -> bytes:
        return self._hash.digest()

    def rewind(self) -> None:
        self._must_rewind = True

    def skip_towards(self, time: float, latest: float) -> tuple[float, Iterable[av.AudioFrame]]:
        """The time reached, and the frames that were decoded there. It is 0 if that failed."""
        if self._links():
            return 0.0, ()
        landing = skip_packets(self.container, self.track, time)
        with read_errors_explained(self.name):
            self._reader.check()
        if landing is None or landing[0] > latest:
            self.rewind()
            return 0.0, ()
        self._timelines = [Timeline(self.track, from_start=False)]
        return landing

    def describe_loss(self, length_s: float) -> str | None:
        """What damage has cost a file that was read to its end, and gave so many seconds."""
        gaps_s = sum(timeline.gaps_s for timeline in self._timelines)
        reading = damage.Reading(length_s, gaps_s, max(self._n_packets, 1), self._broke_off)
        with self.own_reader() as reader:
            loss = damage.describe_loss(reader, self.stated_length, reading)
        return loss and f"{self.name}: {loss} Replace it with a whole copy."

    def _open(self) -> None:
        self._timelines = []
        reader = Reader(self._file)
        self._read_from(reader, open_container(reader, self.name))
        # The same bytes of PCM are another sound at another rate.
        decoder = self.track.codec_context
        self._hash = hashlib.sha256(f"{decoder.sample_rate} {decoder.channels}".encode())
        self._must_rewind = self._broke_off = False
        self._n_packets = 0

    def _read_from(self, reader: Reader, container: av.container.InputContainer) -> None:
        if (track := pick_track(container)) is None:
            container.close()
            raise self.soundless()
        self._reader, self.container, self.track = reader, container, track
        self._timelines.append(Timeline(track))
        track.codec_context.thread_count = 1

    @contextmanager
    def own_reader(self) -> Iterator[Reader]:
        """For a look at the file that leaves the decoder's place in it alone."""
        with read_errors_explained(self.name):
            reader = Reader(self._file)
            yield reader
            reader.check()

    def is_ogg(self) -> bool:
        return is_format(self.container, {"ogg"})

    def _links(self) -> list[tuple[int, int]]:
        """The parts of a chained Ogg file, in which FFmpeg would stop at a change of rate."""
        if not self.is_ogg():
            return []
        with self.own_reader() as reader:
            links = ogg.links(reader)
        return links if len(links) > 1 else []

    def soundless(self) -> NotAudioError:
        with self.own_reader() as reader:
            return not_audio(reader, self.name, "has no sound to decode")

    def __iter__(self) -> Iterator[av.Packet]:
        """Yield the track's packets as far as the file is whole. A failed read is an error."""
        with read_errors_explained(self.name):
            if self._must_rewind:
                self.container.close()
                self._open()
            if not (links := self._links()):
                yield from self._demux()
            for link in links:
                former, reader = self.container, Reader(self._file, *link)
                try:
                    self._read_from(reader, open_link(reader))
                except (av.FFmpegError, NotAudioError):
                    continue
                former.close()
                yield from self._demux()

    def _demux(self) -> Iterator[av.Packet]:
        reader, timeline = self._reader, self._timelines[-1]
        try:
            for packet in self.container.demux(self.track):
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
