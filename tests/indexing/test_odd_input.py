"""Odd names and tags stay text, and extreme input is handled or refused at once."""

import csv
import io
import json
import os
import shutil
import socket
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import qbp
from qbp.audio.loading import load
from qbp.indexing import extract
from qbp.notation.notes import Note
from tests.support.media import RATE, mp3, write_tone

pytestmark = pytest.mark.usefixtures("in_process")

NAMES = ['a b\'s "c".wav', "🎸 %d: [red].wav", "-dash.wav", "new\nline.wav", "\x1b[2J.wav"]
if sys.platform == "linux":
    NAMES.append(os.fsdecode(b"caf\xe9.wav"))


def rows(run):
    return list(csv.DictReader(io.StringIO(run.stdout)))


def test_odd_names_work_in_every_output(tmp_path, monkeypatch, riff, run_qbp):
    monkeypatch.chdir(tmp_path)
    for number, name in enumerate(NAMES):
        write_tone("tone", 220 + 20 * number, seconds=6)
        shutil.move("tone", name)
    assert run_qbp("index", "--", *NAMES).exit_code == 0
    paths = sorted(str(tmp_path.resolve() / name) for name in NAMES)
    listed = json.loads(run_qbp("list", "--format", "json").stdout)
    assert sorted(song["path"] for song in listed) == paths
    assert len(rows(run_qbp("list", "--format", "csv"))) == len(NAMES)
    assert len(run_qbp("list").stdout.splitlines()) == 1 + len(NAMES)
    for name in NAMES:
        shutil.copy(riff, name)
    for output in ("table", "csv", "jsonl"):
        run = run_qbp("query", "--format", output, "--top", 9, "--", *NAMES)
        assert (run.exit_code, "\x1b" in run.stdout) == (0, False)
    assert [json.loads(line)["query"] for line in run.stdout.splitlines()] == NAMES
    assert rows(run_qbp("query", "--format", "csv", "--", "-dash.wav"))[0]["query"] == "./-dash.wav"


def test_tags_stay_text(tmp_path, run_qbp):
    tags = {"title": "=1+1", "artist": "\x1b[2J\u202e[b]", "album": "@home"}
    (tmp_path / "a.mp3").write_bytes(mp3(write_tone(tmp_path / "a.mp3", 440), tags=tags))
    run_qbp("index", tmp_path)
    (row,) = rows(run_qbp("list", "--format", "csv"))
    assert [row[name] for name in tags] == ["'=1+1", r"\x1b[2J\u202e[b]", "'@home"]
    assert float(row["level_db"]) < 0
    assert r"\x1b[2J\u202e[b] - =1+1" in run_qbp("list").stdout
    assert json.loads(run_qbp("list", "--format", "jsonl").stdout).items() >= tags.items()


def test_each_link_loop_gets_one_line(tmp_path, run_qbp):
    (folder := tmp_path / "music").mkdir()
    write_tone(folder / "a.wav", 220)
    write_tone(tmp_path / "outside.wav", 330)
    (folder / "up").symlink_to("..")
    (folder / "self").symlink_to("self")
    (folder / "list.m3u").write_text("a.wav\n", encoding="utf-16")
    itself, above, summary = run_qbp("index", folder).stderr.splitlines()
    assert "self: is a link that leads back to itself" in itself
    assert "up: is a link back to a folder above it" in above
    assert summary == "1 file added, 1 file failed."


@pytest.mark.parametrize("name", ["list.mp3", "list.m3u8"])
def test_a_playlist_opens_no_file_and_no_connection(tmp_path, name):
    write_tone(tmp_path / "a.wav", 220)
    with socket.create_server(("127.0.0.1", 0)) as server:
        for target in ("a.wav", f"http://127.0.0.1:{server.getsockname()[1]}/a.wav"):
            for text in (
                f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{target}\n#EXT-X-ENDLIST\n",
                f"ffconcat version 1.0\nfile {target}\n",
            ):
                (tmp_path / name).write_text(text)
                with pytest.raises(qbp.AudioError, match="not audio"):
                    load(tmp_path / name, rate=RATE)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_song_beyond_the_limit_is_refused_without_analysis(tmp_path, monkeypatch):
    monkeypatch.setattr(extract, "analyse", lambda _: pytest.fail("It was analysed."))
    for name in ("long.wav", "long.flac"):
        soundfile.write(tmp_path / name, np.zeros(13 * 3600 * 10), 10)
    with qbp.Library() as library:
        failures = library.add(tmp_path).failures
    assert ["longer than the 12 hours" in problem.message for problem in failures] == [True, True]


def test_a_phrase_beyond_the_limits_is_refused(library, write_phrase, tmp_path):
    write_tone(tmp_path / "song.wav", 220, seconds=62)
    with pytest.raises(qbp.PhraseError, match="--from and --to"):
        library.search(tmp_path / "song.wav")
    dense = [Note(step / 100, step / 100 + 0.01, 40 + step % 40, 80) for step in range(5001)]
    with pytest.raises(qbp.PhraseError, match=r"5,000 notes.*--track"):
        library.search(write_phrase(tmp_path / "dense.mid", dense))
    (tmp_path / "large.mid").write_bytes(b"MThd" + bytes(2_000_000))
    with pytest.raises(qbp.AudioError, match="larger than the 2 MB"):
        library.search(tmp_path / "large.mid")


def write_long_recording(path, planted, phrase_times, seconds):
    """Other songs in a loop, with the first song's phrase at the given times."""
    first = planted[0].composition.phrase_starts[1]
    passage = load(planted[0].path, rate=RATE, start=first - 2, end=first + 8)
    filler = np.concatenate([load(song.path, rate=RATE) for song in planted[1:]])
    with soundfile.SoundFile(path, "w+", RATE, channels=1) as file:
        for start in range(0, seconds * RATE, len(filler)):
            file.write(filler[: seconds * RATE - start])
        for time in phrase_times:
            file.seek(round((time - 2) * RATE))
            file.write(passage)


def test_a_phrase_across_a_block_edge_is_found_on_time(planted, riff, tmp_path):
    edge = 4096 * 1024 / RATE
    write_long_recording(tmp_path / "long.wav", planted, [edge - 2, 280], seconds=300)
    with qbp.Library() as library:
        library.add(tmp_path / "long.wav")
        starts = sorted(hit.start for hit in library.search(riff, top=2))
    assert starts == pytest.approx([edge - 2, 280], abs=0.1)


@pytest.mark.skipif(not os.environ.get("QBP_SLOW_TESTS"), reason="set QBP_SLOW_TESTS=1 to run it")
def test_three_hours_fit_in_500_megabytes(planted, riff, tmp_path):
    write_long_recording(tmp_path / "long.wav", planted, [10740], seconds=3 * 3600)
    script = (
        "import resource, sys, qbp; qbp.Library().add(sys.argv[1])\n"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", script, tmp_path / "long.wav"]))
    (tmp_path / "long.wav").unlink()
    peak_bytes = peak * (1 if sys.platform == "darwin" else 1024)
    print(f"The worker's peak was {peak_bytes / 1e6:.0f} MB.")
    assert 100e6 < peak_bytes < 500e6
    with qbp.Library() as library:
        assert library.search(riff)[0].start == pytest.approx(10740, abs=0.1)
