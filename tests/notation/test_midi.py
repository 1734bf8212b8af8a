import struct

import pytest

from qbp.errors import AudioError, PhraseError
from qbp.library.phrases import Cut, load_phrase
from qbp.notation.midi import is_midi, read_midi

# Events as bytes, each after its delta time. A beat is 96 (0x60) ticks and starts at 0.5 s.
C4_FOR_A_BEAT = "00 903c50 60 803c00"


@pytest.fixture
def midi_file(tmp_path):
    def write(*tracks, division=96, kind=1):
        content = b"MThd" + struct.pack(">Lhhh", 6, kind, len(tracks), division)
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


def heard(path, *stretch):
    return [note.pitch for note in load_phrase(path, "phrase", Cut(*stretch), None).notes]


def melody(*pitches, ticks="30"):
    return "".join(f"00 90{pitch:02x}50 {ticks} 80{pitch:02x}00" for pitch in pitches)


def test_a_cut_on_the_beat_takes_the_note_on_that_beat(midi_file):
    triplets = midi_file(melody(*range(50, 70), ticks="8120"), division=480)
    assert heard(triplets, 1, 2) == list(range(56, 62))
    at_140_bpm = midi_file("00 ff5103 068a1b" + melody(*range(50, 70), ticks="60"))
    assert heard(at_140_bpm, 3, 6) == list(range(57, 64))


@pytest.mark.parametrize(
    ("switch", "riff"),
    [(24, [60, 62, 64]), (24, [33, 36, 38]), (0, [28, 31, 33]), (103, [40, 43, 45])],
)
def test_a_keyswitch_is_no_note(midi_file, switch, riff):
    assert heard(midi_file(melody(switch) + "8300 b00100" + melody(*riff))) == riff


@pytest.mark.parametrize("riff", [[23, 35, 38, 40], [26, 38, 41, 38], [24, 26, 28, 24]])
def test_a_low_note_of_the_riff_is_one(midi_file, riff):
    assert heard(midi_file(melody(*riff))) == riff


def test_a_bass_note_under_the_melody_is_one(midi_file):
    assert heard(midi_file(melody(24), melody(72, 74, 76))) == [24, 72, 74, 76]


@pytest.mark.parametrize(
    "events",
    [
        "00 903c50 00 803c00 30 903e50 00 803e00 30 903c50 00 803c00",
        "00 803c00 00 903c50 30 803e00 00 903e50 30 803c00 00 903c50",
    ],
)
def test_a_note_of_no_length_rings_until_the_next(midi_file, events):
    assert read(midi_file(events)) == [(0, 0.25, 60), (0.25, 0.5, 62), (0.5, 1, 60)]


@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.parametrize("echo", ["", "00 803c00"])
def test_doubled_note_ons_give_one_note_of_its_own_length(midi_file, delay, echo):
    note = f"00 903c50 {delay:02x} 903c50 {48 - delay:02x} 803c00 {echo} 30 b00100"
    assert read(midi_file(3 * note)) == [(0, 0.25, 60), (0.5, 0.75, 60), (1, 1.25, 60)]


def test_a_lost_note_off_does_not_lengthen_the_later_notes(midi_file):
    path = midi_file("00 903c50 60 903c50 30 803c00 30 903c50 30 803c00")
    assert read(path) == [(0, 0.5, 60), (0.5, 0.75, 60), (1, 1.25, 60)]


def test_all_notes_off_ends_a_note_and_a_muted_one_is_not_heard(midi_file):
    assert read(midi_file("00 903c50 8140 b07b00 00 b00700" + melody(62))) == [(0, 1, 60)]


def test_bends_make_notes_but_glides_and_vibrato_do_not(midi_file):
    twelve_semitones = "00 b06500 00 b06400 00 b0060c"
    bends = "00 903c50 60 e00048 03 e00050 2d e00054 06 e00050 2a e00020 60 803c00"
    assert read(midi_file(twelve_semitones + bends)) == [(0, 0.5, 60), (0.5, 1, 63), (1, 1.5, 54)]


def test_a_bend_in_one_track_leaves_another_on_its_channel_alone(midi_file):
    assert read(midi_file("00 e07f7f" + melody(60), melody(40))) == [(0, 0.25, 40), (0, 0.25, 62)]


@pytest.mark.parametrize(
    ("events", "pitch"),
    [
        ("00 b06500 00 b06402 00 b00645", 65),
        ("00 b06500 00 b06401 00 b00600", 59),
        ("00 b06500 00 b06402 00 b06301 00 b06208 00 b00645", 60),
        ("00 f007 7f7f0404003e f7", 58),
        ("00 f00a 4110421240111643 56f7", 63),
        ("00 e07f7f 00 b07900", 60),
    ],
    ids=["coarse", "fine", "unregistered", "master", "GS key shift", "reset"],
)
def test_tuning_moves_the_notes(midi_file, events, pitch):
    assert read(midi_file(events, C4_FOR_A_BEAT)) == [(0, 0.5, pitch)]


@pytest.mark.parametrize(
    ("events", "pitches"),
    [
        ("00 f00a 4110421240111501 19f7 00 f00a 4110421240101500 1bf7", [62]),
        ("00 f00a 4110421240111501 19f7 00 f00a 4110421240007f00 41f7", [60]),
        ("00 f008 43104c00007e00f7 00 b0007f 00 c000", []),
        ("00 b00078 00 c000 00 b90079 00 c900", [62]),
    ],
    ids=["GS", "GS reset", "XG", "GM2"],
)
def test_the_drums_may_move_to_another_channel(midi_file, events, pitches):
    path = midi_file(events + C4_FOR_A_BEAT + "00 993e50 60 893e00")
    assert [note.pitch for note in read_midi(path)] == pitches


def test_the_patterns_of_format_2_follow_one_another_at_their_own_tempi(midi_file):
    path = midi_file("00 ff5103 0f4240" + melody(60), melody(62), kind=2)
    assert read(path) == [(0, 0.5, 60), (0.5, 0.75, 62)]
    assert read_midi(path, track=1)[0].start == 0


def test_smpte_29_is_drop_frame(midi_file):
    assert read(midi_file(melody(60, ticks="1e"), division=-29 * 256 + 1)) == [(0, 1.001, 60)]


def test_a_part_of_format_0_is_chosen_by_channel(midi_file, library, run_qbp):
    path = midi_file("00 c049 00 c121" + C4_FOR_A_BEAT + "96c600 912450 60 812400", kind=0)
    parts = "--channel 1 (Flute), --channel 2 (Fingered Bass)."
    assert [note.pitch for note in read_midi(path, channel=2)] == [36]
    assert parts in run_qbp("query", path, "--channel", 3, "--index", library.path).stderr
    with pytest.raises(PhraseError, match="longer than") as refusal:
        heard(path)
    assert str(refusal.value).endswith(parts)


def test_track_names_are_read_as_they_were_typed(midi_file):
    names = [b"Fl\xfbte", b"Bass\0"]
    path = midi_file(*(f"00 ff0305 {name.hex()}" + C4_FOR_A_BEAT for name in names))
    with pytest.raises(AudioError, match=r"0 \(Flûte\), 1 \(Bass\)\."):
        read_midi(path, track=2)


def test_a_rare_note_of_no_length_is_a_key_that_was_brushed(midi_file):
    assert heard(midi_file(melody(40, ticks="00") + melody(*range(60, 72)))) == list(range(60, 72))
