"""Smoothing, the templates, and the analysis of a whole song."""

import numpy as np
import pytest

from qbp.audio.composer import compose
from qbp.errors import AudioError
from qbp.features import analysis, lead, normalising
from qbp.features.analysis import analyse
from qbp.features.settings import DB_PER_CODE, HOP, LOWEST_PITCH, N_BINS, SAMPLE_RATE
from qbp.features.smoothing import mean_over_rows, mean_over_time, moving_max
from qbp.features.spectrogram import spectrogram
from qbp.features.templates import harmonic_templates, template_activations


@pytest.fixture(scope="module")
def samples():
    return compose(5, n_sections=6).mix(SAMPLE_RATE)[: 25 * SAMPLE_RATE]


@pytest.fixture(scope="module")
def whole(samples):
    return analyse([samples])


def assert_same_up_to_rounding(found, expected):
    assert found.shape == expected.shape
    difference = np.abs(found.astype(int) - expected)
    assert difference.max() <= 2
    assert difference.mean() < 0.01


@pytest.mark.parametrize("radius", [0, 1, 4, 30])
def test_moving_means_and_maxima_equal_plain_numpy(radius):
    values = np.random.default_rng(0).random((13, 21), np.float32)
    around = [values[max(i - radius, 0) : i + radius + 1] for i in range(len(values))]
    means = [part.mean(axis=0) for part in around]
    np.testing.assert_allclose(mean_over_rows(values, radius), means, atol=1e-6)
    np.testing.assert_allclose(mean_over_time(values.T, radius).T, means, atol=1e-6)
    maxima = [part.max(axis=0) for part in around]
    np.testing.assert_array_equal(moving_max(values.T, 2 * radius + 1).T, maxima)


@pytest.mark.parametrize("n_frames", [1, 64, 150])
def test_template_activations_equal_plain_numpy(n_frames):
    partials = np.random.default_rng(0).normal(size=(N_BINS, n_frames)).clip(min=0)
    basis, target = harmonic_templates(), partials + 1e-4
    expected = basis.T @ target
    for _ in range(8):
        expected = np.maximum(expected * (basis.T @ (target / (basis @ expected + 1e-4))), 1e-4)
    np.testing.assert_allclose(template_activations(partials), expected, rtol=1e-3)


def test_templates_explain_a_planted_chord():
    rows = np.array([50, 57, 66]) - LOWEST_PITCH
    found = template_activations(harmonic_templates()[:, rows].sum(axis=1, keepdims=True))
    np.testing.assert_array_equal(np.flatnonzero(found > 0.3), rows)


def test_templates_refuse_another_number_of_bins():
    with pytest.raises(ValueError, match="285 bins, not 12"):
        template_activations(np.ones((12, 5)))


def test_views_of_silence_are_finite():
    codes = np.zeros((N_BINS, 30), np.uint8)
    assert np.isfinite([normalising.partials(codes), normalising.levels(codes)]).all()


@pytest.mark.parametrize("n_codes", [-30, 8])
def test_level_does_not_matter(samples, whole, n_codes):
    other = analyse([samples * np.float32(10 ** (n_codes * DB_PER_CODE / 20))])
    assert other.level_db == pytest.approx(whole.level_db + n_codes * DB_PER_CODE, abs=0.01)
    assert other.tuning_cents == pytest.approx(whole.tuning_cents, abs=0.1)
    for name, shift in (("spectrogram", n_codes), ("activations", 0), ("summary", 0)):
        found, expected = other.arrays[name].astype(int) - shift, whole.arrays[name]
        assert np.abs(found - expected).mean() < 0.05


@pytest.mark.parametrize("size", [777, 100_000])
def test_the_size_of_the_blocks_does_not_matter(samples, whole, size):
    other = analyse(samples[i : i + size] for i in range(0, len(samples), size))
    assert other.duration == whole.duration == len(samples) / SAMPLE_RATE
    for name, expected in whole.arrays.items():
        np.testing.assert_array_equal(other.arrays[name], expected)


@pytest.mark.parametrize("n_samples", [384 * HOP, 500 * HOP + 1])
def test_sections_leave_no_seams(samples, monkeypatch, n_samples):
    monkeypatch.setattr(analysis, "estimate_tuning", lambda _: 0.1)
    part = samples[:n_samples]
    expected = analyse([part])
    monkeypatch.setattr(analysis, "_SECTION_FRAMES", 128)
    found = analyse(np.array_split(part, 9))
    assert found.level_db == pytest.approx(expected.level_db)
    for name in ("spectrogram", "activations", "summary"):
        assert_same_up_to_rounding(found.arrays[name], expected.arrays[name])
    # Rounding may choose another of two equal peaks, so only their strengths must agree.
    strengths = (each.arrays["lead"][lead.STRENGTH] for each in (found, expected))
    assert_same_up_to_rounding(*strengths)


def test_the_stored_spectrogram_is_the_tuned_one(samples, whole):
    codes = spectrogram(samples, tuning=whole.tuning_cents / 100)
    assert_same_up_to_rounding(whole.arrays["spectrogram"], codes)


def test_a_quarter_tone_tuning_does_not_jump_between_sections(samples, monkeypatch):
    estimates = iter([0.48, -0.49, -0.48, 0.49])
    monkeypatch.setattr(analysis, "estimate_tuning", lambda _: next(estimates))
    monkeypatch.setattr(analysis, "_SECTION_FRAMES", 128)
    assert analyse([samples]).tuning_cents == pytest.approx(50)


@pytest.mark.parametrize(
    ("blocks", "reason"),
    [([], "shorter"), ([np.ones(100)], "shorter"), ([np.zeros(SAMPLE_RATE)], "silent")],
)
def test_audio_that_cannot_hold_a_phrase_is_refused(blocks, reason):
    with pytest.raises(AudioError, match=reason):
        analyse(blocks)
