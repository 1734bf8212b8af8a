"""Several indexes are read as one library."""

import json
import shutil

import pytest
import soundfile
from fastapi.testclient import TestClient

import qbp
from qbp.web.app import create_app


@pytest.fixture
def halves(library, planted, tmp_path):
    """The first holds songs 2 and 3, and the second holds 0, 1 and 2."""
    paths = tmp_path / "a.db", tmp_path / "b.db"
    for path, dropped in zip(paths, (planted[:2], planted[3:]), strict=True):
        with qbp.Library(shutil.copy(library.path, path)) as half:
            half.remove(song.path for song in dropped)
    return paths


@pytest.fixture
def both(halves):
    with qbp.Library(halves) as joined:
        yield joined


@pytest.fixture
def options(halves):
    return [word for path in halves for word in ("--index", path)]


def test_the_hits_are_those_of_one_index(both, library, riff):
    assert both.search(riff, top=30) == library.search(riff, top=30)
    assert both.search(riff, only="Grace") == library.search(riff, only="Grace")


def test_a_song_in_two_indexes_counts_once(both, library, halves, music, tmp_path):
    assert [song.path for song in both.songs()] == [song.path for song in library.songs()]
    assert both.info().hours == pytest.approx(library.info().hours)
    with qbp.Library(halves[1]) as second:
        second.relocate(music, tmp_path)
    assert (both.info().n_songs, both.info().n_files) == (4, 5)


def test_the_first_index_decides_what_a_path_holds(halves, planted, tmp_path, in_process):
    samples, rate = soundfile.read(planted[0].path)
    song = tmp_path / "take.wav"
    for seconds, path in enumerate(halves, start=2):
        soundfile.write(song, samples[: seconds * rate], rate)
        with qbp.Library(path) as half:
            half.add(song)
    with qbp.Library(halves) as both:
        assert [round(song.duration) for song in both.songs(only=song)] == [2]


def test_the_same_file_named_twice_is_one_index(halves, tmp_path):
    (tmp_path / "link.db").symlink_to(halves[0])
    assert qbp.Library([halves[0], tmp_path / "link.db"]).paths == halves[:1]


def test_features_on_demand_go_to_each_songs_own_index(both, halves, riff, in_process):
    assert both.search(riff, method="mfcc")
    for path in halves:
        with qbp.Library(path) as half:
            assert any(name.startswith("mfcc") for name in half.info().feature_bytes)
            assert not half.check()


def test_a_hit_in_the_second_index_is_explained(options, riff, run_qbp, tmp_path):
    clips = tmp_path / "clips"
    run = run_qbp("query", riff, *options, "--top", 1, "--clips", clips, "--isolate")
    assert "first.flac" in run.stdout
    assert len(list(clips.iterdir())) > 1


def test_the_page_lists_and_plays_the_songs_of_both(both, tmp_path):
    with TestClient(create_app(both, tmp_path), base_url="http://localhost") as page:
        songs = page.get("/api/songs").json()
        assert len({song["id"] for song in songs}) == 4
        assert page.get(f"/api/songs/{max(song['id'] for song in songs)}/audio").is_success


def test_the_reading_commands_take_several(options, halves, run_qbp):
    assert len(json.loads(run_qbp("list", *options, "--format", "json").stdout)) == 4
    assert all(str(path) in run_qbp("info", *options).stdout for path in halves)
    assert run_qbp("check", *options).stderr == "4 songs checked, and no damage found.\n"
    missing = run_qbp("serve", *options, "--index", halves[0].with_name("typo.db"))
    assert (missing.exit_code, "typo.db" in missing.stderr) == (1, True)


@pytest.mark.parametrize(
    "command", ["index .", "remove .", "relocate . ..", "check --repair", "query a.wav --in ."]
)
def test_the_writing_commands_refuse_several(command, options, halves, run_qbp):
    before = [path.read_bytes() for path in halves]
    run = run_qbp(*command.split(), *options)
    assert run.exit_code == 2
    assert "one index" in run.stderr
    assert [path.read_bytes() for path in halves] == before
