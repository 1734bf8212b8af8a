"""Generated music that the tests share, indexed once."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import mido
import pytest
import soundfile
from click.testing import CliRunner

import qbp
from qbp.audio.composer import Composition, compose
from qbp.audio.synth import render
from qbp.cli import main

RATE = 22050
SONGS = {
    "rock/first.flac": ("First Light", "Ada"),
    "rock/second.flac": ("Second Wind", "Grace"),
    "folk/third.flac": ("Third Rail", "Grace"),
    "folk/fourth.flac": ("Fourth Wall", "Edsger"),
}


@dataclass(frozen=True)
class PlantedSong:
    path: Path
    composition: Composition


def pytest_collection_modifyitems(items):
    """The slowest folders go first, so that no worker is left to finish alone."""
    items.sort(key=lambda item: item.path.parent.name not in ("scripts", "web"))


@pytest.fixture(autouse=True)
def private_index(monkeypatch, tmp_path):
    """No test may reach the developer's own library."""
    monkeypatch.setenv("QBP_INDEX", str(tmp_path / "default.db"))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")


@pytest.fixture
def in_process(monkeypatch):
    """Index without worker processes, each of which takes a second to start."""

    def run_each(function, items, **_):
        yield from ((item, function(item)) for item in items)

    for module in ("indexer", "on_demand", "refresh"):
        monkeypatch.setattr(f"qbp.indexing.{module}.run_each", run_each)


@pytest.fixture(scope="session")
def music(tmp_path_factory):
    return tmp_path_factory.mktemp("music").resolve()


@pytest.fixture(scope="session")
def planted(music):
    """The songs in `music`. Each plays a phrase of its own three times."""
    songs = []
    for seed, (name, (title, artist)) in enumerate(SONGS.items(), start=100):
        song = PlantedSong(music / name, compose(seed, n_sections=6))
        song.path.parent.mkdir(exist_ok=True)
        with soundfile.SoundFile(song.path, "w", RATE, channels=1) as file:
            file.title, file.artist = title, artist
            file.write(song.composition.mix(RATE))
        songs.append(song)
    return songs


@pytest.fixture(scope="session")
def library(music, planted, tmp_path_factory):
    """The index of `music`. Tests that change an index use `own_library`."""
    with qbp.Library(tmp_path_factory.mktemp("index") / "library.db") as library:
        assert len(library.add(music, jobs=1).added) == len(planted)
        yield library


@pytest.fixture
def own_library(library, private_index):
    """A copy of `library`, which is also the default index."""
    with qbp.Library() as copy:
        shutil.copy(library.path, copy.path)
        yield copy


@pytest.fixture(scope="session")
def write_phrase():
    """Save notes as MIDI if the path ends in .mid, and otherwise as played on a piano."""

    def write(path, notes):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix != ".mid":
            soundfile.write(path, render(notes, "piano", sample_rate=RATE), RATE)
            return path
        ticks_per_second = 1000
        events = [(note.start, note.pitch, note.velocity) for note in notes]
        events += [(note.end, note.pitch, 0) for note in notes]
        track, now = mido.MidiTrack(), 0
        for time, pitch, velocity in sorted(events):
            delta = round(time * ticks_per_second) - now
            track.append(mido.Message("note_on", note=pitch, velocity=velocity, time=delta))
            now += delta
        mido.MidiFile(ticks_per_beat=ticks_per_second // 2, tracks=[track]).save(path)
        return path

    return write


@pytest.fixture(scope="session")
def riff(planted, write_phrase, tmp_path_factory):
    """The first song's phrase, on a piano."""
    folder = tmp_path_factory.mktemp("phrases")
    return write_phrase(folder / "riff.wav", planted[0].composition.phrase)


@pytest.fixture(scope="session")
def run_qbp():
    """Run the command line in this process. A traceback fails the test."""
    return lambda *args: CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)
