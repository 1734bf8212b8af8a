"""The live search's routes."""

import threading
import time

import httpx
import numpy as np
import pytest
import soundfile

import qbp
from qbp.audio.composer import compose
from qbp.audio.synth import render
from qbp.web import live
from tests.support.serving import connect, serving

RATE = 22050


@pytest.fixture
def client(library, tmp_path):
    with serving(library, tmp_path) as address, connect(address) as client:
        yield client


def start(client, **options):
    return client.post("/api/live", json={"sample_rate": RATE} | options)


def path_of(started):
    return f"/api/live/{started.json()['id']}"


def test_it_answers_as_the_library_does_and_its_hits_are_explained(client, library, riff, planted):
    path, own = path_of(start(client, top=2)), library.listen(RATE, top=2)
    samples = soundfile.read(riff, dtype="int16")[0]
    for block in np.array_split(samples, 3):
        state = client.post(f"{path}/samples", content=block.tobytes()).json()
        assert [hit["start"] for hit in state["hits"]] == [hit.start for hit in own.feed(block)]
        assert (state["seconds"], state["is_done"]) == (own.seconds, own.is_done)
    played = planted[0].composition.phrase
    assert {note["pitch"] for note in state["notes"][:3]} == {note.pitch for note in played[:3]}
    found = client.post(f"{path}/finish").json()
    assert [hit["start"] for hit in found["hits"]] == [hit.start for hit in own.finish()]
    assert found["hits"][0]["song"]["title"] == "First Light"
    why = client.get(f"/api/searches/{found['id']}/hits/0/explanation").json()
    assert why["notes"][0]["start"] == pytest.approx(found["hits"][0]["start"], abs=0.3)
    assert client.get(f"/api/phrases/{found['query']['phrase']}/audio").is_success
    assert client.post(f"{path}/samples").status_code == 404


def test_a_hit_late_in_a_recording_is_explained_without_what_came_before(client, riff, planted):
    path = path_of(start(client))
    false_start = 8000 * render(compose(7).phrase, "piano", sample_rate=RATE)
    first = np.pad(false_start, (0, 18 * RATE - len(false_start))).astype("<i2")
    for block in (first, soundfile.read(riff, dtype="int16")[0], np.zeros(RATE, "<i2")):
        client.post(f"{path}/samples", content=block.tobytes())
    found = client.post(f"{path}/finish").json()
    notes = client.get(f"/api/searches/{found['id']}/hits/0/explanation").json()["notes"]
    assert found["hits"][0]["song"]["title"] == "First Light"
    assert len(notes) == pytest.approx(len(planted[0].composition.phrase), abs=3)


def test_it_hears_thirty_seconds_at_most_and_silence_is_explained(client):
    path = path_of(start(client))
    state = client.post(f"{path}/samples", content=bytes(2 * 31 * RATE)).json()
    assert (state["seconds"], state["is_done"], state["is_sure"]) == (30, True, False)
    assert "Your recording has too little melody" in client.post(f"{path}/finish").text


def test_bad_requests_are_explained(client):
    assert "sample_rate" in start(client, sample_rate=10).json()["detail"]
    assert "lower end first" in start(client, tempo=[2, 1]).json()["detail"]
    samples = f"{path_of(start(client))}/samples"
    assert "whole 16-bit samples" in client.post(samples, content=b"odd").text
    assert client.post(samples, content=bytes(12_000_002)).status_code == 413
    assert client.post(samples, headers={"Origin": "http://other.test"}).status_code == 403
    assert client.post(samples, content=b"even").json()["seconds"] == 2 / RATE


def test_a_client_that_leaves_or_falls_silent_frees_its_place(client, monkeypatch):
    first, second, *_ = [path_of(start(client)) for _ in range(live.N_PLACES)]
    assert start(client).status_code == 503
    client.delete(first)
    assert [start(client).status_code for _ in range(2)] == [201, 503]
    monkeypatch.setattr(live, "PATIENCE_S", 0)
    assert start(client).status_code == 201
    assert client.post(f"{second}/samples").status_code == 404


def test_a_client_that_hangs_up_on_a_block_frees_its_place(client, monkeypatch):
    path, go = path_of(start(client)), threading.Event()
    monkeypatch.setattr(qbp.LiveSearch, "feed", lambda *_: go.wait(60))
    with pytest.raises(httpx.ReadTimeout):
        client.post(f"{path}/samples", content=b"even", timeout=0.3)
    while (status := client.post(f"{path}/samples", timeout=5).status_code) == 409:
        time.sleep(0.05)
    go.set()
    assert status == 404
