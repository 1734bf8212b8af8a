import asyncio
import io
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import asdict
from http.client import HTTPConnection
from itertools import islice
from unittest.mock import Mock

import httpx
import numpy as np
import pytest
import soundfile
from PIL import Image

import qbp
from qbp import plugins
from qbp.library.internal import songs_view
from qbp.scorers.gap import GapScorer
from qbp.scorers.progress import stop_if_unwanted, stopped_by
from qbp.search import pipeline
from qbp.types import Limits, Phrase
from qbp.web import limits
from qbp.web.app import create_app
from qbp.web.covers import cover_of
from qbp.web.playback import transcode
from qbp.web.server import choose_token
from qbp.web.temporary import temporary_folder
from tests.support.media import by_ffmpeg
from tests.support.paths import ROOT
from tests.support.serving import connect, serving


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("scratch")


@pytest.fixture(scope="module")
def client(library, scratch):
    with serving(library, scratch) as address, connect(address) as client:
        yield client


@pytest.fixture(scope="module")
def phrase(client, riff):
    return client.post("/api/phrases?name=riff.wav", content=riff.read_bytes()).json()["id"]


def search(client, **query):
    return client.post("/api/searches", json=query)


def wav(samples, rate):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, format="WAV")
    return file.getvalue()


def test_the_first_answer_can_be_fetched_while_the_search_goes_on(client, phrase, monkeypatch):
    rounds = [each._replace(hours=(0, np.inf)) for each in pipeline.PHRASE]
    judged, early = pipeline.Pipeline.judged, []

    def after_a_look(*arguments):
        early.extend(client.get("/api/progress/mine/hits").json())
        return judged(*arguments)

    monkeypatch.setattr(pipeline, "PHRASE", rounds)
    monkeypatch.setattr(pipeline.Pipeline, "judged", after_a_look)
    hits = client.post("/api/searches?ticket=mine", json={"phrase": phrase}).json()["hits"]
    assert early[0]["song"] == hits[0]["song"]
    assert client.get("/api/progress/mine/hits").json() == []


def test_a_search_answers_as_the_library_does(client, library, riff, phrase):
    options = {"start": 0.5, "end": 5, "top": 6, "tempo": (0.9, 1.1), "transpose": (-2, 2)}
    found = search(client, phrase=phrase, **options).json()["hits"]
    for answer, hit in zip(found, library.search(riff, **options), strict=True):
        song = answer.pop("song")
        assert (song["name"], song["title"]) == (hit.song.name, hit.title)
        del answer["verdict"], answer["is_long_shot"]
        assert answer.items() <= asdict(hit).items()


def test_a_hit_can_be_heard_and_seen(client, phrase):
    found = search(client, phrase=phrase).json()
    hit, path = found["hits"][1], f"/api/searches/{found['id']}/hits"
    answers = [
        client.get(f"{path}/1/audio?version={version}")
        for version in ("mix", "part", "rest", "overlay")
    ]
    assert len({answer.content for answer in answers}) == 4
    assert len({soundfile.info(io.BytesIO(answer.content)).frames for answer in answers}) == 1
    assert float(answers[0].headers["x-start"]) == pytest.approx(hit["start"], abs=0.3)
    why = client.get(f"{path}/1/explanation").json()
    assert why["notes"][0]["start"] == pytest.approx(hit["start"], abs=0.3)
    assert max(why["curve"]["values"]) > why["curve"]["threshold"]
    assert {client.get(f"{path}/{number}/audio").status_code for number in (-1, 99)} == {404}


def test_a_song_plays_and_seeks(client, library):
    song = library.songs()[0]
    whole = client.get(f"/api/songs/{song.id}/audio").content
    played = soundfile.read(io.BytesIO(whole))[0]
    np.testing.assert_allclose(played[:, 0], soundfile.read(song.path)[0], atol=1e-4)
    some = client.get(f"/api/songs/{song.id}/audio", headers={"Range": "bytes=5000-5099"})
    assert (some.status_code, some.content) == (206, whole[5000:5100])
    assert max(client.get(f"/api/songs/{song.id}/waveform").json()) == 100


