"""The peers that qbp is measured against do their jobs."""

import csv
import io

import numpy as np
import pytest
from click.testing import CliRunner

import qbp
from scripts.peers import versions


@pytest.fixture
def essentia():
    pytest.importorskip("essentia", reason="needs `scripts/setup peers`")


@pytest.mark.parametrize("solo", [False, True])
def test_melodia_finds_a_tune_in_another_key_and_tempo(solo, essentia):
    from scripts.peers.melodia import MelodiaDtw, _cheapest

    tune, peer = np.array([60, 64, 67, 65, 62, 69]), MelodiaDtw(solo=solo)
    # Melodia takes a steady pitch for an instrument's.
    sung = np.repeat(tune + 3, 11025) + 0.7 * np.sin(2 * np.pi * 6 * np.arange(66150) / 22050)
    phase = 2 * np.pi * np.cumsum(440 * 2 ** ((sung - 69) / 12)) / 22050
    voice = sum(np.sin(n * phase) / (4 * n) for n in range(1, 6)).astype(np.float32)
    heard = peer._frames(peer.contour(qbp.Phrase(voice)))[0]
    keys = (heard - np.arange(12, dtype=np.float32)[:, None]) % 12
    song = np.repeat(np.r_[tune[::-1], tune, 61, 66] % 12, 4).astype(np.float32)
    cost, last = _cheapest(keys, song, 6.0, 0.0, 0.0)
    assert cost / len(heard) < 0.5
    assert 44 <= last < 48


def test_qmax_follows_a_transposed_and_slower_version(essentia):
    from scripts.peers.qmax import Qmax

    song, other = np.random.default_rng(0).uniform(size=(2, 12, 100)).repeat(2, axis=2)
    song[3] += 1
    version = np.roll(song, 5, axis=0)[:, np.linspace(0, 199, 220).astype(int)]
    assert Qmax()._qmax(song, version) > 150 > 2 * Qmax()._qmax(song, other)


def test_only_arrangements_and_takes_are_versions(tmp_path):
    for name in ("library/riff1", "library/take9", "queries/take/take9", "queries/take/take2"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"{name}.wav").touch()
    printed = CliRunner().invoke(versions.main, [str(tmp_path)]).output
    groups = [row["group"] for row in csv.DictReader(io.StringIO(printed))]
    assert groups == ["", "take9", "take2", "take1"]
