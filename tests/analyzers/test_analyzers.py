"""`qbp analyze`, on music that the tests synthesize."""

import csv
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np
import pytest
import soundfile

from qbp import plugins
from qbp.analyzers import Align, Analysis, Analyzer, Cluster, Decompose, Separate
from qbp.analyzers.following import warping
from qbp.analyzers.writing import write_midi
from qbp.audio.composer import compose
from qbp.audio.synth import render
from qbp.notation.midi import read_midi
from qbp.notation.notes import Note
from tests.support.paths import ROOT

RATE = 16000
TUNES = {"trumpet": (72, 76, 74, 79, 77, 72), "bass": (48, 43, 45, 50, 47, 52)}


def play(instrument, pitches, rate=RATE, step_s=0.4):
    notes = [Note(i * step_s, (i + 0.9) * step_s, pitch) for i, pitch in enumerate(pitches)]
    return render(notes, instrument, sample_rate=rate)


def snr(truth, found):
    return 10 * np.log10(np.square(truth).sum() / np.square(truth - found).sum())


def read(path):
    samples, rate = soundfile.read(path)
    assert rate == RATE
    return samples


@pytest.fixture(scope="module")
def duo(tmp_path_factory):
    """A stereo mix, each instrument's part in it, and a scale of each at another rate."""
    folder, rng = tmp_path_factory.mktemp("duo"), np.random.default_rng(0)
    for (name, tune), step_s, pan in zip(TUNES.items(), (0.4, 0.5), (0.5, -1), strict=True):
        melody = np.concatenate([rng.permutation(tune) for _ in range(4)])
        part = play(name, melody, step_s=step_s)[: 9 * RATE + 1, None] * [1, pan]
        soundfile.write(folder / f"{name}-part.wav", part, RATE, "FLOAT")
        soundfile.write(folder / f"{name}.wav", play(name, sorted(set(tune)), 22050), 22050)
    mix = sum(read(folder / f"{name}-part.wav") for name in TUNES)
    soundfile.write(folder / "mix.wav", mix, RATE, "FLOAT")
    return folder


@pytest.fixture(scope="module")
def recital(tmp_path_factory):
    """A score, and a performance with rubato, spread chords, dynamics and silence at its ends."""
    folder, rng = tmp_path_factory.mktemp("recital"), np.random.default_rng(0)
    lead, chords, *_ = compose(3, n_sections=2, n_repeats=1).parts
    notes = [note._replace(velocity=80) for note in lead.notes]
    notes += [note._replace(pitch=note.pitch - 12, velocity=80) for note in chords.notes]
    write_midi(folder / "score.mid", notes)
    played = []
    for start, end, pitch, _ in read_midi(folder / "score.mid"):
        start, end = (2 + 1.25 * at + 0.4 * np.sin(at) for at in (start, end))
        played.append(Note(start + rng.uniform(0, 0.06), end, pitch, int(rng.integers(30, 120))))
    samples = np.pad(render(played, "piano", sample_rate=RATE), (0, RATE))
    soundfile.write(folder / "piano.flac", samples / 2, RATE)
    return folder, np.array(played)


@pytest.mark.parametrize("options", [[], ["--penalty", "orthogonality"], ["--rest-sample"]])
def test_separate_extracts_the_instrument(duo, options, run_qbp, tmp_path):
    options = [*options, duo / "bass.wav"] if "--rest-sample" in options else options
    sample = ("--sample", duo / "trumpet.wav", "--iterations", 60)
    run = run_qbp("analyze", "separate", duo / "mix.wav", *sample, "--out", tmp_path, *options)
    assert run.exit_code == 0, run.output
    target, rest = read(tmp_path / "target.wav"), read(tmp_path / "rest.wav")
    np.testing.assert_allclose(target + rest, read(duo / "mix.wav"), atol=1e-6)
    assert snr(read(duo / "trumpet-part.wav"), target) > 10


def test_a_seed_repeats_and_the_level_does_not_matter(duo, tmp_path):
    soundfile.write(tmp_path / "faint.wav", read(duo / "mix.wav") / 1024, RATE, "FLOAT")

    def target(path, seed):
        analyzer = Separate(duo / "trumpet.wav", iterations=20, seed=seed)
        return analyzer.analyze(path).sounds()["target"]

    first = target(duo / "mix.wav", 1)
    np.testing.assert_allclose(1024 * target(tmp_path / "faint.wav", 1), first, atol=1e-6)
    assert not np.allclose(target(duo / "mix.wav", 2), first, atol=1e-6)


