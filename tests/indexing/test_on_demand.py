"""A method's own features are computed once, from the audio, and kept."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from threading import Barrier

import numpy as np
import pytest

import qbp
from qbp.indexing.first_use import alone_if_first
from qbp.library.internal import songs_view
from qbp.store.database import Database
from tests.support.media import RATE, write_tone

PHRASE = {"phrase": np.ones(RATE), "sample_rate": RATE}


def peaks(samples, hop):
    return samples[: len(samples) // hop * hop].reshape(-1, hop).max(axis=1)


@dataclass(frozen=True)
class Loudest(qbp.Scorer):
    name = "loudest"
    hop: int = 100

    def features(self):
        return (qbp.Feature("peaks", partial(peaks, hop=self.hop), {"hop": self.hop}, 9e6, 9e5),)

    def core_seconds_per_hour(self):
        return 72000

    def prepare(self, songs):
        found = songs.read_all(self.features()[0].key)
        matches = [qbp.Match(song, 0, 1, len(array), True) for song, array in found]
        return lambda phrase, limits: sorted(matches, key=lambda match: match.score)


@pytest.fixture
def tones(tmp_path, in_process):
    write_tone(tmp_path / "a.wav", 220, seconds=2)
    write_tone(tmp_path / "b.wav", 330, seconds=4)
    with qbp.Library() as library:
        library.add(tmp_path)
        yield library


def test_a_feature_is_computed_on_first_use_and_kept_by_its_settings(tones, caplog):
    steps = []
    hits = tones.search(**PHRASE, method=Loudest(), progress=steps.append)
    assert [hit.score for hit in hits] == [441, 882]
    assert [(step.activity, step.files_done) for step in steps] == [
        ("Computing peaks", done) for done in range(3)
    ]
    assert "2 minutes of one core for each phrase" in caplog.text
    assert "Computing peaks for 2 songs, once" in caplog.text
    assert "15.0 GB of disk" in caplog.text
    tones.close()
    assert tones.search(**PHRASE, method=Loudest(), progress=pytest.fail) == hits
    assert tones.search(**PHRASE, method=Loudest(hop=441), only="a")[0].score == 100
    assert {"peaks(hop=100)", "peaks(hop=441)"} < tones.info().feature_bytes.keys()


def test_a_gone_or_changed_file_is_named_and_the_others_are_kept(tones, tmp_path):
    os.utime(tmp_path / "b.wav", (0, 0))
    (tmp_path / "a.wav").unlink()
    with pytest.raises(qbp.AudioError, match=r"a\.wav: is gone"):
        tones.search(**PHRASE, method=Loudest())
    assert tones.search(**PHRASE, method=Loudest(), only=tmp_path / "b.wav", progress=pytest.fail)
    write_tone(tmp_path / "a.wav", 440)
    with pytest.raises(qbp.AudioError, match=r"a\.wav: has changed"):
        tones.search(**PHRASE, method=Loudest())


def test_a_feature_that_raises_is_reported(tones):
    report = tones.add(features=qbp.Feature("broken", lambda samples: 1 / 0))
    assert ["ZeroDivisionError" in problem.message for problem in report.failures] == [True, True]


def test_a_large_float_feature_comes_back_exactly_from_a_worker(tmp_path):
    def wide(samples):
        return np.random.default_rng(0).random((983, len(samples) * 100 // RATE), np.float32)

    expected = wide(write_tone(tmp_path / "a.wav", 220, seconds=20))
    with qbp.Library() as library:
        assert library.add(tmp_path, features=qbp.Feature("wide", wide)).failures == []
        view, song = songs_view(library), library.songs()[0].id
        np.testing.assert_array_equal(view.read("wide", song), expected)
        (window,) = view.read_windows("wide", [(song, 50, 300)])
    np.testing.assert_array_equal(window, expected[:, 50:300])


def test_the_command_line_computes_a_feature_ahead(tones, run_qbp, monkeypatch):
    monkeypatch.setattr("qbp.library.choosing.scorers", lambda: {"loudest": Loudest})
    assert "Choose from peaks, loudest" in run_qbp("index", "--feature", "peeks").stderr
    assert run_qbp("index", "--feature", "peaks").exit_code == 0
    assert "peaks(hop=100)" in run_qbp("info").stdout


def test_a_few_methods_stay_prepared(tones, monkeypatch):
    hops, prepare = [], Loudest.prepare
    monkeypatch.setattr(
        Loudest, "prepare", lambda s, songs: hops.append(s.hop) or prepare(s, songs)
    )
    for hop in (10, 20, 10, 20, 30, 40, 20, 10):
        tones.search(**PHRASE, method=Loudest(hop))
    assert hops == [10, 20, 30, 40, 10]


def test_a_read_only_index_has_its_features_computed_in_memory(tones, caplog, monkeypatch):
    class Windowed(Loudest):
        def prepare(self, songs):
            for song, whole in songs.read_all("peaks(hop=100)"):
                (window,) = songs.read_windows("peaks(hop=100)", [(song, -1, 3)])
                assert window.tolist() == [0, *whole[:3]]
            return super().prepare(songs)

    tones.search(**PHRASE, method=Loudest(), only="a")
    tones.close()
    before = tones.path.read_bytes()
    monkeypatch.setattr(
        "qbp.store.format.Database", lambda path, **_: Database(path, create=False, read_only=True)
    )
    assert [hit.score for hit in tones.search(**PHRASE, method=Loudest())] == [441, 882]
    assert "Computing peaks for 1 song, for this run only" in caplog.text
    assert len(tones.search(**PHRASE, method=Windowed(), progress=pytest.fail)) == 2
    assert tones.path.read_bytes() == before
    with pytest.raises(qbp.LibraryError, match="read-only"):
        tones.add(features=Loudest().features())


def test_one_worker_fills_a_plug_ins_cache_and_then_all_work_at_once(tmp_path):
    fills, all_three = [], Barrier(3, timeout=60)

    def work(_):
        with alone_if_first(str(tmp_path)):
            if fills:
                all_three.wait()
            else:
                time.sleep(0.2)
                fills.append(1)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert fills == [1]
