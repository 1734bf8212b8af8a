"""What is played when in a long recording."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import qbp
from qbp.audio.composer import compose
from qbp.audio.cue import parse_cue_sheet
from qbp.cli.track_table import print_tracks
from qbp.search.tracks import sections
from qbp.search.tracks.rows import rows_of
from qbp.search.tracks.stretch import Stretch
from tests.support.tunes import book_of, performed

RATE, FADE_S = 22050, 3


@pytest.fixture(scope="module")
def dj_set(planted, tmp_path_factory):
    """Two records at other speeds and one that is not in the library, and the seconds of each."""
    sounds = [soundfile.read(song.path, dtype="float32")[0] for song in planted[:2]]
    played = [soxr.resample(sounds[0], 1.05, 1), soxr.resample(sounds[1][8 * RATE :], 0.95, 1)]
    played.append(compose(7, n_sections=3).mix(RATE))
    mixed, spans, first = np.zeros(sum(map(len, played)), np.float32), [], 0
    for samples in played:
        time = np.arange(len(samples)) / RATE
        mixed[first:][: len(samples)] += samples * (np.minimum(time, time[::-1]) / FADE_S).clip(
            max=1
        )
        spans.append((first / RATE, (first + len(samples)) / RATE))
        first += len(samples) - FADE_S * RATE
    path = tmp_path_factory.mktemp("set") / "set.flac"
    soundfile.write(path, mixed[: first + FADE_S * RATE], RATE)
    return path, spans


@pytest.fixture(scope="module")
def tracks(library, dj_set):
    return library.tracklist(dj_set[0])


@pytest.fixture
def short_sections(monkeypatch):
    monkeypatch.setattr(sections, "_STEP", 768)


def test_records_are_named_with_their_speeds_and_overlap(tracks, dj_set):
    assert [track.title for track in tracks] == ["First Light", "Second Wind", None]
    for track, span, speed in zip(tracks, dj_set[1], (1.05, 0.95), strict=False):
        assert (track.start, track.end) == pytest.approx(span, abs=1.5)
        assert track.same_recording and track.confidence > 0.9
        assert (track.tempo, track.transpose) == (
            pytest.approx(speed, abs=0.005),
            round(20 * speed - 20),
        )
    assert tracks[1].start < tracks[0].end
    assert tracks[2] == qbp.Track(None, None, None, tracks[1].end, tracks[2].end)
    assert tracks[2].end == pytest.approx(dj_set[1][2][1], abs=0.1)


def test_the_sections_leave_no_trace(library, dj_set, tracks, short_sections):
    lists = []
    cut = library.tracklist(dj_set[0], so_far=lists.append)
    assert [track.song for track in cut] == [track.song for track in tracks]
    assert [track.end for track in cut] == pytest.approx([track.end for track in tracks], abs=1)
    assert len(lists) > 1 and lists[0][0].song == tracks[0].song and lists[-1] == cut


def test_a_tune_that_is_played_through_twice_is_one_row(tmp_path, in_process):
    book = book_of(tmp_path.resolve() / "reels.abc", 16)
    talk = np.random.default_rng(0).normal(0, 0.01, 12 * RATE)
    parts = performed(Path(f"{book}#3"), 2.1, times=2), talk, performed(Path(f"{book}#9"), 1.6)
    soundfile.write(tmp_path / "session.wav", np.concatenate(parts), RATE)
    with qbp.Library() as library:
        library.add(book)
        found = library.tracklist(tmp_path / "session.wav")
    assert [track.title for track in found] == ["Reel 3", None, "Reel 9"]
    ends = np.cumsum([len(part) / RATE for part in parts])
    assert [track.end for track in found] == pytest.approx(ends, abs=2)
    assert not found[0].same_recording and found[0].tempo == pytest.approx(2.1, rel=0.05)


def test_a_recording_in_the_library_is_left_out_and_needs_no_file(own_library, dj_set, tmp_path):
    own_library.add(copy := shutil.copy(dj_set[0], tmp_path))
    Path(copy).unlink()
    assert [t.title for t in own_library.tracklist(copy)] == ["First Light", "Second Wind", None]


def test_an_albums_tracks_are_rows_of_their_own(planted, dj_set, tmp_path, in_process):
    shutil.copy(planted[0].path, tmp_path / "album.flac")
    entries = (
        f'TRACK {n} AUDIO\nTITLE "Part {n}"\nINDEX 01 00:{s}:00\n' for n, s in [(1, 0), (2, 21)]
    )
    (tmp_path / "album.cue").write_text('FILE "album.flac" WAVE\n' + "".join(entries))
    with qbp.Library() as library:
        assert not library.add(tmp_path / "album.flac").warnings
        first, second, _ = library.tracklist(dj_set[0])
    assert (first.title, second.title) == ("Part 1", "Part 2")
    assert first.end == second.start == pytest.approx(21 / 1.05, abs=0.3)


def stretch(query_start, query_end, start, song_id=1, same_recording=True):
    end = start + query_end - query_start
    heard = frozenset(range(start, end))
    return Stretch(query_start, query_end, start, end, 0, 9, song_id, 1, same_recording, 99, heard)


@pytest.mark.parametrize(
    ("stretches", "spans"),
    [
        ([stretch(0, 100, 0), stretch(101, 201, 0)], [(0, 100), (101, 201)]),
        ([stretch(0, 30, 10), stretch(60, 80, 70)], [(0, 80)]),
        ([stretch(0, 30, 10), stretch(60, 80, 20)], [(0, 30), (60, 80)]),
        ([stretch(at, at + 4, 50) for at in range(0, 60, 4)], []),
        ([stretch(0, 60, 10), stretch(50, 95, 10, 2, False)], [(0, 60), (60, 95)]),
    ],
    ids=["played twice", "talked over", "played later", "a looped sample", "notes give way"],
)
def test_what_counts_as_one_playing(stretches, spans):
    assert [(r.query_start, r.query_end) for r in rows_of(stretches, {1: 100, 2: 100})] == spans


def test_the_command_prints_one_object_and_writes_its_files(own_library, dj_set, run_qbp, tmp_path):
    files = "--plot", tmp_path / "set.svg", "--clips", tmp_path / "clips"
    (line,) = run_qbp("tracklist", dj_set[0], "--format", "jsonl", *files).stdout.splitlines()
    rows = json.loads(line)["tracks"]
    names = "song title artist start end confidence same_recording transpose tempo"
    assert list(rows[0]) == names.split() and rows[2]["song"] is None
    assert "Grace - Second Wind" in (tmp_path / "set.svg").read_text()
    clips = sorted((tmp_path / "clips").iterdir())
    assert [c.stem for c in clips] == [
        "01 Ada - First Light",
        "02 Grace - Second Wind",
        "03 unknown",
    ]
    whole, second = soundfile.read(dj_set[0])[0], soundfile.read(clips[1])[0]
    assert len(second) == pytest.approx(RATE * (rows[1]["end"] - rows[1]["start"]), abs=2)
    assert second[:RATE] == pytest.approx(whole[round(RATE * rows[1]["start"]) :][:RATE], abs=1e-4)


@pytest.mark.parametrize("name", ["table", "csv", "audacity", "sonic-visualiser", "reaper", "jams"])
def test_every_format_has_every_row(tracks, capsys, name):
    print_tracks("set.flac", tracks, name)
    text = capsys.readouterr().out
    assert "First Light" in text and "Second Wind" in text
    assert text.count("\n") == 4 if name == "csv" else "unknown" in text


def test_the_cue_sheet_reads_back(tracks, capsys):
    print_tracks("my set.flac", tracks, "cue")
    read = parse_cue_sheet(capsys.readouterr().out)["my set.flac"]
    assert [(t.title, t.artist) for t in read][1:] == [("Second Wind", "Grace"), ("unknown", None)]
    assert [t.start for t in read] == pytest.approx([0, tracks[1].start, tracks[2].start], abs=0.01)


def test_an_interruption_keeps_the_list_so_far(
    own_library, dj_set, run_qbp, monkeypatch, short_sections
):
    def until_interrupted(pipeline, section):
        if section.first:
            raise KeyboardInterrupt
        return sections.heard_in(pipeline, section)

    monkeypatch.setattr("qbp.library.tracklist.heard_in", until_interrupted)
    monkeypatch.setattr("os._exit", sys.exit)
    run = run_qbp("tracklist", dj_set[0])
    assert run.exit_code == 130 and "First Light" in run.stdout and "The list ends at" in run.stderr


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.abc", b"X:1\nK:G\nGABc|", "is a score"),
        ("a.mp3", b"junk" * 99, ""),
        ("a.wav", None, "no such"),
    ],
)
def test_a_bad_recording_is_named(own_library, run_qbp, tmp_path, name, content, cause):
    if content:
        (tmp_path / name).write_bytes(content)
    run = run_qbp("tracklist", tmp_path / name)
    assert run.exit_code == 1 and f"{name}: {cause}" in run.stderr and not run.stdout


@pytest.mark.parametrize("seconds", [0.6, 30])
def test_silence_is_one_unknown_row(library, tmp_path, seconds):
    soundfile.write(tmp_path / "a.wav", np.zeros(round(seconds * RATE)), RATE)
    (track,) = library.tracklist(tmp_path / "a.wav")
    assert track.song is None and track.end == pytest.approx(seconds, abs=0.1)
