"""The libraries that are measured, each of which holds the one before. They are built once."""

from __future__ import annotations

import hashlib
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import qbp
from qbp.audio.tags import Tags
from qbp.features.settings import FRAME_RATE, RECORDED
from qbp.features.version import weights_id
from qbp.indexing.drives import mount_point
from qbp.indexing.extract import encode_arrays
from qbp.library.internal import songs_view
from qbp.runtime.threads import map_in_order
from qbp.store.records import SongContent, SongFile, Stamp
from qbp.store.selection import under
from qbp.store.store import Store

from .copies import Tape

NAMES = ("set", "real", "medium", "large")
# With the sung sets beside it, it is a tenth of the largest.
_MEDIUM_SHARE = 55.5 / 650
_FILES_PER_FOLDER = 12


@dataclass(frozen=True)
class Libraries:
    """`music` is the labelled set's library, and `others` the real music that it hides among.

    Every second copy is made from the indexes of `sung` songs, if there are any.
    """

    work: Path
    music: Path
    others: Path
    sung: Sequence[Path] = ()

    def index(self, name: str) -> Path:
        return self.work / f"{name}.db"

    def folders(self, name: str) -> list[Path]:
        """Where a library's files are. A copy's file is only a stand-in, for `qbp index` to see."""
        every = [self.music, self.others, self.work / "medium", self.work / "large"]
        return every[: NAMES.index(name) + 1]

    def build(self, hours: float, n_songs: int) -> None:
        """Make what is missing, up to a largest library of this size. It can be interrupted."""
        for name in NAMES[:2]:
            self._start(name)
            with qbp.Library(self.index(name)) as library:
                library.add(self.folders(name))
        with Store(self.index("real"), RECORDED) as store:
            real = store.info()
            others = under(store.song_files(), self.others)
            tapes = [Tape(store.view(), dict.fromkeys(song.id for song in others))]
        if self.sung:
            with qbp.Library(self.sung) as library:
                tapes.append(Tape(songs := songs_view(library), songs.durations, is_sought=True))
        seconds = 3600 * (hours - real.hours) / max(n_songs - real.n_songs, 1)
        n_frames = round(seconds * FRAME_RATE)
        if n_songs <= real.n_songs or not 0 < n_frames <= min(tape.n_frames for tape in tapes):
            raise qbp.SettingError("Ask for more hours and more songs than the real music has.")
        n_medium = round(3600 * (_MEDIUM_SHARE * hours - real.hours) / seconds)
        for name, count in (("medium", real.n_songs + n_medium), ("large", n_songs)):
            self._start(name)
            self._add_copies(name, range(real.n_songs, count), tapes, n_frames)

    def _start(self, name: str) -> None:
        if (position := NAMES.index(name)) and not self.index(name).exists():
            unfinished = self.work / "unfinished.db"
            shutil.copy(self.index(NAMES[position - 1]), unfinished)
            unfinished.rename(self.index(name))

    def _add_copies(self, name: str, wanted: range, tapes: list[Tape], n_frames: int) -> None:
        (self.work / name).mkdir(exist_ok=True)
        with Store(self.index(name), RECORDED) as store:
            known = store.content_hashes()
            numbers = [number for number in wanted if _hash(number) not in known]
            contents = map_in_order(partial(_content, tapes, n_frames), numbers, jobs=None)
            for number, content in zip(numbers, contents, strict=True):
                path = self.work / name / str(number // _FILES_PER_FOLDER) / f"copy-{number}.ogg"
                store.add(_stand_in(path), content)


def _content(tapes: list[Tape], n_frames: int, number: int) -> SongContent:
    return SongContent(
        content_hash=_hash(number),
        weights_id=weights_id(),
        duration=n_frames / FRAME_RATE,
        tuning_cents=0,
        level_db=0,
        arrays=encode_arrays(tapes[number % len(tapes)].copy(number, n_frames)),
    )


def _hash(number: int) -> bytes:
    return hashlib.sha256(f"copy {number}".encode()).digest()


def _stand_in(path: Path) -> SongFile:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    status = path.stat()
    stamp = Stamp(status.st_size, status.st_mtime_ns)
    return SongFile(path, stamp, Tags(path.stem, "Altered copies", None), mount_point(path))
