"""The paper's method and baselines, each against a plain float64 version."""

from types import SimpleNamespace

import numpy as np
import pytest
import soxr

from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.errors import PhraseError
from qbp.scorers import is_dp, progress
from qbp.scorers.detection import Curve, detect
from qbp.scorers.features.mfcc import mfcc
from qbp.scorers.features.wavelet import FREQUENCIES_HZ, to_power, wavelet_codes, wavelet_power
from qbp.scorers.gap_paper import GapPaperScorer, mean_correlation
from qbp.scorers.is_dp import IsDpScorer, cheapest_paths
from qbp.scorers.mfcc import MfccScorer, sliding_distance
from qbp.types import Limits, Phrase
from tests.support import plain_paper

RATE = 22050
SMALL_GAP = GapPaperScorer(n_components=20, phrase_iterations=15, song_iterations=6, threshold=3)
SCORERS = pytest.mark.parametrize(
    "scorer", [SMALL_GAP, MfccScorer(), IsDpScorer()], ids=lambda scorer: scorer.name
)
TUNE = compose(1).phrase[:5]
rng = np.random.default_rng(0)


def play(notes):
    return render(notes, "guitar", sample_rate=RATE)


def prepare(scorer, *songs):
    (feature,) = scorer.features()
    arrays = dict(enumerate(map(feature.compute, songs)))
    view = SimpleNamespace(
        durations={number: len(song) / RATE for number, song in enumerate(songs)},
        read=lambda key, number: arrays[number],
        read_all=lambda key: arrays.items(),
    )
    return scorer.prepare(view)


@pytest.fixture(scope="module")
def songs():
    """The second has the tune at 3 s, over a quiet bass."""
    other, before = compose(2).phrase, compose(3).phrase[:5]
    bass = [note._replace(pitch=note.pitch - 24, velocity=30) for note in other]
    return play(other), play([*before, *vary(TUNE, delay=3), *bass])


def test_the_wavelet_transform_is_a_convolution_with_gabor_atoms():
    samples = rng.standard_normal(RATE).astype(np.float32)
    power, signal = wavelet_power(samples), soxr.resample(samples, RATE, 16000)
    assert power.shape == (983, 101)
    for row in (0, 480, 900):
        lags = np.arange(len(signal)) / 16000 - np.arange(101)[:, None] / 100
        deviation = 3.75e-3 * FREQUENCIES_HZ[-1] / FREQUENCIES_HZ[row]
        atoms = np.exp(-0.5 * (lags / deviation) ** 2 - 2j * np.pi * FREQUENCIES_HZ[row] * lags)
        plain = np.abs(atoms @ signal / (16000 * deviation * np.sqrt(2 * np.pi))) ** 2
        np.testing.assert_allclose(power[row], plain, atol=1e-3 * plain.max())
    error_db = 10 * np.log10(to_power(wavelet_codes(samples)) * power.mean() / power)
    assert np.abs(error_db[power > 1e-7 * power.mean()]).max() < 0.31


def test_mfccs_ignore_the_level():
    np.testing.assert_allclose(mfcc(play(TUNE) / 64), mfcc(play(TUNE)), atol=1e-3)


def test_the_sliding_distance_is_the_plain_one():
    phrase, song = rng.normal(size=(12, 30)), rng.normal(size=(12, 500))
    plain = [np.linalg.norm(song[:, n : n + 30] - phrase, axis=0).sum() for n in range(471)]
    np.testing.assert_allclose(sliding_distance(phrase, song), plain, rtol=1e-5)


def test_the_correlation_is_pearsons_and_0_for_a_constant_window():
    phrase, song = rng.gamma(0.3, size=(3, 20)), rng.gamma(0.3, size=(3, 200))
    song[0, 50:100], song[1] = 7, 10
    plain = plain_paper.correlation(phrase, song)
    np.testing.assert_allclose(mean_correlation(phrase, song), plain, atol=1e-6)
    assert mean_correlation(phrase, 3 * phrase + 1) == pytest.approx([1])


