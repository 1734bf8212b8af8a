import itertools

import numpy as np
import pytest

from qbp.audio.composer import compose, vary
from qbp.audio.synth import DRUMS, INSTRUMENTS, render
from qbp.errors import SettingError
from qbp.notation.notes import Note

RATE = 22050
A4 = [Note(0.5, 1.5, 69)]


def spectrum(instrument):
    """One bin per hertz."""
    samples = render(A4, instrument, sample_rate=RATE)[RATE // 2 :][:RATE]
    return np.abs(np.fft.rfft(samples))


@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_a_note_sounds_at_its_time_and_pitch(instrument):
    samples = render(A4, instrument, sample_rate=RATE)
    assert samples.dtype == np.float32
    assert not samples[: RATE // 2].any()
    assert len(samples) / RATE == pytest.approx(1.5, abs=0.15)
    assert spectrum(instrument)[:660].argmax() == 440


def test_instruments_differ_in_their_harmonics():
    def harmonics(instrument):
        power = spectrum(instrument)[220 : 220 + 10 * 440].reshape(10, 440) ** 2
        return np.sqrt(power.sum(axis=1) / power.sum())

    for one, other in itertools.combinations(INSTRUMENTS, 2):
        assert np.linalg.norm(harmonics(one) - harmonics(other)) > 0.05, (one, other)


@pytest.mark.parametrize("instrument", ["flute", DRUMS])
def test_the_seed_decides_the_samples(instrument):
    first, again, other = (render(A4, instrument, sample_rate=RATE, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_an_unknown_instrument_lists_the_known_ones():
    with pytest.raises(SettingError, match=r"kazoo.*piano"):
        render(A4, "kazoo", sample_rate=RATE)


def test_the_lead_plays_the_phrase_at_each_start():
    song = compose(3, n_repeats=4)
    assert len(song.phrase_starts) == 4
    for start in song.phrase_starts:
        assert set(vary(song.phrase, delay=start)) <= set(song.parts[0].notes)


def test_the_seed_decides_the_song():
    assert compose(1) == compose(1)
    assert compose(1).phrase != compose(2).phrase


def test_the_mix_does_not_clip():
    assert 0.5 < np.abs(compose(1, n_sections=1, n_repeats=1).mix(RATE)).max() < 1
