"""The spectrogram and the tuning estimate."""

import numpy as np
import pytest

from qbp.audio.synth import render
from qbp.features.settings import DB_PER_CODE, HOP, LOWEST_BIN_PITCH, N_BINS, SAMPLE_RATE
from qbp.features.spectrogram import FULL_SCALE_CODE, estimate_tuning, spectrogram
from qbp.notation.notes import Note


def hertz(pitch):
    return 440 * 2 ** ((pitch - 69) / 12)


def tone(pitch):
    return np.sin(2 * np.pi * hertz(pitch) * np.arange(SAMPLE_RATE) / SAMPLE_RATE)


def plain_spectrogram(samples, tuning):
    """Both windows at the full rate, with dense filters, in float64."""
    pitches = LOWEST_BIN_PITCH + np.arange(N_BINS)[:, None] / 3
    share, power = np.clip((pitches - 57) / 8, 0, 1), 1e-30
    for size, gain in ((4096, 1 - share), (2048, share)):
        frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, size // 2), size)[::HOP]
        spectra = np.fft.rfft(frames * np.hanning(size + 1)[:-1] * 4 / size)
        centres = hertz(pitches + tuning) * size / SAMPLE_RATE
        widths = np.maximum(centres * (2 ** (1 / 36) - 1), 1)
        filters = np.maximum(1 - np.abs(np.arange(size // 2 + 1) - centres) / widths, 0)
        power = power + gain * filters @ np.abs(spectra.T) ** 2
    codes = np.round(10 * np.log10(power) / DB_PER_CODE + FULL_SCALE_CODE).clip(0, 255)
    loudest = [codes[:, max(t - 10, 0) : t + 11].max() for t in range(codes.shape[1])]
    return np.maximum(codes, np.array(loudest) - 42)


@pytest.mark.parametrize("n_samples", [0, 1, 200, HOP, 5000, 70 * HOP + 17])
@pytest.mark.parametrize("tuning", [-0.7, 0.7])
def test_the_spectrogram_equals_plain_numpy(n_samples, tuning):
    samples = np.random.default_rng(0).normal(0, 0.1, n_samples)
    codes, expected = spectrogram(samples, tuning=tuning), plain_spectrogram(samples, tuning)
    assert codes.shape == expected.shape
    assert np.abs(codes - expected).max() <= 1
    assert np.mean(codes != expected) < 0.005


@pytest.mark.parametrize("pitch", [83, 85, 87, 89, 100, 112])
def test_a_high_tone_does_not_fold_into_the_bass(pitch):
    codes = spectrogram(tone(pitch), tuning=0)[:, 10]
    assert (codes[: 3 * (65 - LOWEST_BIN_PITCH)] == codes.min()).all()


@pytest.mark.parametrize("pitch", [45, 57, 61, 69, 93, 115])
@pytest.mark.parametrize("tuning", [0, -0.4])
def test_a_tone_lands_in_its_bin_at_full_scale(pitch, tuning):
    codes = spectrogram(tone(pitch + tuning), tuning=tuning)[:, 10].astype(int)
    own = codes[3 * (pitch - LOWEST_BIN_PITCH)]
    assert own == codes.max()
    assert abs(own - FULL_SCALE_CODE) <= 1
    assert abs(np.flatnonzero(codes == own).mean() - 3 * (pitch - LOWEST_BIN_PITCH)) <= 1


def test_a_frame_is_centred_on_its_sample():
    click = np.zeros(20 * HOP)
    click[7 * HOP] = 1
    assert (spectrogram(click, tuning=0).argmax(axis=1) == 7).all()


def test_silence_is_code_zero_and_in_tune():
    assert not spectrogram(np.zeros(5000), tuning=0).any()
    assert estimate_tuning(np.zeros(5000)) == 0


@pytest.mark.parametrize("tuning", [-0.45, -0.2, 0, 0.1, 0.4])
def test_tuning_is_recovered(tuning):
    notes = [Note(i / 2, i / 2 + 0.4, pitch) for i, pitch in enumerate([57, 60, 64, 67, 72])]
    samples = render(notes, "piano", sample_rate=round(SAMPLE_RATE * 2 ** (-tuning / 12)))
    assert estimate_tuning(samples) == pytest.approx(tuning, abs=0.04)