def plain_paths(X, Y):
    """Eqs. 13 to 15 cell by cell. Yields the end, E/C and the start that a traceback finds."""
    ratios = X[:, :, None] / Y[:, None, :]
    D = (ratios - np.log(ratios) - 1).sum(axis=0)
    cells = {(0, j): (0, 0, None) for j in range(D.shape[1])}
    for i, j in np.ndindex(D.shape):
        steps = [
            ((i - 1, j - 2), 2 * D[i, j - 1], 3),
            ((i - 1, j - 1), D[i, j], 2),
            ((i - 2, j - 1), 2 * D[i - 1, j], 3),
        ]
        if ways := [
            (cells[source][0] + cost + D[i, j], cells[source][1] + count, source)
            for source, cost, count in steps
            if source in cells
        ]:
            cells[i, j] = min(ways)
    for (i, j), (cost, count, source) in cells.items():
        if i == len(D) - 1:
            while source[0]:
                source = cells[source][2]
            yield j, cost / count, source[1]


def test_the_paths_are_the_plain_ones(monkeypatch):
    monkeypatch.setattr(is_dp, "_BLOCK_FRAMES", 16)
    X, Y = rng.gamma(2, size=(8, 12)), rng.gamma(2, size=(8, 70))
    ends, costs, starts = map(np.array, zip(*plain_paths(X, Y), strict=True))
    curve = cheapest_paths(X.astype(np.float32), Y.astype(np.float32))
    assert np.array_equal(np.flatnonzero(np.isfinite(curve.values)), ends)
    np.testing.assert_allclose(-curve.values[ends], costs, rtol=1e-4)
    assert np.array_equal(curve.starts[ends], starts)


def test_gap_paper_detects_what_the_plain_version_does(songs):
    phrase, *powers = (to_power(wavelet_codes(samples)) for samples in (play(TUNE), *songs))
    curves = plain_paper.similarities(phrase, powers, SMALL_GAP)
    limit = np.concatenate(curves).mean() + 3 * np.concatenate(curves).std()
    assert curves[0].max() < limit < curves[1].max()
    (match,) = (m for m in prepare(SMALL_GAP, *songs)(Phrase(play(TUNE)), Limits()) if m.confident)
    assert (match.song_id, match.start) == (1, curves[1].argmax() / 100)
    deviations = (curves[1].max() - limit) / np.concatenate(curves).std()
    assert match.score == pytest.approx(3 + deviations, abs=0.05)


def test_the_threshold_is_over_all_songs_and_a_song_may_open_with_a_peak():
    quiet, loud = np.zeros(500), np.zeros(500)
    quiet[200], loud[[0, 15, 300]] = 0.1, (1, 0.9, 0.8)
    curves = {1: Curve.sliding(quiet, 50), 2: Curve.sliding(loud, 50)}
    matches = detect(curves, 50, threshold=4, max_overlap=0.3)
    found = [(match.song_id, match.start, match.confident) for match in matches[:3]]
    assert found == [(2, 0, True), (2, 3, True), (1, 2, False)]


@SCORERS
def test_a_planted_phrase_is_found_beside_silent_and_tiny_songs(scorer, songs):
    search = prepare(scorer, *songs, np.zeros(3 * RATE, np.float32), songs[0][:200])
    best = search(Phrase(play(TUNE)), Limits())[0]
    assert (best.song_id, best.start) == (1, pytest.approx(3, abs=0.3))


@SCORERS
def test_a_phrase_that_fits_no_song_finds_nothing(scorer, songs):
    assert prepare(scorer, songs[0][:4000])(Phrase(play(TUNE)), Limits()) == []


@SCORERS
def test_what_cannot_be_searched_for_is_refused(scorer):
    search, tune = prepare(scorer), play(TUNE)
    for samples, limits, cause in [
        (0 * tune, Limits(), "silent"),
        (tune[:1000], Limits(), "too short"),
        (tune, Limits(transpose=(2, 3)), "cannot transpose"),
    ]:
        with pytest.raises(PhraseError, match=cause):
            search(Phrase(samples), limits)


def test_a_long_wait_is_reported(monkeypatch, caplog):
    monkeypatch.setattr(progress, "monotonic", iter([0, 30, 60, 90]).__next__)
    view = SimpleNamespace(durations={1: 5, 2: 5, 3: 5}, read=lambda key, number: number)
    assert len(list(progress.read_with_progress(view, "wavelet", "slow"))) == 3
    assert caplog.messages[0] == "slow: 1 of 3 songs, about 1:00 left for this phrase"