@pytest.mark.parametrize("method", ["kl", "euclidean", "is", "gap"])
def test_decompose_finds_each_pitch(method, tmp_path):
    soundfile.write(tmp_path / "tune.wav", play("organ", (60, 66, 71, 60, 71, 66)), RATE)
    analyzer, steps = Decompose(method, None if method == "gap" else 4, iterations=60), []
    analysis, files = analyzer.run(
        tmp_path / "tune.wav", tmp_path / "out", progress=lambda *step: steps.append(step)
    )
    total = sum(read(file) for file in files if file.suffix == ".wav")
    np.testing.assert_allclose(total, read(tmp_path / "tune.wav"), atol=1e-6)
    spectra = np.loadtxt(tmp_path / "out/spectra.csv", delimiter=",", skiprows=1)
    peaks = 69 + 12 * np.log2(spectra[spectra[:, 1:].argmax(axis=0), 0] / 440)
    assert {0, 6, 11} <= set(peaks.round() % 12)
    assert len(analysis.sounds()) < 30
    assert steps[-1] == (60, 60)


def test_cluster_follows_the_order_of_its_examples(duo, run_qbp, tmp_path):
    examples = [each for name in TUNES for each in ("--example", duo / f"{name}.wav")]
    options = ("--components", 16, "--out", tmp_path, "--plot")
    assert run_qbp("analyze", "cluster", duo / "mix.wav", *examples, *options).exit_code == 0
    for number, name in enumerate(TUNES, start=1):
        assert snr(read(duo / f"{name}-part.wav"), read(tmp_path / f"timbre-{number}.wav")) > 6
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_cluster_needs_no_examples_and_beats_its_baseline(duo):
    def best_snr(method):
        sounds = Cluster(method=method, components=16).analyze(duo / "mix.wav").sounds().values()
        return max(snr(read(duo / "trumpet-part.wav"), sound.T) for sound in sounds)

    assert best_snr("cepstral") > max(best_snr("baseline"), 6)


@pytest.mark.parametrize("method", ["csm", "mrcsm"])
def test_align_measures_each_note(recital, method, run_qbp, tmp_path):
    folder, played = recital
    options = ["--score", folder / "score.mid", "--method", method, "--out", tmp_path]
    plot = ["--plot", tmp_path / "roll.svg"] if method == "csm" else []
    assert run_qbp("analyze", "align", folder / "piano.flac", *options, *plot).exit_code == 0
    with (tmp_path / "notes.csv").open() as file:
        columns = ("onset", "duration", "pitch", "velocity")
        found = np.array([[float(row[name]) for name in columns] for row in csv.DictReader(file)])
    assert found[:, 2].tolist() == played[:, 2].tolist()
    assert np.mean(np.abs(found[:, 0] - played[:, 0]) < 0.05) > 0.9
    assert np.median(np.abs(found[:, 0] + found[:, 1] - played[:, 1])) < 0.25
    assert np.corrcoef(found[:, 3], played[:, 3])[0, 1] > 0.7
    starts = [note.start for note in read_midi(tmp_path / "performance.mid")]
    np.testing.assert_allclose(starts, np.sort(found[:, 0]), atol=0.002)
    assert (tmp_path / "roll.svg").exists() == bool(plot)


def test_the_nmf_improves_on_the_alignment_that_it_starts_from(recital):
    folder, played = recital
    errors = {}
    for method in ("dtw", "csm"):
        notes = Align(folder / "score.mid", method).analyze(folder / "piano.flac").notes
        errors[method] = np.median(np.abs(np.array(notes)[:, 0] - played[:, 0]))
    assert errors["csm"] < errors["dtw"]


def test_noise_around_the_playing_is_not_taken_for_notes(recital, tmp_path):
    folder, played = recital
    samples = np.pad(read(folder / "piano.flac"), 6 * RATE)
    rumble = np.convolve(np.random.default_rng(0).normal(size=len(samples)), np.ones(8), "same")
    soundfile.write(tmp_path / "noisy.wav", samples + rumble * samples.std() / 20, RATE)
    notes = Align(folder / "score.mid").analyze(tmp_path / "noisy.wav").notes
    assert np.percentile(np.abs(np.array(notes)[:, 0] - 6 - played[:, 0]), 90) < 0.06