def test_surround_at_a_high_rate_becomes_playable_stereo(tmp_path):
    soundfile.write(tmp_path / "in.aiff", np.full((192000, 6), 0.1), 192000)
    transcode(tmp_path / "in.aiff", tmp_path / "out.wav", lambda: None)
    info = soundfile.info(tmp_path / "out.wav")
    assert (info.channels, info.samplerate, info.frames) == (2, 44100, 44100)


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ({"song": 1}, 422, "either a phrase or a song"),
        ({"phrase": None, "song": 999}, 404, "not in the library"),
        ({"phrase": "../phrase"}, 404, "Give it again"),
        ({"path": "song.flac"}, 422, "path"),
        ({"method": "magic"}, 422, "no method 'magic'"),
        ({"tempo": [2, 1]}, 422, "lower end first"),
        ({"start": 500}, 422, "riff.wav: "),
        ({"method": "x" * 20_000}, 413, "over the limit"),
    ],
)
def test_a_bad_search_is_explained(client, phrase, query, status, words):
    answer = search(client, **{"phrase": phrase} | query)
    assert answer.status_code == status
    assert words in answer.json()["detail"]


def test_a_method_that_would_take_hours_is_refused(client, phrase, monkeypatch):
    monkeypatch.setattr(GapScorer, "core_seconds_per_hour", lambda self: 1e6)
    refusal = search(client, phrase=phrase).json()["detail"]
    assert "qbp query --method gap" in refusal
    assert client.get("/api/methods").json()[0]["refusal"] == refusal


def test_a_method_costs_its_setup_only_until_that_is_done(
    own_library, tmp_path, in_process, monkeypatch
):
    feature = qbp.Feature("cheap", lambda samples: samples[None, ::1000], megabytes_per_hour=16)
    monkeypatch.setattr("qbp.scorers.mfcc.MfccScorer.features", lambda _: (feature,))

    def mfcc():
        return next(one for one in client.get("/api/methods").json() if one["name"] == "mfcc")

    with serving(own_library, tmp_path) as address, connect(address) as client:
        assert mfcc()["setup_megabytes"] == pytest.approx(16 * own_library.info().hours)
        own_library.add(features=feature)
        assert mfcc()["setup_seconds"] == 0


@pytest.mark.parametrize("heeds", [True, False])
def test_cancelled_methods_stop_or_at_least_give_up_their_places(
    client, library, phrase, monkeypatch, heeds
):
    entered, stopped, over = threading.Semaphore(0), threading.Semaphore(0), threading.Event()

    def endless(*_, **__):
        entered.release()
        try:
            while not over.wait(0.02):
                if heeds:
                    stop_if_unwanted()
        finally:
            stopped.release()

    monkeypatch.setattr("qbp.web.gate._STOPPING_S", 0.1)
    with monkeypatch.context() as patch:
        patch.setattr(library, "search", endless)
        for _ in range(2):
            with closing(HTTPConnection(client.base_url.host, client.base_url.port)) as leaving:
                body, kind = json.dumps({"phrase": phrase}), {"Content-Type": "application/json"}
                leaving.request("POST", "/api/searches", body, kind)
                assert entered.acquire(timeout=60)
    assert not heeds or all(stopped.acquire(timeout=60) for _ in range(2))
    assert search(client, phrase=phrase, top=1).is_success
    over.set()


@pytest.mark.parametrize("method", ["mfcc", "chroma-dtw", "is-dp", "gap-paper", "snmf"])
def test_every_slow_method_can_be_stopped(library, riff, method, monkeypatch):
    def refuse():
        raise InterruptedError

    for slow_to_compile in ("mfcc.mfcc", "chroma_dtw.phrase_chroma"):
        monkeypatch.setattr(f"qbp.scorers.{slow_to_compile}", lambda _: np.ones((12, 20)))
    scorer, songs = plugins.make_scorer(method), songs_view(library)
    if scorer.features():  # Computing those takes long, and the search must stop before any use.
        songs = Mock(durations={1: 30.0}, read_all=lambda _: [(1, None)])
    with stopped_by(refuse), pytest.raises(InterruptedError):
        scorer.prepare(songs)(Phrase(soundfile.read(riff, 44100, dtype="float32")[0]), Limits())


