"""The index follows its files as they change, move and go, and can be checked and repaired."""

import os
import shutil
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import qbp
from qbp.indexing import extract
from qbp.library.internal import songs_view
from tests.support.media import write_tone

pytestmark = pytest.mark.usefixtures("in_process")


def run_sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, values).fetchall()


def names(library):
    return [song.path.name for song in library.songs()]


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path.resolve() / "music"
    folder.mkdir()
    write_tone(folder / "a.wav", 220, seconds=1)
    write_tone(folder / "b.wav", 330, seconds=2)
    return folder


@pytest.fixture
def tones(folder):
    with qbp.Library() as library:
        library.add(folder)
        yield library


@pytest.fixture
def no_analysis(tones, monkeypatch):
    monkeypatch.setattr(extract, "analyse", lambda _: pytest.fail("A song was analysed again."))


def test_moved_swapped_and_touched_files_are_not_analysed_again(tones, folder, no_analysis):
    ids = [song.id for song in tones.songs()]
    moved = folder.rename(folder.with_name("moved"))
    assert tones.add(moved).moved == [moved / "a.wav", moved / "b.wav"]
    for old, new in [("a.wav", "c"), ("b.wav", "a.wav"), ("c", "b.wav")]:
        (moved / old).rename(moved / new)
    assert len(tones.add(moved).updated) == 2
    os.utime(moved / "a.wav", (0, 0))
    assert tones.add(moved).updated == [moved / "a.wav"]
    assert [song.id for song in tones.songs()] == ids[::-1]
    assert tones.info().n_files == 2


def test_the_same_bytes_at_another_rate_are_another_song(tones, folder):
    content = (folder / "b.wav").read_bytes()
    faster = content.replace((22050).to_bytes(4, "little"), (44100).to_bytes(4, "little"), 1)
    (folder / "c.wav").write_bytes(faster)
    tones.add(folder)
    assert [song.duration for song in tones.songs()] == [1, 2, 1]


NAMES = st.sampled_from("abcd")
STEPS = st.one_of(
    st.tuples(st.just("write"), NAMES, st.sampled_from([0.6, 0.8, 1.0])),
    st.tuples(st.sampled_from(["move", "copy"]), NAMES, NAMES),
    st.tuples(st.sampled_from(["delete", "forget"]), NAMES, st.none()),
)


@settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.lists(st.lists(STEPS, min_size=1, max_size=5), min_size=2, max_size=4))
def test_the_index_mirrors_the_folder(rounds):
    """The model is each file's length, which also tells its sound."""
    clock = count()
    with TemporaryDirectory() as temporary, qbp.Library(Path(temporary, "index")) as library:
        folder, model = Path(temporary).resolve() / "music", {"a": 0.6, "b": 0.8}
        folder.mkdir()
        (folder / "notes.txt").write_text("The folder is never empty.")
        for name, seconds in model.items():
            write_tone(folder / name, 440, seconds)
        library.add(folder)
        for steps in rounds:
            for action, name, other in steps:
                if action == "write":
                    write_tone(folder / name, 440, other)
                    os.utime(folder / name, (0, next(clock)))
                    model[name] = other
                elif action == "forget":
                    library.remove(folder / name)
                elif name in model and action == "delete":
                    (folder / name).unlink()
                    del model[name]
                elif name in model and name != other:
                    (shutil.move if action == "move" else shutil.copy)(
                        folder / name, folder / other
                    )
                    model[other] = model.pop(name) if action == "move" else model[name]
            assert library.add(folder, prune=True).failures == []
            found = {n: song.duration for n in "abcd" for song in library.songs(only=folder / n)}
            assert found == model
            assert library.info().n_songs == len(set(model.values()))
        assert library.check() == []


def test_prune_drops_deleted_files_only_when_asked_and_only_there(tones, folder, tmp_path, run_qbp):
    (folder / "a.wav").unlink()
    (elsewhere := tmp_path / "elsewhere").mkdir()
    tones.add(folder)
    tones.add(elsewhere, prune=True)
    assert names(tones) == ["a.wav", "b.wav"]
    assert "1 file removed" in run_qbp("index", "--prune").stderr
    assert names(tones) == ["b.wav"]


@pytest.mark.parametrize("leaves_folder", [False, True])
@pytest.mark.parametrize("named", [False, True])
def test_prune_keeps_an_unplugged_drive(folder, tmp_path, monkeypatch, leaves_folder, named):
    local = tmp_path / "local.wav"
    write_tone(local, 440)
    with qbp.Library() as library:
        with monkeypatch.context() as plugged:
            plugged.setattr(os.path, "ismount", lambda path: path in (folder, folder.parents[-1]))
            library.add([folder, local])
        folder.rename(tmp_path / "drawer")
        if leaves_folder:
            folder.mkdir()
        report = library.add([folder] if named else [], prune=True)
        assert (report.removed, len(library.songs())) == ([], 3)
    assert [warning.path for warning in report.warnings] == [folder]


