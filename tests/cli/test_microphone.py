"""`--listen` and `--record`, with an interface whose instrument is on its second input."""

import json
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from qbp.audio.synth import render

RATE = 22050
INPUTS = [
    {"name": "Laptop", "default_samplerate": RATE, "max_input_channels": 1},
    {"name": "Interface", "default_samplerate": RATE, "max_input_channels": 4},
]
either_way = pytest.mark.parametrize("way", [["--listen"], ["--record", 8]])


@pytest.fixture
def interface(monkeypatch, planted):
    def query_devices(device=None, kind=None):
        if device not in (None, 0, 1, "Inter"):
            raise ValueError(f"No input device matching {device!r}")
        return INPUTS[device != 0] if kind else INPUTS

    @contextmanager
    def stream(rate, device, channels, callback):
        stopped, sound = threading.Event(), np.zeros((31 * rate, 2), np.float32)
        sound[: len(fake.samples), 1] = fake.samples[: 31 * rate]

        def send():
            for block in sound[: fake.seconds * rate].reshape(-1, rate, 2):
                if not stopped.wait(0.05):
                    callback(block[:, :channels], rate, None, fake.status)

        threading.Thread(target=send, daemon=True).start()
        try:
            yield
        finally:
            stopped.set()

    fake = SimpleNamespace(
        PortAudioError=RuntimeError, query_devices=query_devices, InputStream=stream
    )
    fake.samples = render(planted[2].composition.parts[0].notes, "piano", sample_rate=RATE)
    fake.seconds, fake.status = 31, None
    monkeypatch.setitem(sys.modules, "sounddevice", fake)
    monkeypatch.setattr("qbp.cli.microphone._PATIENCE_S", 0.5)
    return fake


@pytest.fixture
def query(library, run_qbp):
    return lambda *words: run_qbp("query", "--index", library.path, "--format", "jsonl", *words)


def found(run):
    result = json.loads(run.stdout)
    return (result["query"], result["hits"][0]["title"]) == ("microphone", "Third Rail")


@either_way
def test_the_second_input_is_heard_and_overflows_are_told(interface, query, way):
    interface.status = SimpleNamespace(input_overflow=True)
    run = query(*way, "--device", "Inter")
    assert (found(run), "overflowed" in run.stderr) == (True, True)
    assert "only silence" in query(*way, "--device", 0).stderr
    assert "--device 1 (Interface)" in query(*way, "--device", "Other").stderr


@either_way
def test_what_was_heard_is_searched_if_the_device_goes(interface, query, way):
    interface.seconds = 3
    run = query(*way)
    assert (found(run), "Interface stopped after 3.0 s" in run.stderr) == (True, True)


def test_listening_shows_the_leader_and_can_be_drawn(interface, query, tmp_path):
    run = query("--listen", "--plot", tmp_path / "why.png")
    assert (found(run), "%  Grace - Third Rail" in run.stderr) == (True, True)
    assert (tmp_path / "why.png").exists()
    for words in (["--listen", "a.wav"], ["--listen", "--method", "scan"], ["a", "--device", 1]):
        assert query(*words).exit_code == 2


def test_a_missing_package_is_named(query, monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    assert "pip install sounddevice" in query("--record", 8).stderr