def test_a_long_recording_is_kept_small_for_listening(client):
    kept = client.post("/api/phrases", content=wav(np.zeros(8000 * 601), 8000)).json()
    info = soundfile.info(io.BytesIO(client.get(f"/api/phrases/{kept['id']}/audio").content))
    assert (info.duration, info.channels) == (601, 1)


def test_related_songs_are_those_of_the_library(client, library, riff, phrase):
    found = client.post("/api/related", json={"phrase": phrase, "top": 1}).json()
    (expected,) = library.related(riff, top=1)
    assert found["related"][0]["song"]["title"] == expected.title
    assert found["related"][0]["passages"] == list(map(asdict, expected.passages))
    assert client.post("/api/related", json={}).status_code == 422


def test_cover_art_comes_from_the_tags_or_else_the_folder(tmp_path):
    def colour(song):
        return Image.open(io.BytesIO(cover_of(tmp_path / song))).getpixel((9, 9))

    (tmp_path / "own.mp3").write_bytes(by_ffmpeg(np.zeros(22050), "mp3", "mp3", picture="cover"))
    (tmp_path / "cover.jpg").write_text("<svg onload=alert(1)>")
    assert cover_of(tmp_path / "bare.wav") == b""
    Image.new("RGBA", (900, 600), "blue").save(tmp_path / "Folder.PNG")
    assert colour("bare.wav") == pytest.approx((0, 0, 255), abs=5)
    assert colour("own.mp3") != colour("bare.wav")


def test_a_song_without_a_cover_has_none(client, library):
    assert client.get(f"/api/songs/{library.songs()[0].id}/cover").status_code == 204


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"not sound", "is not audio"),
        (b"\x89PNG\r\n\x1a\n" + bytes(99), "is a picture"),
        (b"MThd\0\0", "damaged MIDI"),
        (wav(np.zeros(8000 * 3), 8000), "is longer than"),
        (wav(np.zeros(2), 1), "sample rate"),
    ],
    ids=["empty", "text", "picture", "midi", "long", "rate"],
)
def test_a_bad_upload_is_explained_and_not_kept(client, scratch, monkeypatch, content, words):
    monkeypatch.setattr(limits, "MAX_UPLOAD_S", 2)
    before = set(scratch.iterdir())
    detail = client.post("/api/phrases?name=mine.x", content=content).json()["detail"]
    assert detail.startswith("mine.x: ")
    assert words in detail
    assert set(scratch.iterdir()) == before


def test_an_endless_upload_is_cut_off_while_it_is_read(library, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 10_000)
    sent = []

    async def endless():
        while True:
            sent.append(1000)
            yield bytes(1000)

    async def upload():
        transport = httpx.ASGITransport(create_app(library, tmp_path))
        async with httpx.AsyncClient(transport=transport) as client:
            return await client.post("http://localhost/api/phrases", content=endless())

    with ThreadPoolExecutor(1) as pool:  # Playwright may be running a loop in this thread.
        assert pool.submit(asyncio.run, upload()).result().status_code == 413
    assert sum(sent) == 11_000
    assert not any(tmp_path.iterdir())


def test_slow_uploads_hold_up_neither_playback_nor_other_uploads(client, riff, monkeypatch):
    entered, go = threading.Semaphore(0), threading.Event()

    def slow(path):
        entered.release()
        go.wait(120)
        raise qbp.AudioError("At last.")

    monkeypatch.setattr("qbp.web.scratch.read_score", slow)
    with ThreadPoolExecutor(4) as pool:
        held = [pool.submit(client.post, "/api/phrases", content="X:1\nK:C\nC") for _ in range(4)]
        assert all(entered.acquire(timeout=60) for _ in held)
        assert client.post("/api/phrases", content=riff.read_bytes()).is_success
        assert client.post("/api/phrases/notes", json={"notes": "C D E"}).is_success
        assert client.get(f"/api/songs/{client.get('/api/songs').json()[0]['id']}/audio").is_success
        assert not any(future.done() for future in held)
        go.set()