def test_prune_keeps_an_index_from_another_machine(tones, folder):
    shutil.rmtree(folder)
    assert tones.add(prune=True).removed == []


def test_relocate(tones, folder, run_qbp, no_analysis):
    new = folder.rename(folder.with_name("music 2"))
    assert run_qbp("relocate", folder.with_name("mus"), new).exit_code == 1
    assert run_qbp("relocate", folder, folder.with_name("typo")).exit_code == 2
    assert run_qbp("relocate", folder, new).stderr == "2 files relocated.\n"
    assert tones.add(new).unchanged == [song.path for song in tones.songs()]
    assert "Not found there: 2 files" in run_qbp("relocate", new, new.parent).stderr


def test_relocate_from_windows(tones, folder):
    old, new = rb"D:\Music\a.wav", bytes(folder / "a.wav")
    run_sql(tones.path, "UPDATE files SET path = ? WHERE path = ?", old, new)
    assert tones.relocate(r"d:\music", folder) == [folder / "a.wav"]


def test_relocate_onto_indexed_files_leaves_no_stray_song(tones, folder):
    tones.relocate(folder / "a.wav", folder / "b.wav")
    assert ([song.duration for song in tones.songs()], tones.info().n_songs) == ([2], 1)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE chunks SET data = x'00' WHERE id = (SELECT min(id) FROM chunks)",
        "DELETE FROM chunks WHERE id = (SELECT min(id) FROM chunks)",
        "DELETE FROM arrays WHERE id = 1",
        "UPDATE arrays SET dtype = '|O' WHERE id = 1",
        "UPDATE arrays SET frame_shape = '[' WHERE id = 1",
    ],
)
def test_check_names_a_damaged_song_and_repairs_it(tones, folder, run_qbp, statement):
    run_sql(tones.path, statement)
    run = run_qbp("check")
    assert run.exit_code == 1
    assert run.stdout == f"{folder / 'b.wav'}: has damaged data in the index (spectrogram).\n"
    assert run_qbp("check", "--repair").exit_code == 0
    assert run_qbp("check").stderr == "2 songs checked, and no damage found.\n"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: content[: len(content) // 2], "is damaged"),
        (lambda content: content[:100] + bytes(len(content) - 100), "is damaged"),
        (lambda content: b"x", "is not a qbp index"),
    ],
)
def test_a_spoilt_index_is_named_and_left_alone(tones, folder, riff, run_qbp, spoil, message):
    tones.close()
    tones.path.write_bytes(spoilt := spoil(tones.path.read_bytes()))
    for command in (["check"], ["query", riff], ["index", folder]):
        run = run_qbp(*command)
        assert (run.exit_code, message in run.stderr) == (1, True)
    assert tones.path.read_bytes() == spoilt


def test_a_new_detector_refreshes_songs_without_their_audio(tones, folder, riff, run_qbp):
    def stored():
        view = songs_view(tones)
        return [view.read(name, song.id) for song in tones.songs() for name in features]

    features = ("spectrogram", "activations", "summary", "extra")
    tones.add(features=qbp.Feature("extra", np.abs))
    before = stored()
    shutil.rmtree(folder)
    run_sql(tones.path, "UPDATE songs SET analyser = 'earlier'")
    assert tones.search(riff)
    run_sql(tones.path, "DELETE FROM arrays WHERE feature = 'summary'")
    assert run_qbp("index", "--refresh").stderr == "2 files refreshed.\n"
    assert run_qbp("index", "--refresh").stderr == "The index is up to date.\n"
    np.testing.assert_equal(stored(), before)


def test_repair_keeps_a_damaged_song_whose_file_is_offline(tones, folder, run_qbp):
    run_sql(tones.path, "UPDATE chunks SET data = x'00'")
    away = (folder / "b.wav").rename(folder.parent / "away.wav")
    run = run_qbp("check", "--repair")
    assert run.exit_code == 1
    assert f"{folder / 'b.wav'}: is offline, so its damaged song stays" in run.stderr
    assert [problem.path.name for problem in tones.check()] == ["b.wav"]
    tones.add(shutil.copy(away, folder / "b.wav"))
    tones.add(shutil.copy(away, folder / "copy.wav"))
    (folder / "b.wav").unlink()
    assert "b.wav: is offline, and was dropped for its copy" in run_qbp("check", "--repair").stderr
    assert (names(tones), tones.check()) == (["a.wav", "copy.wav"], [])
