"""Past searches: what is kept of them, and what can be taken from them."""

import io
import os
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mido
import pytest
import soundfile
from serving import connect, serving

import qbp
from qbp.web import history, models
from qbp.web.history import History, PastSearch


@pytest.fixture
def kept(tmp_path):
    return tmp_path / "searches"


@pytest.fixture
def started(own_library, kept, tmp_path_factory):
    @contextmanager
    def start():
        scratch = tmp_path_factory.mktemp("scratch")
        with serving(own_library, scratch, history=kept) as address, connect(address) as client:
            yield client

    return start


def search_file(client, file, **options):
    phrase = client.post(f"/api/phrases?name={file.name}", content=file.read_bytes()).json()["id"]
    return client.post("/api/searches", json={"phrase": phrase} | options).json()


def past(phrase):
    return PastSearch(models.Query(phrase=phrase), "riff.wav", 5.0)


def test_searches_outlast_the_server_until_they_are_deleted(started, riff, kept):
    with started() as client:
        first = search_file(client, riff)
        trimmed = client.post("/api/searches", json=first["query"] | {"start": 1}).json()
        typed = client.post("/api/searches", json={"notes": "E E F G G F E D"}).json()
    (kept / "cut-short.json").write_text('{"query": ')
    with started() as client:
        recent = client.get("/api/searches").json()
        assert [each["id"] for each in recent] == [typed["id"], trimmed["id"]]
        assert recent[1]["found"]["title"] == "First Light"
        assert client.get(f"/api/searches/{first['id']}").json() == first
        assert client.get(f"/api/searches/{first['id']}/hits/0/audio?version=overlay").is_success
        assert client.get(f"/api/searches/{typed['id']}/phrase").content.startswith(b"MThd")
        phrase = f"/api/phrases/{first['query']['phrase']}/audio"
        assert client.get(phrase).is_success
        client.delete(f"/api/searches/{trimmed['id']}")
        assert client.get(f"/api/searches/{first['id']}").status_code == 404
        assert client.get(phrase).status_code == 404
    assert {path.stem for path in kept.iterdir()} == {typed["id"], "cut-short"}


def test_a_song_that_has_left_keeps_its_place_in_the_answer(started, riff, own_library, planted):
    with started() as client:
        path = f"/api/searches/{search_file(client, riff)['id']}"
        own_library.remove(planted[0].path)
        song = client.get(path).json()["hits"][0]["song"]
        assert (song["id"], song["title"]) == (-1, "First Light")
        assert "no longer in the index" in client.get(f"{path}/hits/0/midi").text


def test_the_phrase_its_labels_and_the_part_can_be_downloaded(started, riff, run_qbp):
    with started() as client:
        found = search_file(client, riff, start=0.5, end=5)
        path, hit = f"/api/searches/{found['id']}", found["hits"][0]
        assert soundfile.info(io.BytesIO(client.get(f"{path}/phrase").content)).duration == 4.5
        labels = client.get(f"{path}/labels?song={hit['song']['id']}&format=reaper")
        printed = run_qbp("query", riff, "--from", 0.5, "--to", 5, "--format", "reaper").stdout
        assert labels.text == printed
        assert labels.headers["content-disposition"].endswith("first.csv")
        part = mido.MidiFile(file=io.BytesIO(client.get(f"{path}/hits/0/midi").content))
        assert part.length == pytest.approx(hit["end"], abs=0.3)
        heard = client.get(f"{path}/heard").json()["notes"]
        assert 0.5 <= heard[0]["start"] < 1.5 < heard[-1]["end"] <= 5.1


def test_a_disk_that_cannot_be_written_loses_only_the_restart(started, riff, kept):
    kept.write_text("A file in the folder's way stops root too.")
    with started() as client:
        path = f"/api/searches/{search_file(client, riff)['id']}"
        assert client.get(f"{path}/hits/0/audio").is_success
        assert client.get("/api/library").json()["keeps_searches"] is False
        assert client.delete(path).is_success


def test_the_oldest_go_when_there_are_too_many_or_too_much(kept, tmp_path, monkeypatch):
    monkeypatch.setattr(history, "N_KEPT", 3)
    monkeypatch.setattr(history, "MOST_BYTES", 25_000)
    file, searches = tmp_path / "phrase", History(kept)
    for name, size in zip("abcdefg", [10] * 4 + [10_000] * 3, strict=True):
        file.write_bytes(bytes(size))
        for older in kept.glob("*"):  # Files written at once may bear the same time.
            os.utime(older, (older.stat().st_mtime - 1,) * 2)
        searches.add(past(name), {name: file})
        assert len(searches.recent()) <= 3
    assert [each.query.phrase for each in History(kept).recent()] == ["g", "f"]
    assert len(list(kept.iterdir())) == 4


def test_related_songs_and_odd_names_are_read_back(kept):
    song = Path(os.fsdecode(b"/music/caf\xe9.flac"))
    other = qbp.RelatedSong(song, None, "Ada", 0.9, True, [qbp.Passage(1, 2, 3, 4, "mix", 0, 1, 1)])
    History(kept).add(search := replace(past("a"), song=song, related=[other]), {})
    assert History(kept).recent() == [search]
