"""The indexer does only what is new, and one bad file never costs the rest."""

import logging
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from qbp.features.analysis import analyse
from qbp.features.settings import RECORDED
from qbp.indexing.indexer import index_paths
from qbp.indexing.workers import run_each
from qbp.store.store import Store
from tests.support.media import write_tone


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path.resolve() / "music"
    (folder / "deep").mkdir(parents=True)
    write_tone(folder / "a.wav", 220)
    write_tone(folder / "deep" / "no suffix", 330)
    return folder


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "index.db", RECORDED, create=True) as store:
        yield store


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_index_holds_each_song_as_analysed(store, folder, jobs):
    analysis = analyse([write_tone(folder / "a.wav", 440, seconds=8)])
    steps = []
    report = index_paths(store, [folder], jobs=jobs, progress=steps.append)
    assert report.added == [folder / "a.wav", folder / "deep" / "no suffix"]
    assert [step.files_done for step in steps] == [0, 1, 2]
    assert steps[-1].bytes_done == steps[-1].bytes_total
    song = store.song_files()[0]
    assert song.duration == 8
    for name, array in analysis.arrays.items():
        # Another number of BLAS threads may round a value the other way.
        np.testing.assert_allclose(store.view().read(name, song.id), array.astype(int), atol=1)


def test_only_changed_files_are_analysed_again(store, folder, in_process):
    index_paths(store, [folder], jobs=1)
    write_tone(folder / "a.wav", 440, seconds=3)
    report = index_paths(store, [folder], jobs=1)
    assert (report.added, report.updated, len(report.unchanged)) == ([], [folder / "a.wav"], 1)
    assert [song.duration for song in store.song_files()] == [3, 2]


def test_moved_and_copied_files_keep_their_song(store, folder, in_process):
    index_paths(store, [folder / "a.wav"], jobs=1)
    (song,) = store.song_files()
    paths = [(folder / "a.wav").rename(folder / "b.wav"), folder / "c.wav"]
    shutil.copy(*paths)
    index_paths(store, paths, jobs=1)
    assert [(copy.id, copy.path) for copy in store.song_files()] == [
        (song.id, path) for path in paths
    ]


def test_bad_files_are_reported_and_clutter_is_not(store, folder, in_process):
    (folder / "empty.mp3").touch()
    (folder / "text.mp3").write_text("lyrics")
    write_tone(folder / "silent.wav", 0)
    write_tone(folder / "short.wav", 440, seconds=0.1)
    write_tone(folder / "click.wav", 440, seconds=0.1)
    os.mkfifo(folder / "pipe.wav")
    (folder / "cover.jpg").write_bytes(b"\xff\xd8\xff\x00")
    (folder / "._a.wav").write_bytes(b"\x00\x05")
    (folder / "loop").symlink_to(folder)
    report = index_paths(store, [folder, folder / "gone", folder / "short.wav"], jobs=1)
    causes = {
        "empty.mp3": "is empty",
        "gone": "no such file",
        "pipe.wav": "is a pipe",
        "short.wav": "is shorter",
        "silent.wav": "is silent",
        "text.mp3": "is text",
    }
    assert len(report.added) == 2
    assert [problem.path.name for problem in report.failures] == list(causes)
    for problem in report.failures:
        assert problem.message.startswith(str(problem.path))
        assert causes[problem.path.name] in problem.message


def test_an_interrupted_run_keeps_its_songs_and_the_next_finishes(store, folder, in_process):
    def interrupt(progress):
        if progress.files_done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        index_paths(store, [folder], jobs=1, progress=interrupt)
    report = index_paths(store, [folder], jobs=1)
    assert (len(report.unchanged), len(report.added)) == (1, 1)


def test_a_worker_that_dies_costs_one_item():
    def invert(number):
        return 1 / number if number else os._exit(1)

    results = run_each(invert, [1, 0, 2, 4], jobs=2, on_crash=lambda _: "died")
    assert dict(results) == {1: 1, 0: "died", 2: 0.5, 4: 0.25}


def test_workers_give_a_notice_once_between_them(capfd):
    def notice(item):
        logging.getLogger("qbp.runtime.compiling").warning("Compiling")

    list(run_each(notice, [1, 2, 3], jobs=3, on_crash=str))
    assert capfd.readouterr().err.count("Compiling") == 1


@pytest.mark.parametrize(
    "name", ["$RECYCLE.BIN/S-1", ".Trash-1000/files", "@eaDir", "#recycle", "RECYCLER/S-1-5-21"]
)
def test_a_bin_is_passed_over_unless_it_is_named(store, folder, in_process, name):
    (folder / name).mkdir(parents=True)
    (folder / name / "$I4F2K.mp3").write_bytes(b"\2" + bytes(99))
    index_paths(store, [folder])
    binned = (folder / "a.wav").rename(folder / name / "a.wav")
    report = index_paths(store, [folder], prune=True)
    assert (report.failures, report.moved, report.removed) == ([], [], [folder / "a.wav"])
    assert index_paths(store, [folder, folder / Path(name).parts[0]]).added == [binned]
    assert index_paths(store, [folder]).removed == []


def test_an_album_may_be_called_like_a_bin(store, folder, in_process):
    (folder / "deep").rename(folder / "Recycler")
    assert len(index_paths(store, [folder]).added) == 2
