"""What the first release stored wrongly is read again, and nothing else is analysed."""

import shutil
import sqlite3
from contextlib import closing

import av
import numpy as np
import pytest

import qbp
from qbp.audio.packets import Packets
from qbp.audio.timeline import Timeline
from qbp.indexing import extract
from qbp.store.database import Database
from tests.support.media import RATE, by_libsndfile, by_tracks, id3v2, mp3
from tests.support.paths import SAMPLES

SAMPLE = SAMPLES / "format-1.db"


def tone(hz, seconds=3):
    return np.sin(2 * np.pi * hz * np.arange(seconds * RATE) / RATE) / 4


@pytest.fixture
def folder(tmp_path, monkeypatch, in_process):
    """Indexed with the faults of the first release, and in its columns."""
    folder = tmp_path.resolve() / "music"
    (folder / "$RECYCLE.BIN").mkdir(parents=True)
    default = {"samples": tone(300), "flags": av.stream.Disposition.default}
    for name, content in {
        "fine.wav": by_libsndfile(tone(200)),
        "$RECYCLE.BIN/fine.wav": by_libsndfile(tone(200)),
        "gap.nut": by_tracks("nut", "flac", {"samples": tone(250), "gap": (1, 2)}),
        "late.mp4": by_tracks("mp4", "aac", {"samples": tone(350), "start": 2}, film_s=6),
        "short.wav": by_libsndfile(tone(400)),
        "tags.mp3": id3v2("Björk".encode()) + mp3(tone(450), id3v2_version="0"),
        "two.mkv": by_tracks("matroska", "flac", {"samples": tone(500, 1)}, default),
    }.items():
        (folder / name).write_bytes(content)
    packets = Packets.__iter__

    def until_an_error(audio):
        source = packets(audio)
        return (next(source) for _ in range(10)) if "short" in audio.name else source

    with monkeypatch.context() as patch, qbp.Library() as library:
        patch.setattr("qbp.audio.packets.pick_track", lambda container: container.streams.audio[0])
        patch.setattr("qbp.audio.decode.read_music_tags", lambda _: {})
        patch.setattr(Timeline, "missing_before", lambda *_: 0)
        patch.setattr(Timeline, "note_packet", lambda *_: b"")
        patch.setattr(Packets, "__iter__", until_an_error)
        assert len(library.add([folder, folder / "$RECYCLE.BIN"]).added) == 7
    with closing(sqlite3.connect(library.path)) as connection:
        for column in ("reader", "tag_tracks", "sheet_tracks"):
            connection.execute(f"ALTER TABLE files DROP COLUMN {column}")
    return folder


def names(paths):
    return " ".join(path.stem for path in paths)


@pytest.mark.parametrize("is_named", [True, False])
def test_only_the_misread_songs_are_analysed_again(folder, monkeypatch, is_named):
    analysed, analyse = [], extract.analyse
    monkeypatch.setattr(extract, "analyse", lambda blocks: analysed.append(1) or analyse(blocks))
    with qbp.Library() as library:
        assert names(song.path for song in library.songs()) == "fine gap late short tags two"
        assert library.songs()[0].path == folder / "fine.wav"
        report = library.add([folder] * is_named)
        assert (names(report.updated), names(report.unchanged)) == (
            "gap late short tags two",
            "fine",
        )
        assert (len(analysed), len(report.removed)) == (4, is_named)
        lengths = [song.duration for song in library.songs()]
        assert lengths == pytest.approx([3, 3, 5, 3, 3, 3], abs=0.05)
        assert library.songs()[4].title == "Björk"
        assert library.check() == []
        assert library.add(folder, progress=pytest.fail).updated == []


def test_songs_that_are_offline_wait_for_their_repair(folder):
    away = folder.rename(folder.with_name("away"))
    with qbp.Library() as library:
        assert library.add() == qbp.IndexReport()
        away.rename(folder)
        assert len(library.add().updated) == 5


def test_a_misread_song_that_has_moved_is_repaired_too(folder):
    moved = (folder / "gap.nut").rename(folder / "moved.nut")
    with qbp.Library() as library:
        assert library.add(moved).moved == [moved]
        assert library.songs(only=moved)[0].duration == pytest.approx(3, abs=0.05)


def test_an_old_index_is_read_without_a_write(folder, library, riff, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "qbp.store.format.Database", lambda path, **_: Database(path, create=False, read_only=True)
    )
    with qbp.Library([shutil.copy(SAMPLE, tmp_path), library.path]) as joined:
        assert joined.search(riff)[0].title == "First Light"
    with qbp.Library() as old:
        assert len(old.add(folder).unchanged) == 6
        with pytest.raises(qbp.LibraryError, match="read-only"):
            old.add()
