"""The index file: what it keeps, what it gives back and what it refuses."""

import dataclasses
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from qbp.audio.tags import Tags
from qbp.errors import LibraryError
from qbp.store.codec import encode
from qbp.store.layout import EncodedArray, Packing
from qbp.store.records import SongContent, SongFile, Stamp
from qbp.store.selection import tagged, under
from qbp.store.store import Store

SETTINGS = {"hop": 1024}


def feature(seed):
    return np.random.default_rng(seed).integers(0, 16, (2, 3, 50), np.uint8)


def content(seed, packing=None):
    arrays = {"notes": encode(feature(seed), packing or Packing(8, "nibbles"))}
    return SongContent(str(seed).encode(), "v1", 60.0, 0.0, -20.0, arrays)


def file(path, *tags):
    return SongFile(Path(path), Stamp(1, 2), Tags(*tags), Path("/"))


def run_sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "index.db", SETTINGS, create=True) as store:
        yield store


def test_songs_outlive_the_connection(store):
    odd_path = os.fsdecode(b"/music/\xff\n.flac")
    ids = [store.add(file(odd_path, "Été"), content(0)), store.add(file("/z"), content(1))]
    with Store(store.path, SETTINGS) as reopened:
        song, info = reopened.song_files()[0], reopened.info()
        arrays = dict(reopened.view().read_all("notes"))
        assert list(reopened.view(ids[1:]).durations) == ids[1:]
    assert (song.path, song.title, song.duration) == (Path(odd_path), "Été", 60)
    assert (info.n_songs, info.settings, info.file_bytes) == (
        2,
        SETTINGS,
        store.path.stat().st_size,
    )
    np.testing.assert_equal(arrays, {ids[0]: feature(0), ids[1]: feature(1)})


@pytest.mark.parametrize("packing", [Packing(), Packing(7, "nibbles"), Packing(8, "gradient")])
def test_windows_are_slices_padded_with_zeros(store, packing):
    song = store.add(file("/a"), content(0, packing))
    padded = np.pad(feature(0), ((0, 0), (0, 0), (20, 20)))
    spans = [(start, stop) for start in range(-20, 70, 3) for stop in range(start, 70, 5)]
    for _cold_then_cached in range(2):
        windows = store.view().read_windows("notes", [(song, *span) for span in spans])
        for (start, stop), window in zip(spans, windows, strict=True):
            np.testing.assert_array_equal(window, padded[..., start + 20 : stop + 20])
            window[:] = 99


def test_copies_share_one_song_until_the_last_goes(store):
    assert store.add(file("/a"), content(0)) == store.add(file("/b"), content(0))
    assert (store.info().n_songs, len(store.song_files())) == (1, 2)
    assert store.remove_files([Path("/a"), Path("/unknown")]) == 1
    assert [song.path for song in store.song_files()] == [Path("/b")]
    store.remove_files([Path("/b")])
    assert store.info().n_songs == 0
    assert run_sql(store.path, "SELECT id FROM chunks UNION SELECT id FROM arrays") == []


def test_a_changed_file_replaces_its_song(store):
    old, new = store.add(file("/a"), content(0)), store.add(file("/a"), content(1))
    assert list(store.view().durations) == [new] != [old]


def test_a_new_analysis_serves_every_copy(store):
    old = store.add(file("/a"), content(0))
    new = store.add(file("/b"), dataclasses.replace(content(0), weights_id="v2"))
    assert [song.id for song in store.song_files()] == [new, new] != [old, old]


def test_a_failed_write_leaves_nothing(store):
    broken = {"notes": EncodedArray(content(0).arrays["notes"].layout, ["not bytes"])}
    with pytest.raises(Exception, match="bytes"):
        store.add(file("/a"), dataclasses.replace(content(0), arrays=broken))
    assert store.info().n_songs == 0


def test_a_song_removed_during_a_search_reads_as_zeros(store):
    song = store.add(file("/a"), content(0))
    view = store.view()
    assert view.read("notes", song).any()
    assert store.remove_files([Path("/a")]) == 1
    assert not view.read("notes", song).any()


@pytest.mark.parametrize(
    ("choose", "given", "names"),
    [
        (under, ["/rock"], ["a"]),
        (under, ["/rock/a.mp3", "/rockabilly"], ["a", "b"]),
        (under, [], []),
        (tagged, ["BJÖRK"], ["a"]),
        (tagged, ["joga"], ["a"]),
        (tagged, ["b"], ["a", "b"]),
    ],
)
def test_songs_are_chosen_by_folder_and_tags(store, choose, given, names):
    store.add(file("/rock/a.mp3", "Joga", "Björk"), content(0))
    store.add(file("/rockabilly/b.mp3"), content(1))
    assert [song.path.stem for song in choose(store.song_files(), *given)] == names


@pytest.mark.parametrize(
    ("statement", "message"),
    [("UPDATE chunks SET data = x'00'", "damaged data"), ("DELETE FROM chunks", "lost some data")],
)
def test_damage_names_the_song(store, statement, message):
    song = store.add(file("/a.mp3"), content(0))
    run_sql(store.path, statement)
    with pytest.raises(LibraryError, match=f"a.mp3 has {message}"):
        store.view().read("notes", song)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA application_id = 1", "another program's database"),
        ("PRAGMA user_version = 99", "Upgrade qbp"),
        ("UPDATE settings SET value = '512'", "hop is 512, not 1024"),
    ],
)
def test_an_unsuitable_index_is_refused_and_left_alone(store, statement, message):
    run_sql(store.path, statement)
    before = store.path.read_bytes()
    with pytest.raises(LibraryError, match=message):
        Store(store.path, SETTINGS, create=True)
    assert store.path.read_bytes() == before


def test_a_missing_or_foreign_file_is_refused(tmp_path):
    path = tmp_path / "index.db"
    with pytest.raises(LibraryError, match="no index"):
        Store(path, SETTINGS)
    assert not path.exists()
    path.write_text("a shopping list\n" * 20)
    with pytest.raises(LibraryError, match="not a qbp index"):
        Store(path, SETTINGS, create=True)


def test_listing_songs_needs_no_numba(store):
    script = (
        "import sys; from qbp.store.store import Store\n"
        f"store = Store(sys.argv[1], {SETTINGS}); store.song_files(); store.info()\n"
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, store.path]).strip() == b"False"


def test_a_window_is_cached_but_a_whole_array_is_not(store):
    whole, part = (store.add(file(f"/{seed}"), content(seed)) for seed in range(2))
    view = store.view()
    view.read_windows("notes", [(whole, -5, 50), (part, 0, 20)])
    run_sql(store.path, "DELETE FROM chunks")
    np.testing.assert_array_equal(
        view.read_windows("notes", [(part, 0, 20)])[0], feature(1)[..., :20]
    )
    with pytest.raises(LibraryError, match="lost some data"):
        view.read_windows("notes", [(whole, 0, 20)])
