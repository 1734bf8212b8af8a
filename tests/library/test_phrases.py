from pathlib import Path

import numpy as np
import pytest

from qbp.errors import AudioError, PhraseError, SettingError
from qbp.library.phrases import Cut, find_phrases, load_phrase
from qbp.notation.notes import Note

SCALE = [Note(second, second + 0.5, 60 + second) for second in range(6)]


def tone(rate):
    return 0.5 * np.sin(2 * np.pi * 440 * np.arange(2 * rate) / rate)


@pytest.mark.parametrize(
    "array",
    [
        tone(44100),
        np.stack([tone(44100)] * 2, axis=0),
        np.stack([tone(44100)] * 2, axis=1),
        (tone(44100) * 32768).astype(np.int16),
    ],
    ids=["mono", "channels first", "channels last", "integers"],
)
def test_arrays_become_mono_at_the_analysis_rate(array):
    samples = load_phrase(array, "array", Cut(), 44100).samples
    assert samples.dtype == np.float32
    np.testing.assert_allclose(samples[500:-500], tone(22050)[500:-500], atol=1e-3)


def test_an_array_is_cut_in_seconds():
    ramp = np.arange(3 * 22050) / 22050
    samples = load_phrase(ramp, "array", Cut(1, 2), 22050).samples
    assert (len(samples), samples[0]) == (22050, 1)


@pytest.mark.parametrize(
    ("array", "rate", "error", "message"),
    [
        (np.zeros(100), None, SettingError, "needs its sample_rate"),
        (np.zeros(0), 8000, AudioError, "is not audio"),
        (np.zeros((100, 100)), 8000, AudioError, "is not audio"),
        (np.full(100, np.nan), 8000, AudioError, "NaN"),
        (np.zeros(90 * 8000), 8000, PhraseError, "--from and --to"),
    ],
)
def test_bad_arrays_are_explained(array, rate, error, message):
    with pytest.raises(error, match=message):
        load_phrase(array, "array", Cut(), rate)


def test_a_midi_cut_gives_its_notes_and_their_sound(write_phrase, tmp_path):
    phrase = load_phrase(write_phrase(tmp_path / "a.mid", SCALE), "a.mid", Cut(1.9, 4.1), None)
    assert [note.pitch for note in phrase.notes] == [62, 63, 64]
    first_sound = np.flatnonzero(phrase.samples)[0] / 22050
    assert first_sound == pytest.approx(phrase.notes[0].start, abs=0.001)
    assert phrase.notes[-1].end - phrase.notes[0].start == pytest.approx(2.1)


@pytest.mark.parametrize(
    ("notes", "message"), [([], "no pitched notes"), ([Note(0, 9000, 60)], "longer than the 60 s")]
)
def test_midi_that_is_no_phrase_is_explained(write_phrase, tmp_path, notes, message):
    with pytest.raises(PhraseError, match=rf"a\.mid: .*{message}"):
        load_phrase(write_phrase(tmp_path / "a.mid", notes), "a.mid", Cut(), None)


def test_folders_give_their_phrases_as_they_were_named(write_phrase, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_phrase(Path("takes/b.mid"), SCALE)
    write_phrase(Path("takes/a/one.wav"), SCALE).rename("takes/a/no suffix")
    Path("takes/notes.txt").write_text("the second take is better")
    Path("takes/broken.mp3").write_text("to be reported, not passed over")
    found = [Path(path).as_posix() for path in find_phrases(["takes", "other.wav"])]
    assert found == ["takes/a/no suffix", "takes/b.mid", "takes/broken.mp3", "other.wav"]


def test_an_empty_folder_is_reported(tmp_path):
    (folder,) = find_phrases([tmp_path])
    with pytest.raises(AudioError, match="holds no audio or MIDI files"):
        load_phrase(folder, "takes", Cut(), None)
