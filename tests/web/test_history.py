"""Past searches: what is kept of them, and what can be taken from them."""

import io
import json
import os
import shutil
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import mido
import pytest
import soundfile

import qbp
from qbp.web import history, models
from qbp.web.history import History, PastSearch
from tests.support.paths import SAMPLES
from tests.support.serving import connect, serving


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
        assert labels.headers["content-disposition"].endswith(
            quote("riff 0m00.5s to 0m05.0s - Ada - First Light - reaper.csv")
        )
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


def test_what_could_not_be_written_is_saved_once_it_can_be(kept, tmp_path):
    kept.write_text("in the way")
    (file := tmp_path / "phrase").write_text("sound")
    searches = History(kept)
    searches.add(search := past("a"), {"a": file})
    kept.unlink()
    searches.save()
    assert searches.is_lasting
    assert History(kept).recent() == [search]
    assert History(kept).copy_phrase(search, tmp_path / "copy")


def test_trims_push_out_no_other_search_and_opening_one_renews_it(started, kept, monkeypatch):
    monkeypatch.setattr(history, "N_KEPT", 3)
    monkeypatch.setattr(history, "MOST_SEARCHES", 6)
    searches, opened, unopened = History(kept), past("a"), past("b")
    trims = [replace(past("c"), query=models.Query(phrase="c", start=n)) for n in range(9)]
    for search in (opened, unopened, *trims):
        searches.add(search, {})
    assert searches.recent() == [trims[-1], unopened, opened]
    assert (searches.get(trims[0].id), searches.get(trims[-2].id)) == (None, trims[-2])
    for file in kept.iterdir():
        os.utime(file, (json.loads(file.read_text())["time"] - 60,) * 2)
    with started() as client:
        assert client.get(f"/api/searches/{opened.id}").is_success
    (searches := History(kept)).add(past("d"), {})
    assert (searches.get(opened.id), searches.get(unopened.id)) == (opened, None)


def test_overlapping_stretches_of_a_song_are_one_row():
    searches = History(None)
    for start, end in [(0, 8), (30, 38), (0, 6), (1, 6)]:
        query = models.Query(song=1, start=start, end=end)
        searches.add(PastSearch(query, "song.flac", 60, song=Path("/song.flac")), {})
    assert [each.query.start for each in searches.recent()] == [1, 30]


def test_a_long_recording_goes_before_any_search_does(kept, tmp_path, monkeypatch):
    monkeypatch.setattr(history, "MOST_BYTES", 25_000)
    monkeypatch.setattr(history, "_LARGE_BYTES", 15_000)
    file, searches = tmp_path / "phrase", History(kept)
    for name, size in [("a", 10_000), ("b", 20_000)]:
        file.write_bytes(bytes(size))
        searches.add(past(name), {name: file})
    assert len(History(kept).recent()) == 2
    assert [path.name for path in kept.glob("*.zip")] == ["a.zip"]


@pytest.mark.parametrize("release", ["searches-1", "searches-2"])
def test_what_earlier_releases_kept_opens_whole(started, kept, music, release):
    shutil.copytree(SAMPLES / release, kept)
    written = {}
    for file in kept.glob("*.json"):
        file.write_text(file.read_text().replace('"/music/', f'"{music.as_posix()}/'))
        written[file.stem] = json.loads(file.read_text())
    with started() as client:
        assert {each["id"] for each in client.get("/api/searches").json()} == set(written)
        for name, then in written.items():
            now = client.get(f"/api/searches/{name}").json()
            assert now["query"]["song"] != -1
            assert len(now["query"]["together"]) == len(then.get("others", ()))
            answers = now["related"] or now["hits"], then["related"] or then["hits"]
            for found, former in zip(*answers, strict=True):
                assert found["song"]["id"] > 0
                assert found["confidence"] == former["confidence"]
            if now["hits"]:
                assert client.get(f"/api/searches/{name}/hits/0/audio").is_success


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
