"""A folder that changes while it is served."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from qbp.web.watcher import Watcher
from tests.support.media import by_ffmpeg
from tests.support.serving import connect, serving

TONE = 0.3 * np.sin(np.arange(4 * 22050) / 9)


@pytest.fixture
def served(own_library, music, riff, tmp_path, in_process):
    """A copy of the shared songs, and an answer in the first of them."""
    folder = shutil.copytree(music, tmp_path.resolve() / "music")
    own_library.relocate(music, folder)
    watcher = Watcher(own_library, [folder])
    watcher.look()
    with serving(own_library, tmp_path, watcher=watcher) as address, connect(address) as client:
        phrase = client.post("/api/phrases", content=riff.read_bytes()).json()["id"]
        found = client.post("/api/searches", json={"phrase": phrase, "top": 1}).json()
        path = f"/api/searches/{found['id']}"
        yield SimpleNamespace(
            folder=folder,
            first=folder / "rock/first.flac",
            client=client,
            look=watcher.look,
            settle=lambda: (watcher.look(), watcher.look()),
            song=lambda: client.get(path).json()["hits"][0]["song"],
            plays=lambda: client.get(f"{path}/hits/0/audio").is_success,
            names=lambda: {song["name"] for song in client.get("/api/songs").json()},
            failures=lambda: client.get("/api/library").json()["failures"],
        )


def test_an_answer_follows_its_song_to_a_new_name_and_to_a_copy(served):
    served.first.rename(served.first.with_name("renamed.flac"))
    (served.folder / "rock").rename(served.folder / "pop")
    served.settle()
    assert (served.song()["folder"], served.song()["name"]) == ("pop", "renamed.flac")
    assert served.plays()
    shutil.copy(served.folder / "pop/renamed.flac", served.folder / "spare.flac")
    served.settle()
    (served.folder / "pop/renamed.flac").unlink()
    assert served.song()["name"] == "spare.flac"
    assert served.plays()
    assert served.client.get(f"/api/songs/{served.song()['id']}/audio").is_success


def test_another_song_at_its_path_is_not_taken_for_it(served):
    former_id = served.song()["id"]
    served.first.touch()
    assert served.plays()
    shutil.copy(served.folder / "folk/third.flac", served.first)
    for _ in ("before the index knows", "and after"):
        assert (served.song()["id"], served.song()["title"]) == (-1, "First Light")
        assert not served.plays()
        assert served.client.get(f"/api/songs/{former_id}/audio").is_client_error
        served.settle()


def test_a_deleted_song_is_marked_and_can_be_dropped(served):
    def refusals():
        return {method["refusal"] for method in served.client.get("/api/methods").json()} - {None}

    served.first.unlink()
    served.look()
    assert served.song()["is_missing"]
    assert ["first.flac is gone" in refusal for refusal in refusals()] == [True]
    assert served.client.delete("/api/songs/missing").is_success
    assert served.names() == {"second.flac", "third.flac", "fourth.flac"}
    assert refusals() == set()


def test_songs_of_any_name_come_in_while_another_file_grows(served):
    (served.folder / "film.webm").write_bytes(by_ffmpeg(TONE, "webm", "libopus", rate=24000))
    soundfile.write(served.folder / "no suffix", TONE / 2, 22050, format="WAV")
    for seconds in (3, 4):
        soundfile.write(served.folder / "growing.wav", TONE[: seconds * 22050], 22050)
        served.look()
    assert served.names() & {"film.webm", "no suffix", "growing.wav"} == {"film.webm", "no suffix"}
    served.look()
    assert "growing.wav" in served.names()


def test_a_warning_stays_for_as_long_as_its_file(served):
    cut = served.folder / "cut.flac"
    soundfile.write(cut, np.tile(TONE, 3), 22050)
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size // 2])
    served.settle()
    (warning,) = served.failures()
    assert "cut.flac" in served.names()
    shutil.copy(served.first, served.folder / "copy.flac")
    served.settle()
    assert served.failures() == [warning]
    cut.unlink()
    served.settle()
    assert served.failures() == []