def test_the_multiscale_path_is_the_cheapest(monkeypatch):
    rng = np.random.default_rng(0)
    first = rng.random((6, 301))
    second = np.repeat(first, rng.integers(1, 4, 301), axis=1)
    full = warping.warp(first, second)
    np.testing.assert_array_equal(first[:, full[0]], second[:, full[1]])
    monkeypatch.setattr(warping, "_FULL_SEARCH_FRAMES", 60)
    monkeypatch.setattr(warping, "_RADIUS_FRAMES", 12)
    np.testing.assert_array_equal(warping.warp(first, second), full)


def test_results_are_replaced_only_when_asked_and_inputs_never(duo, run_qbp, tmp_path):
    def run(audio, *options):
        return run_qbp(
            "analyze", "decompose", audio, "--iterations", 2, "--out", tmp_path, *options
        )

    (tmp_path / "mine.txt").touch()
    assert run(duo / "mix.wav", "--components", 3).exit_code == 0
    assert "--overwrite" in run(duo / "mix.wav").stderr
    assert "is an input" in run(tmp_path / "component-01.wav", "--overwrite").stderr
    assert run(duo / "mix.wav", "--components", 1, "--overwrite").exit_code == 0
    names = {"activations.csv", "component-01.wav", "mine.txt", "spectra.csv"}
    assert {file.name for file in tmp_path.iterdir()} == names


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("split tune.wav", 2, "Choose from decompose"),
        ("decompose missing.wav", 1, "missing.wav: no such file"),
        ("decompose silence.wav", 1, "silence.wav: is silent"),
        ("decompose click.wav", 1, "click.wav: lasts under"),
        ("decompose tune.wav --components 0", 2, "at least 1"),
        ("decompose tune.wav --plot tune.wav", 2, "not a picture's name"),
        ("decompose tune.wav --out tune.wav", 1, "not a folder"),
        ("separate tune.wav", 2, "--sample"),
        ("separate tune.wav --sample silence.wav", 1, "silence.wav: is silent"),
        ("separate tune.wav --sample tune.wav --weight nan", 2, "weight"),
        ("cluster tune.wav --example tune.wav", 2, "qbp analyze separate"),
        ("align tune.wav --score tune.wav", 1, "not a MIDI file"),
        ("align tune.wav --score empty.mid", 1, "empty.mid"),
        ("align tune.wav --score long.mid", 1, "same passage"),
    ],
)
def test_bad_input_is_explained(arguments, status, message, run_qbp, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("tune.wav", play("organ", (60, 62)), RATE)
    soundfile.write("silence.wav", np.zeros(RATE), RATE)
    soundfile.write("click.wav", np.ones(10) / 2, RATE)
    write_midi(tmp_path / "empty.mid", [])
    write_midi(tmp_path / "long.mid", [Note(0, 1, 60), Note(99, 100, 62)])
    name, *rest = arguments.split()
    run = run_qbp("analyze", name, "--out", "out", *rest)
    assert run.exit_code == status
    assert message in run.stderr
    assert not (tmp_path / "out").exists()


@dataclass(frozen=True)
class Echo(Analyzer, Analysis):
    """Repeat the settings."""

    name: ClassVar[str] = "echo"
    gain_db: Annotated[float, "How much louder."] = 0.0
    reverse: bool = False

    def analyze(self, audio, progress=None):
        return self

    def summary(self):
        return f"{self.gain_db} {self.reverse}"

    def write(self, folder):
        (folder / "echo.txt").write_text(self.summary())

    def draw(self, figure):
        figure.suptitle(self.summary())


def test_the_examples_in_the_manual_run(duo, recital, tmp_path, monkeypatch):
    page = (ROOT / "docs/analyzers.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for name in ("mix.wav", "oboe.wav"):
        shutil.copy(duo / "trumpet.wav", name)
    shutil.copy(recital[0] / "piano.flac", "piano.wav")
    shutil.copy(recital[0] / "score.mid", "score.mid")
    names = {}
    for code in re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        exec(code, names)
    names["Peak"]().run("mix.wav", "take")
    assert {"peaks.csv", "notes.csv", "roll.png"} < {file.name for file in Path("take").iterdir()}


def test_a_plug_in_gets_a_command_from_its_fields(run_qbp, tmp_path, monkeypatch):
    monkeypatch.setattr(plugins, "analyzers", lambda: {"echo": Echo})
    assert "Repeat the settings" in run_qbp("analyze", "--help").stdout
    assert "How much louder" in run_qbp("analyze", "echo", "--help").stdout
    command = ("analyze", "echo", "a.wav", "--gain-db", 3, "--reverse", "--out", tmp_path)
    assert run_qbp(*command).stdout == "3.0 True\n"
    assert "already exists" in run_qbp(*command).stderr
