"""The fitting scripts run from end to end on a tiny set, and what they write can be used."""

import os
import shutil
from importlib import import_module

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

import qbp
from qbp.audio.composer import compose
from qbp.audio.synth import render
from qbp.features import detector, lead_network
from qbp.notation.notes import Note
from qbp.search.judge import networks
from tests.support.singing import RATE, band_of, contour, in_voice_range, sing

if not os.environ.get("QBP_REQUIRE_FITTING"):
    pytest.importorskip("torch", reason="Fitting needs `scripts/setup fitting`.")


def run(script, *words):
    main = import_module(f"scripts.{script}").main
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def shapes(path):
    with np.load(path) as stored:
        assert all(np.isfinite(stored[name]).all() for name in stored)
        return {name: stored[name].squeeze().shape for name in stored}


@pytest.fixture(autouse=True)
def shared_torch():
    torch = import_module("torch")
    # The first optimiser takes seconds to load, which each forked fit would spend again.
    torch.optim.AdamW([torch.zeros(1)])
    yield
    torch.set_flush_denormal(False)  # The scripts set it for the whole process.


@pytest.fixture(autouse=True)
def no_system_programs(monkeypatch):
    """qbp's own synthesizer stands in for the sound fonts, and noise for eSpeak's words."""

    def play_font(font, program, notes, n_samples, kit=0):
        played = [
            Note(max(on, 0), off, int(np.clip(pitch, 21, 108))) for on, off, pitch, _ in notes
        ]
        return np.pad(render(played, "piano", sample_rate=RATE), (0, n_samples))[:n_samples]

    monkeypatch.setattr("scripts.fitting.instruments.play_font", play_font)
    for module in ("lead_stems", "played_songs", "recording"):
        monkeypatch.setattr(
            f"scripts.fitting.{module}.speech", lambda rng, _: rng.random(12 * RATE, np.float32)
        )


@pytest.fixture
def data(tmp_path):
    """MIR-1K's layout, with a singer to fit on and one to leave out, and two soundtracks."""
    for folder in ("Wavfile", "PitchLabel", "soundtracks"):
        (tmp_path / folder).mkdir()
    for seed, name in enumerate(("someone_1_01", "stool_1_01")):
        song = compose(seed, n_sections=4)
        notes = in_voice_range(song.parts[0].notes)
        voice, band = sing(notes, seed), band_of(song)
        both = np.column_stack([np.resize(band, len(voice)), voice])
        soundfile.write(tmp_path / f"Wavfile/{name}.wav", both / np.abs(both).max(), RATE)
        pitch, loudness, _ = contour(notes, np.random.default_rng(seed), 0.2)
        np.savetxt(tmp_path / f"PitchLabel/{name}.pv", (pitch * (loudness > 0.5))[:: RATE // 50])
        soundfile.write(tmp_path / f"soundtracks/{seed}.mp3", band / np.abs(band).max(), RATE)
    return tmp_path


def test_the_judge_is_fitted(data, library, riff, planted, monkeypatch):
    monkeypatch.setattr(networks, "WEIGHTS_FILE", shipped := networks.WEIGHTS_FILE)
    monkeypatch.setattr("scripts.fitting.labelled_set.SHORTEST_RECORDING_S", 10)
    monkeypatch.setattr("scripts.fitting.labelled_set.SONG_SECONDS", 20)
    real = "--mir-1k", data, "--soundtracks", data / "soundtracks"
    run("fitting.labelled_set", data / "set", "--songs", 3, "--phrases", 3, *real)
    for folder, songs in (("library", planted[:2]), ("queries/take", planted[:1])):
        (data / "related" / folder).mkdir(parents=True)
        for number, song in enumerate(songs):
            samples = soundfile.read(song.path)[0][: 16 * RATE]
            soundfile.write(data / "related" / folder / f"{number}.wav", samples, RATE)
    output = run(
        "fitting.search", data / "set", "--related", data / "related", "--out", data / "w.npz"
    )
    assert "song@1 after the decomposition" in output
    assert shapes(data / "w.npz") == shapes(shipped)
    networks.WEIGHTS_FILE = data / "w.npz"
    assert 0 <= library.search(riff)[0].song_confidence <= 1


def test_the_judgement_of_recordings_is_fitted(data, riff, monkeypatch, in_process):
    for seed in range(3):
        mix = compose(seed + 5, n_sections=4).mix(RATE)
        soundfile.write(data / f"soundtracks/more{seed}.mp3", mix / np.abs(mix).max(), RATE)
    monkeypatch.setattr("scripts.sampling.labelled_set.N_TURNS", 3)
    monkeypatch.setattr("scripts.sampling.labelled_set._stretched", lambda samples, _: samples)
    run("sampling.labelled_set", folder := data / "samples", data / "soundtracks", "--count", 2)
    with qbp.Library(among := data / "soundtracks.db") as library:
        library.add(data / "soundtracks")
    shutil.copytree(folder / "library", data / "replays/library")
    shutil.copytree(riff.parent, data / "replays/absent")
    (data / "replays/queries.csv").write_text(f"query,phrase\nabsent/{riff.name},a\n")
    (data / "replays/truth.csv").write_text("phrase,song,start,end,kind\n")
    options = "--among", among, "--replays", data / "replays", "--out", data / "w.npz"
    assert "right places" in run("fitting.recordings", folder, *options)
    assert shapes(data / "w.npz") == shapes(networks.RECORDING_FILE)
    assert "| `speed` | 2 | 100 | 100 |" in run("sampling.measure", folder, "--among", among)
    assert "| `speed` | 2 | 2 |" in run("sampling.lookups", folder, among)
    assert "| `absent` | 1 | 0 |" in run("sampling.lookups", data / "replays", among)


def test_the_note_detector_is_fitted(tmp_path, monkeypatch):
    monkeypatch.setattr("scripts.fitting.detector.N_HELD_OUT", 1)
    output = run(
        "fitting.detector", tmp_path, "--pieces", 1, "--steps", 10, "--out", tmp_path / "w.npz"
    )
    assert "held-out frame F" in output
    assert shapes(tmp_path / "w.npz") == shapes(detector.WEIGHTS_FILE)


def test_the_lead_network_is_fitted(data, monkeypatch):
    for name in ("N_PRODUCTIONS", "N_GENERATED", "N_TALKS", "BATCH", "SHARD_CLIPS"):
        monkeypatch.setattr(f"scripts.fitting.lead.{name}", 1)
    output = run(
        "fitting.lead", data, data / "soundtracks", data, "--steps", 10, "--out", data / "w.npz"
    )
    assert "held-out raw pitch accuracy" in output
    assert shapes(data / "w.npz") == shapes(lead_network.WEIGHTS_FILE)
