"""What is said when a phrase finds nothing."""

import numpy as np
import pytest
import soundfile

from qbp.audio.composer import compose
from qbp.audio.synth import render
from qbp.explain.advice import diagnose
from qbp.notation.notes import Note
from qbp.types import Phrase
from tests.support.singing import in_voice_range, sing

RATE = 22050
TUNE = [60, 64, 62, 67, 65, 69, 64, 71, 72, 67, 62, 65]


def played(pitches, seconds, gain=1):
    step = seconds / len(pitches)
    notes = [Note(0.3 + n * step, 0.3 + (n + 0.9) * step, pitch) for n, pitch in enumerate(pitches)]
    return Phrase((gain * render(notes, "piano", sample_rate=RATE)).clip(-1, 1))


@pytest.mark.parametrize(
    ("pitches", "seconds", "gain", "words"),
    [
        (TUNE[:5], 3, 1, "a longer phrase"),
        (TUNE[:5], 17, 1, "were clear in"),
        (TUNE * 3, 17, 1, "5 to 10 seconds"),
        ([60, 62] * 6, 6, 1, "hardly moves"),
        (TUNE, 6, 40, "distorted"),
        (TUNE, 6, 1, "another passage"),
        (TUNE, 6, 0, "No melody"),
    ],
)
def test_the_advice_fits_the_phrase(pitches, seconds, gain, words):
    advice = diagnose(played(pitches, seconds, gain), is_limited=False).advice
    assert words in advice[0]
    assert ("longer" in " ".join(advice)) == (seconds == 3)


def test_a_few_long_typed_notes_are_called_few(run_qbp, own_library):
    said = run_qbp("query", "--notes", "C:8 F#:8 B:8 F:8 A#:8", "--tempo", 1).stderr
    assert "these 5 notes" in said
    assert "hardly moves" not in said


def test_a_figure_that_many_songs_share_is_called_one(tmp_path, run_qbp, in_process):
    steps = [0, 0, 7, 7, 9, 9, 5, 5] * 2
    bass = [Note(0.4 * n, 0.4 * n + 0.35, 40 + step) for n, step in enumerate(steps)]
    for seed in range(8):
        tune = render(compose(seed).phrase, "organ", sample_rate=RATE)
        low = render(bass, "piano", sample_rate=RATE)
        soundfile.write(tmp_path / f"{seed}.wav", (np.resize(tune, len(low)) + low) / 2, RATE)
    run_qbp("index", tmp_path)
    shared, absent = (
        run_qbp("query", "--notes", notes).stderr
        for notes in ("E2 E2 B2 B2 C#3 C#3", "C4 F#4 C5 F#3 G3 Bb4 E4 Eb5")
    )
    assert "many songs share" in shared
    assert "many songs share" not in absent
    assert "--together" in absent


def test_a_singers_notes_are_heard():
    notes = in_voice_range(compose(3).phrase)
    heard = diagnose(Phrase(sing(notes, 0, miss=0).astype(np.float32)), is_limited=False).notes
    assert len(heard) == pytest.approx(len(notes), abs=3)
    assert np.ptp([note.pitch for note in heard]) == np.ptp([note.pitch for note in notes])


def test_the_command_line_tells_the_notes_and_the_advice(run_qbp, own_library, riff):
    lost = run_qbp("query", "--notes", "C4 F#4 C5 F#3 G2 Bb5", "--transpose", 0, "--tempo", 1)
    assert "qbp heard 6 notes: C4 F#4 C5 F#3 G2 A#5\n" in lost.stderr
    assert "limited" in lost.stderr
    assert "The rhythm helps" in lost.stderr
    assert run_qbp("query", riff).stderr == ""
