from dataclasses import replace

import numpy as np
import pytest

from qbp.audio.composer import vary
from qbp.audio.synth import render
from qbp.explain import curve
from qbp.explain.isolation import isolate
from qbp.explain.sound import Sound
from qbp.explain.study import Study
from qbp.library.phrases import Cut, load_phrase

RATE = 22050


@pytest.fixture(scope="module")
def song(planted):
    return planted[0].composition


@pytest.fixture(scope="module", params=[".wav", ".mid"])
def found(request, library, song, write_phrase, tmp_path_factory):
    """The phrase, late in its file, higher and faster, and its best hit."""
    path = tmp_path_factory.mktemp("explained") / f"riff{request.param}"
    write_phrase(path, vary(song.phrase, transpose=3, tempo=1.15, delay=1.2))
    return load_phrase(path, "riff", Cut(), None), library.search(path)[0]


@pytest.fixture(scope="module")
def study(library, found):
    return Study(library, *found)


def lead_under(sound, song, instrument):
    lead = render(song.parts[0].notes, instrument, sample_rate=RATE, seed=song.seed)
    return np.pad(lead, (0, RATE))[round(sound.start * RATE) :][: sound.samples.shape[1]]


def si_sdr(estimate, truth):
    return -10 * np.log10(1 / np.corrcoef(estimate, truth)[0, 1] ** 2 - 1)


def test_the_notes_lie_on_those_of_the_song(study, song):
    explanation = study.explanation()
    picture, lead = explanation.picture, song.parts[0].notes
    right = [
        note
        for note in explanation.notes
        if any(
            n.pitch == note.pitch and n.start < (note.start + note.end) / 2 < n.end for n in lead
        )
    ]
    assert len(right) >= 0.8 * max(len(song.phrase), len(explanation.notes))
    for note in right:
        assert picture.start < note.start < note.end < picture.end
        assert picture.low_pitch < note.pitch < picture.high_pitch


def test_the_curve_peaks_at_each_repeat_and_nowhere_else(study, song):
    shown = study.explanation().curve
    distances = np.abs(shown.times[:, None] - song.phrase_starts)
    elsewhere = shown.values[distances.min(axis=1) > 0.5].max()
    assert all(shown.values[near].max() > 1.5 * elsewhere for near in (distances < 0.3).T)
    assert shown.threshold > elsewhere


def test_of_a_long_song_the_curve_covers_the_hit(study, found, monkeypatch):
    monkeypatch.setattr(curve, "LONGEST_S", 16)
    shown = study.explanation().curve
    assert shown.times[-1] - shown.start < 16
    assert shown.times[shown.values.argmax()] == pytest.approx(found[1].start, abs=0.3)


def test_the_part_is_cleaner_than_the_mix_and_the_rest_completes_it(study, song):
    mix, part, rest = (study.sound(version) for version in ("mix", "part", "rest"))
    truth = lead_under(mix, song, song.parts[0].instrument)
    assert si_sdr(part.samples[0], truth) > si_sdr(mix.samples[0], truth) + 5
    np.testing.assert_allclose(part.samples + rest.samples, mix.samples, atol=1e-6)


def test_the_overlay_has_the_key_and_timing_of_the_song(study, song):
    def spectra(samples):
        frames = np.lib.stride_tricks.sliding_window_view(samples, 2048)[::1024]
        return np.abs(np.fft.rfft(frames * np.hanning(2048))).ravel()

    mix, both = study.sound("mix"), study.sound("overlay")
    (under,), (over,) = mix.samples, both.samples
    added = over - under * (over @ under) / (under @ under)
    assert np.corrcoef(spectra(added), spectra(lead_under(mix, song, "piano")))[0, 1] > 0.75


def test_channels_are_kept_and_silence_stays_silent(study):
    mix = study.sound("mix")
    left_only = replace(mix, samples=np.vstack([mix.samples, 0 * mix.samples]))
    left, right = isolate(left_only, study._alignment, 0).samples
    assert left.any()
    assert not right.any()
    assert not isolate(Sound(np.zeros((1, 100)), 8000, 0), study._alignment, 0).samples.any()


@pytest.mark.parametrize("change", [{"start": 0, "end": 1}, {"transpose": 72}, {"tempo": 4.0}])
def test_any_place_that_a_method_reports_can_be_explained(library, found, change):
    study = Study(library, found[0], replace(found[1], **change))
    assert np.isfinite(study.explanation().curve.values).all()
    assert np.isfinite(study.sound("part").samples).all()
    assert np.isfinite(study.sound("overlay").samples).all()
