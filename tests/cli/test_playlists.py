"""Choosing songs by playlist and album, and saving those that were found."""

import shutil
import unicodedata

import pytest
import soundfile
from click.testing import CliRunner

import qbp
from qbp.cli import main
from qbp.text.playlists import read_playlist

NAME = "Früh 100%.flac"


@pytest.mark.parametrize(
    "content",
    [
        f"#EXTM3U\n#EXTINF:12,Ada - Früh\nrock/{NAME}\n".encode(),
        f"\ufeff#EXTM3U\r\nrock\\{NAME}\r\n\r\n".encode(),
        f"..\\lists\\rock\\{NAME}\r".encode("cp1252"),
        f"rock/{NAME}".encode("utf-16"),
        f' "rock/{NAME}" \nhttps://radio.example/stream\n'.encode(),
        unicodedata.normalize("NFD", f"rock/{NAME}").encode(),
        b"rock/Fr%C3%BCh%20100%25.flac",
        b"file://FOLDER/rock/Fr%C3%BCh%20100%25.flac",
        f"file://localhostFOLDER/rock/{NAME}".encode(),
    ],
)
def test_a_playlist_is_read_as_players_save_it(tmp_path, content):
    (song := tmp_path / "lists/rock" / NAME).parent.mkdir(parents=True)
    song.touch()
    playlist = tmp_path / "lists/best.m3u"
    playlist.write_bytes(content.replace(b"FOLDER", bytes(playlist.parent)))
    assert [path.resolve() for path in read_playlist(playlist)] == [song.resolve()]


def test_a_playlist_is_indexed_and_its_missing_song_is_named(planted, tmp_path, in_process):
    (playlist := tmp_path / "mix.m3u8").write_text(f"{planted[0].path}\ngone.mp3\n")
    with qbp.Library() as library:
        report = library.add(playlist)
    assert report.added == [planted[0].path]
    assert [problem.path.name for problem in report.failures] == ["gone.mp3"]


def test_an_empty_playlist_is_refused_and_prunes_nothing(own_library, tmp_path, run_qbp):
    (tmp_path / "radio.m3u").write_text("#EXTM3U\nhttp://radio.example/stream\n")
    run = run_qbp("index", tmp_path / "radio.m3u", "--prune")
    assert (run.exit_code, "radio.m3u: names no files" in run.stderr) == (2, True)
    assert len(own_library.songs()) == 4


def test_what_was_found_is_a_playlist_that_chooses_those_songs(
    own_library, planted, riff, tmp_path, run_qbp
):
    found = run_qbp("query", riff, riff, "--format", "m3u").stdout
    assert found == f"#EXTM3U\n#EXTINF:-1,Ada - First Light\n{planted[0].path}\n"
    (tmp_path / "found.m3u").write_text(found)
    assert run_qbp("list", "--only", tmp_path / "found.m3u", "--format", "m3u").stdout == found
    assert run_qbp("query", riff, "--only", "Grace", "--format", "m3u").stdout == "#EXTM3U\n"


def test_paths_come_from_standard_input(own_library, planted, riff, in_process, tmp_path):
    def run(*words):
        listed = f"{planted[1].path}\n{copy}\n"
        return CliRunner().invoke(main, words, input=listed, catch_exceptions=False)

    copy = shutil.copy(riff, tmp_path)
    assert "1 file added, 1 file unchanged" in run("index", "-").stderr
    listed = run("list", "--only", "-", "--format", "m3u").stdout.splitlines()[2::2]
    assert sorted(listed) == sorted([str(planted[1].path), copy])
    assert run("query", "-", "--only", "-").exit_code == 2


def test_only_matches_albums(own_library, planted, tmp_path, in_process):
    with soundfile.SoundFile(tmp_path / "new.flac", "w", 22050, 1) as file:
        file.album = "Winter Tapes"
        file.write(soundfile.read(planted[0].path, stop=44100)[0])
    own_library.add(tmp_path / "new.flac")
    assert [song.path.name for song in own_library.songs(only="winter tap")] == ["new.flac"]
