"""The server's temporary files: uploaded phrases, and playable copies of songs."""

from __future__ import annotations

import secrets
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from weakref import WeakValueDictionary

import soundfile

from qbp.errors import AudioError, PhraseError
from qbp.notation.midi import is_midi, read_midi
from qbp.notation.score import is_score, read_score
from qbp.notation.typed import TypedNotes, read_typed
from qbp.runtime.lru import LruCache
from qbp.store.records import Song
from qbp.web import limits
from qbp.web.playback import play_score, synthesize, transcode

_SONG_BYTES, _UPLOAD_BYTES = 1 << 30, 1 << 30
# Counting each file as this much at least bounds their number too.
_LEAST_BYTES = 1 << 20
# WAV is the quickest to write and to seek in, but ends at 4 GB.
_LONGEST_WAV_S = 4 * 3600


@dataclass(frozen=True)
class Upload:
    """`source` is the file as it came, which searches read, and `playable` is for listening.

    For `typed` notes, searches read those instead.
    """

    id: str
    name: str
    source: Path
    playable: Path
    duration: float
    typed: TypedNotes | None = None


@contextmanager
def called(path: Path | TypedNotes, name: str) -> Iterator[None]:
    """Let errors call a temporary file what its owner does."""
    try:
        yield
    except (AudioError, PhraseError) as error:
        raise type(error)(str(error).replace(str(path), name)) from error


class Scratch:
    """Keeps the files used last in `folder`, within a fixed size. Threads may share it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.examples: dict[str, Upload] = {}
        self._uploads = LruCache[Upload](_UPLOAD_BYTES, lambda upload: _remove(upload.source))
        self._songs = LruCache[Path](_SONG_BYTES, _remove)
        self._lock = threading.Lock()
        self._song_locks: WeakValueDictionary[int, threading.Lock] = WeakValueDictionary()

    @contextmanager
    def new_file(self, name: str) -> Iterator[Path]:
        """A path in a folder of its own, which goes again if anything fails."""
        path = self._folder / secrets.token_hex(12) / name
        path.parent.mkdir()
        try:
            yield path
        except BaseException:
            _remove(path)
            raise

    def add_upload(
        self, source: Path, name: str, check_wanted: Callable[[], None], former_id: str = ""
    ) -> Upload:
        """Keep a phrase that was written to a `new_file`."""
        return self._keep(_prepare(source, name, check_wanted), former_id)

    def add_typed(self, typed: TypedNotes, former_id: str = "") -> Upload:
        with self.new_file("phrase") as source:
            source.touch()
            name = " ".join(typed.text.split())
            return self._keep(_prepare(source, name, lambda: None, typed), former_id)

    def _keep(self, upload: Upload, former_id: str) -> Upload:
        upload = replace(upload, id=former_id or upload.id)
        size = upload.source.stat().st_size + upload.playable.stat().st_size
        self._uploads.put(upload.id, upload, max(size, _LEAST_BYTES))
        return upload

    def add_example(self, path: Path) -> None:
        with self.new_file("phrase") as source:
            shutil.copy(path, source)
            example = _prepare(source, path.stem, lambda: None)
        self.examples[example.id] = example

    def upload(self, phrase_id: str) -> Upload | None:
        return self.examples.get(phrase_id) or self._uploads.get(phrase_id)

    def remove_upload(self, phrase_id: str) -> None:
        self._uploads.remove(phrase_id)

    def ready_song(self, song: Song) -> Path | None:
        return self._songs.get(song.id)

    def playable_song(self, song: Song, check_wanted: Callable[[], None]) -> Path:
        with self._lock:
            song_lock = self._song_locks.setdefault(song.id, threading.Lock())
        with song_lock:
            if ready := self.ready_song(song):
                return ready
            with self.new_file(
                "song.wav" if song.duration < _LONGEST_WAV_S else "song.flac"
            ) as path:
                if song.is_score:
                    play_score(song.path, path)
                else:
                    transcode(song.path, path, check_wanted)
            self._songs.put(song.id, path, max(path.stat().st_size, _LEAST_BYTES))
            return path


def _prepare(
    source: Path, name: str, check_wanted: Callable[[], None], typed: TypedNotes | None = None
) -> Upload:
    playable = source.with_name("playable.wav")
    with called(source, name):
        if typed:
            synthesize(read_typed(typed.text), source, playable, limits.MAX_WRITTEN_S)
        elif is_midi(source):
            synthesize(read_midi(source), source, playable, limits.MAX_WRITTEN_S)
        elif is_score(source):
            synthesize(read_score(source)[0], source, playable, limits.MAX_WRITTEN_S)
        else:
            transcode(source, playable, check_wanted, limits.MAX_UPLOAD_S)
    return Upload(
        source.parent.name, name, source, playable, soundfile.info(playable).duration, typed
    )


def _remove(path: Path) -> None:
    shutil.rmtree(path.parent, ignore_errors=True)
