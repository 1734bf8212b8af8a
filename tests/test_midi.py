import struct

import pytest

from qbp.audio.midi import is_midi, read_midi
from qbp.errors import AudioError

# Events as bytes, each after its delta time. A beat is 96 (0x60) ticks and starts at 0.5 s.
C4_FOR_A_BEAT = "00 903c50 60 803c00"


@pytest.fixture
def midi_file(tmp_path):
    def write(*tracks, division=96):
        content = b"MThd" + struct.pack(">Lhhh", 6, 1, len(tracks), division)
        for track in tracks:
            events = bytes.fromhex(track + "00 ff2f00")
            content += b"MTrk" + struct.pack(">L", len(events)) + events
        path = tmp_path / "phrase.mid"
        path.write_bytes(content)
        return path

    return write


def read(path):
    return [(round(n.start, 6), round(n.end, 6), n.pitch) for n in read_midi(path)]


def test_tempo_changes_apply_to_every_track(midi_file):
    path = midi_file("60 ff5103 0f4240", C4_FOR_A_BEAT + "00 903e50 60 803e00")
    assert read(path) == [(0, 0.5, 60), (0.5, 1.5, 62)]


def test_running_status_and_zero_velocity_end_a_note(midi_file):
    assert read(midi_file("00 903c50 60 3c00 00 3e50 60 3e00")) == [(0, 0.5, 60), (0.5, 1, 62)]


@pytest.mark.parametrize(
    "event",
    ["ff5902 10ff", "ff5405 ffffffffff", "ff4b01 00", "f003 7e7ff7"],
    ids=["invalid key signature", "invalid SMPTE offset", "unknown meta event", "system exclusive"],
)
def test_other_events_are_skipped_but_keep_their_time(midi_file, event):
    assert read(midi_file("60" + event + C4_FOR_A_BEAT)) == [(0.5, 1, 60)]


def test_drums_are_left_out(midi_file):
    assert read(midi_file("00 992450 60 892400", C4_FOR_A_BEAT)) == [(0, 0.5, 60)]


def test_a_note_struck_again_before_its_release_gives_two_notes(midi_file):
    path = midi_file("00 903c50 60 903c50 00 803c00 60 803c00")
    assert read(path) == [(0, 0.5, 60), (0.5, 1, 60)]


def test_a_note_that_is_never_released_is_kept(midi_file):
    assert read(midi_file("60 903c50")) == [(0.5, 1, 60)]


def test_smpte_time(midi_file):
    forty_ticks_at_25_frames = -25 * 256 + 40
    assert read(midi_file(C4_FOR_A_BEAT, division=forty_ticks_at_25_frames)) == [(0, 0.096, 60)]


@pytest.mark.parametrize("length", [0, 9, 20, 25])
def test_a_truncated_file_is_named(midi_file, length):
    path = midi_file(C4_FOR_A_BEAT)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(AudioError, match=r"phrase\.mid: damaged MIDI file"):
        read_midi(path)


def test_midi_is_recognised_by_content(midi_file, tmp_path):
    assert is_midi(midi_file(C4_FOR_A_BEAT).rename(tmp_path / "phrase.wav"))
    (tmp_path / "text.mid").write_text("not music")
    assert not is_midi(tmp_path / "text.mid")
    assert not is_midi(tmp_path / "missing.mid")


def test_one_track_can_be_chosen_and_keeps_the_tempo(midi_file):
    path = midi_file(
        "00 ff5103 0f4240", "00 ff0304 4c656164" + C4_FOR_A_BEAT, "00 912450 60 812400"
    )
    assert [(note.end, note.pitch) for note in read_midi(path, track=2)] == [(1, 36)]
    for track in (0, 3):
        with pytest.raises(AudioError, match=r"Choose from 1 \(Lead\), 2\."):
            read_midi(path, track=track)


def test_midi_inside_riff_is_read(midi_file):
    path = midi_file(C4_FOR_A_BEAT)
    path.write_bytes(b"RIFF....RMIDdata...." + path.read_bytes())
    assert is_midi(path)
    assert read(path) == [(0, 0.5, 60)]
