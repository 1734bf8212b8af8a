"""A hit in an album that was ripped as one file names its track, and the time in that."""

import json
import shutil
import struct

import pytest
import soundfile

import qbp
from qbp.audio.cue import Track, parse_cue_sheet, track_at, within
from qbp.audio.decode import AudioFile
from tests.support.media import by_ffmpeg

SHEET = """REM GENRE Rock
PERFORMER "Кино"
TITLE "Альбом"
FILE "C:\\Rips\\album.wav" WAVE
  TRACK 01 AUDIO
    TITLE "Песня"
    INDEX 01 00:00:00
  TRACK 02 AUDIO
    TITLE "Ночь "live""
    PERFORMER Ada
    INDEX 00 00:00:50
    INDEX 01 00:01:15
"""
TRACKS = (Track(1, 0, "Песня", "Кино"), Track(2, 1.2, 'Ночь "live"', "Ada"))


@pytest.fixture
def album(planted, own_library, tmp_path, in_process):
    """A copy of the song that holds `riff`, which the index knows under another name too."""
    (tmp_path / "rip").mkdir()
    return shutil.copy(planted[0].path, tmp_path.resolve() / "rip" / "album.flac")


def test_a_sheet_gives_each_files_tracks():
    second = "file two.wav wave\rtrack 3 audio\rindex 1 100:00:00\r"
    assert parse_cue_sheet(SHEET + second) == {
        "album.wav": TRACKS,
        "two.wav": (Track(3, 6000, None, "Кино"),),
    }


def mix(*times, head="", own=""):
    tracks = (f"TRACK {n} AUDIO\n{own.format(n)}INDEX 01 {t}\n" for n, t in enumerate(times, 1))
    return f'{head}FILE "mix.wav" WAVE\n{"".join(tracks)}'


@pytest.mark.parametrize(
    ("sheet", "starts"),
    [
        (mix("00:00:00", "01:02:03", head='REM RECORDED_BY "rekordbox-dj"\n'), [0, 3723]),
        (mix("00:00:00", "00:03:10", "00:07:00", own='FILE "D:/{}.mp3" WAVE\n'), [0, 190, 420]),
        (mix("0:00", "3:10", "4:00.500", "1:00:00:15"), [0, 190, 240.5, 3600.2]),
        (mix("00:00:00", "03:10:15", "07:00:30"), [0, 190.2, 420.4]),
    ],
)
def test_times_are_read_as_their_writer_meant(sheet, starts):
    ((name, tracks),) = parse_cue_sheet(sheet).items()
    assert (name, [t.start for t in within(tracks, 4000)]) == ("mix.wav", pytest.approx(starts))


def test_a_rip_may_name_its_next_file_inside_a_track():
    sheet = mix("00:00:00") + 'TRACK 2 AUDIO\nINDEX 00 03:00:00\nFILE "b.wav"\nINDEX 01 00:00:10'
    assert list(parse_cue_sheet(sheet)) == ["mix.wav", "b.wav"]


def test_flacs_own_block_gives_tracks(riff, tmp_path):
    def track(offset, number, *points):
        indexes = (struct.pack(">QB3x", at, n) for n, at in points)
        return struct.pack(">QB26xB", offset, number, len(points)) + b"".join(indexes)

    soundfile.write(path := tmp_path / "a.flac", soundfile.read(riff)[0], 8000)
    block = bytes(395) + b"\3" + track(0, 1, (1, 0)) + track(8000, 2, (0, 0), (1, 4000))
    block, flac = block + track(40000, 255), path.read_bytes()
    path.write_bytes(flac[:42] + b"\5" + len(block).to_bytes(3) + block + flac[42:])
    with AudioFile(path) as audio:
        assert audio.cue_tracks == (Track(1, 0, None, None), Track(2, 1.5, None, None))


def test_a_sheet_that_is_too_large_or_too_long_gets_a_warning(album, own_library, riff):
    album.with_suffix(".cue").write_text(mix("0:00", "9:00"))
    assert "after the end" in own_library.add(album).warnings[0].message
    album.with_suffix(".cue").write_text(mix("0:00", "0:05") + "REM\n" * 300_000)
    assert "1 MB" in own_library.add(album).warnings[0].message
    assert own_library.search(riff)[0].track_number is None


def test_a_hit_on_the_first_beat_lies_in_that_track():
    assert [track_at(TRACKS, time).number for time in (0.5, 1.15, 9)] == [1, 2, 2]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_hit_names_its_track_from_the_index_alone(album, own_library, riff, run_qbp, encoding):
    album.with_name("any.CUE").write_bytes(SHEET.replace("\n", "\r\n").encode(encoding))
    own_library.add(album)
    shutil.rmtree(album.parent)
    hits = json.loads(run_qbp("query", riff, "--format", "jsonl").stdout)["hits"]
    hit = max(hits, key=lambda hit: hit["start"])
    assert (hit["track_number"], hit["track_title"], hit["track_artist"]) == (2, *TRACKS[1][2:])
    assert hit["start_in_track"] == pytest.approx(hit["start"] - 1.2)
    assert 'into track 2, Ada - Ночь "live"' in run_qbp("query", riff).stdout


def test_a_sheet_may_come_break_and_go(album, own_library, riff):
    def track_after_indexing(n_updated, n_warnings):
        report = own_library.add(album.parent)
        assert (len(report.updated), len(report.warnings)) == (n_updated, n_warnings)
        return max(own_library.search(riff), key=lambda hit: hit.start).track_number

    sheet = album.with_name("album.flac.cue")
    assert track_after_indexing(0, 0) is None
    sheet.write_text(SHEET.replace("album.wav", "CDImage.wav"), "utf-8")
    assert track_after_indexing(1, 0) == track_after_indexing(0, 0) == 2
    sheet.write_text(SHEET.replace("00:01:15", "soon"), "utf-8")
    assert track_after_indexing(0, 1) == 2
    sheet.unlink()
    assert track_after_indexing(1, 0) is None


def test_a_sheet_among_the_tags_counts_and_follows_a_move(riff, tmp_path, in_process):
    (tmp_path / "old").mkdir()
    content = by_ffmpeg(soundfile.read(riff)[0], "flac", "flac", tags={"CUESHEET": SHEET})
    (tmp_path / "old" / "a.flac").write_bytes(content)
    with qbp.Library() as library:
        library.add(tmp_path)
        library.relocate(tmp_path / "old", (tmp_path / "old").rename(tmp_path / "new"))
        assert library.search(riff, top=1)[0].track_title == "Песня"
