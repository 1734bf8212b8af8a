"""The matched part as MIDI."""

import pytest

from qbp.audio.composer import vary
from qbp.export.midi import midi_file
from qbp.notation.midi import read_midi
from qbp.notation.notes import Note


def test_the_part_is_written_in_the_songs_key_and_timing(
    run_qbp, own_library, planted, write_phrase, tmp_path
):
    song = planted[0].composition
    phrase = write_phrase(tmp_path / "riff.mid", vary(song.phrase, transpose=3, tempo=1.2))
    run = run_qbp("query", phrase, "--midi", tmp_path / "parts")
    assert "Wrote 3 MIDI files" in run.stderr
    paths = sorted((tmp_path / "parts").glob("riff - Ada - First Light - 0m*s.mid"))
    for path, start in zip(paths, song.phrase_starts, strict=True):
        written, expected = read_midi(path), vary(song.phrase, delay=start - song.phrase[0].start)
        assert [note.pitch for note in written] == [note.pitch for note in expected]
        assert [n.start for n in written] == pytest.approx([n.start for n in expected], abs=0.12)


def test_a_key_is_released_before_it_is_struck_again(tmp_path):
    (tmp_path / "a.mid").write_bytes(midi_file([Note(-0.01, 2, 60), Note(1, 3, 60)]))
    times = [time for note in read_midi(tmp_path / "a.mid") for time in note[:2]]
    assert times == pytest.approx([0, 1, 1, 3])