def test_twenty_searches_at_once_are_right_or_busy(client, library, phrase, monkeypatch):
    queries = [{"phrase": phrase, "top": 1 + n % 4} for n in range(20)]
    expected = search(client, phrase=phrase, top=4).json()["hits"]
    real, go, running, most = library.search, threading.Event(), [], []

    def held(*args, **options):
        running.append(None)
        most.append(len(running))
        go.wait(120)
        hits = real(*args, **options)
        running.pop()
        return hits

    monkeypatch.setattr(library, "search", held)
    with ThreadPoolExecutor(20) as pool:
        futures = [pool.submit(search, client, **query) for query in queries]
        refused = [future.result() for future in islice(as_completed(futures), 4)]
        assert client.get("/api/songs").is_success
        go.set()
    assert all(
        a.status_code == 503 and "busy" in a.text and a.headers["retry-after"] for a in refused
    )
    for query, future in zip(queries, futures, strict=True):
        if future.result() not in refused:
            assert future.result().json()["hits"] == expected[: query["top"]]
    assert max(most) == 2


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.test"},
        {"Host": "localhost.other.test:80"},
        {"Origin": "http://other.test"},
        {"Origin": "null"},
        {"Host": "localhost:80", "Origin": "http://localhost:81", "X-Qbp-Page": "1"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_hosts_and_origins_are_refused(client, headers):
    assert client.get("/api/songs", headers=headers).status_code == 403


def test_behind_a_proxy_that_hides_the_port_only_the_page_itself_may_post(client):
    proxied, notes = {"Host": "localhost", "Origin": "http://localhost:8443"}, {"notes": "C D E"}
    assert client.get("/js/main.js", headers=proxied).is_success
    assert client.post("/api/phrases/notes", json=notes, headers=proxied).status_code == 403
    own = proxied | {"X-Qbp-Page": "1"}
    assert client.post("/api/phrases/notes", json=notes, headers=own).is_success
    assert client.options("/api/phrases/notes", headers=proxied).status_code == 403


def test_only_the_page_and_indexed_songs_are_served(client):
    assert "default-src 'self'" in client.get("/").headers["content-security-policy"]
    for path in ("/%2e%2e/app.py", "/api/songs/999/audio", "/api/phrases/%2e%2e/audio"):
        assert client.get(path).status_code == 404


def test_any_address_but_loopback_gets_a_token(monkeypatch):
    monkeypatch.delenv("QBP_TOKEN", raising=False)
    assert choose_token("127.0.0.1") is choose_token("::1") is None
    assert len({None, choose_token("0.0.0.0"), choose_token("::")}) == 3
    monkeypatch.setenv("QBP_TOKEN", "mine")
    assert choose_token("127.0.0.1") == "mine"


def test_a_token_is_required_and_then_remembered(library, tmp_path):
    with serving(library, tmp_path, token="secret") as address, connect(address) as client:
        for path in ("/", "/?token=wrong", "/?token=é", "/api/songs", "/api/openapi.json"):
            assert client.get(path).status_code == 401
        assert client.get("/api/songs", headers={"Authorization": "Bearer secret"}).is_success
        assert client.get("/?token=secret", follow_redirects=True).url.query == b""
        assert client.get("/api/songs").is_success


def test_songs_come_and_go_while_it_runs(planted, tmp_path, in_process):
    song = tmp_path / os.fsdecode(b"caf\xe9.flac" if sys.platform == "linux" else b"caf.flac")
    song.write_bytes(planted[0].path.read_bytes())
    with (
        qbp.Library() as library,
        serving(library, tmp_path) as address,
        connect(address) as client,
    ):
        empty = client.get("/api/songs")
        unchanged = {"If-None-Match": empty.headers["etag"]}
        assert empty.json() == []
        assert client.get("/api/songs", headers=unchanged).status_code == 304
        with qbp.Library() as indexer:
            indexer.add(song)
            (added,) = client.get("/api/songs", headers=unchanged).json()
            song.unlink()
            assert "no such file" in client.get(f"/api/songs/{added['id']}/audio").text
            indexer.remove(song)
        assert client.get(f"/api/songs/{added['id']}/audio").status_code == 404


def test_every_route_is_documented(client):
    manual = (ROOT / "docs/web.md").read_text(encoding="utf-8")
    for path, operations in client.get("/api/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            assert operation["description"]
            assert f"`{method.upper()} {path}" in manual


@pytest.mark.parametrize(
    "ending", [name for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
)
def test_the_command_serves_and_stops_cleanly(own_library, tmp_path, ending):
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "qbp", "serve", "--port", "0"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(temporary)},
    ) as server:
        try:
            with connect(server.stdout.readline().strip()) as client:
                songs = client.get("api/songs").json()
                assert client.get(f"api/songs/{songs[0]['id']}/audio").is_success
        finally:
            server.send_signal(getattr(signal, ending))
        assert "Traceback" not in server.communicate()[1]
    assert server.returncode == 0
    assert not any(temporary.iterdir())


def test_what_a_killed_server_left_goes_when_the_next_starts(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with temporary_folder("serve") as running:
        killed = shutil.copytree(running.parent, tmp_path / "qbp-serve-killed")
        with temporary_folder("serve"):
            assert (running.exists(), killed.exists()) == (True, False)


def test_the_command_indexes_its_folder_behind_the_page(planted, tmp_path):
    music = tmp_path / "music"
    music.mkdir()
    shutil.copy(planted[0].path, music)
    command = [sys.executable, "-m", "qbp", "serve", music, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with connect(server.stdout.readline().strip()) as client:
                assert client.get("api/library").json()["progress"]["share"] == 0
                while client.get("api/library").json()["progress"]:
                    time.sleep(0.2)
                assert client.get("api/songs").json()[0]["title"] == "First Light"
        finally:
            server.terminate()


def test_a_folder_that_cannot_be_served_is_explained(run_qbp, tmp_path):
    assert "does not exist" in run_qbp("serve", tmp_path / "typo").stderr
    assert "just one --index" in run_qbp("serve", tmp_path, "--index", "a", "--index", "b").stderr


def test_a_port_in_use_is_explained(run_qbp):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = run_qbp("serve", "--port", taken.getsockname()[1])
    assert run.exit_code == 1
    assert "Choose another --port" in run.stderr


def test_typed_notes_are_searched_heard_and_explained(client):
    notes = "E E F G G F E D"
    kept = client.post("/api/phrases/notes", json={"notes": notes}).json()
    assert client.get(f"/api/phrases/{kept['id']}/audio").content.startswith(b"RIFF")
    found = search(client, notes=notes, top=1).json()
    assert found["hits"] == search(client, phrase=kept["id"], top=1).json()["hits"]
    assert 0 <= found["hits"][0]["query_start"] < found["hits"][0]["query_end"] <= 3.2
    assert client.get(f"/api/searches/{found['id']}/hits/0/explanation").json()["notes"]
    assert ">>X<<" in search(client, notes="E X G").json()["detail"]
    assert search(client, notes=notes, phrase=kept["id"]).is_client_error


def test_a_score_is_uploaded_and_a_track_chosen(client):
    score = "X:1\nL:1/4\nK:C\nV:1\nEEFG GFED|\nV:2\nZ|z4|CDEC CDEC|\n"
    kept = client.post("/api/phrases?name=duet.abc", content=score).json()
    assert search(client, phrase=kept["id"], track=1).json()["hits"][0]["query_start"] >= 4
    assert search(client, phrase=kept["id"], track=2).json()["detail"].startswith("duet.abc: ")
