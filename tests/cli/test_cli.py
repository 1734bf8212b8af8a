import csv
import io
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import qbp
from qbp.cli import progress
from qbp.cli.hit_table import print_hits
from qbp.text.times import parse_time

HIT = qbp.Hit(Path("a.flac"), "Song", "Band", 83.4, 89.9, -2, 1.12, 0.71, 0.97, True)
HIT_FIELDS = (
    "song title artist start end transpose tempo score confidence confident song_confidence "
    "track_number track_title track_artist start_in_track partial query_start query_end phrase "
    "same_recording cents bar last_bar"
)


@pytest.mark.usefixtures("own_library")
class TestQuery:
    def test_jsonl_has_a_line_for_each_phrase_even_one_that_fails(self, run_qbp, riff, planted):
        run = run_qbp("query", "missing.wav", riff.parent, "--top", 4, "--format", "jsonl")
        failed, found = map(json.loads, run.stdout.splitlines())
        assert run.exit_code == 1
        assert failed == {"query": "missing.wav", "hits": [], "error": failed["error"]}
        assert failed["error"] in run.stderr
        assert list(found) == ["query", "hits"]
        assert found["query"] == str(riff)
        assert [" ".join(hit) for hit in found["hits"]] == [HIT_FIELDS] * 4
        assert found["hits"][0]["song"] == str(planted[0].path)

    def test_json_and_csv_hold_the_same_hits(self, run_qbp, riff):
        (result,) = json.loads(run_qbp("query", riff, "--format", "json").stdout)
        table = run_qbp("query", riff, "missing.wav", "--format", "csv").stdout
        *rows, failed = csv.DictReader(io.StringIO(table))
        assert [float(row["start"]) for row in rows] == [hit["start"] for hit in result["hits"]]
        assert (rows[0]["query"], rows[0]["confident"]) == (str(riff), "true")
        assert (failed["query"], failed["song"]) == ("missing.wav", "")
        assert "no such file" in failed["error"]

    def test_options_reach_the_library(self, run_qbp, own_library, planted):
        song = planted[0].path
        options = ["--from", "0:02", "--to", 7.5, "--tempo", "0.9:1.1", "--transpose", "-2:2"]
        run = run_qbp("query", song, *options, "--only", "grace", "--top", 3, "--format", "jsonl")
        expected = own_library.search(
            song, start=2, end=7.5, tempo=(0.9, 1.1), transpose=(-2, 2), only="grace", top=3
        )
        assert run.exit_code == 0
        assert [hit["score"] for hit in json.loads(run.stdout)["hits"]] == [
            hit.score for hit in expected
        ]

    def test_in_and_only_both_narrow_the_search(self, run_qbp, riff, music):
        run = run_qbp("query", riff, "--in", music / "folk", "--only", "grace", "--format", "jsonl")
        assert {hit["title"] for hit in json.loads(run.stdout)["hits"]} == {"Third Rail"}

    @pytest.mark.parametrize(
        "options",
        [
            "--tempo fast",
            "--tempo 2:1",
            "--transpose 1.5",
            "--from soon",
            "--from 9 --to 3",
            "--top 0",
            "--method magic",
            "--only nobody",
        ],
    )
    def test_wrong_usage_exits_with_2(self, run_qbp, riff, options):
        run = run_qbp("query", riff, *options.split())
        assert (run.exit_code, run.stdout) == (2, "")
        assert "Error:" in run.stderr


def test_query_in_indexes_first(run_qbp, planted, riff):
    run = run_qbp("query", riff, "--in", planted[0].path)
    assert run.exit_code == 0
    assert "1 file added." in run.stderr
    assert "Ada - First Light" in run.stdout


def test_the_version_is_shown(run_qbp):
    assert run_qbp("--version").stdout == f"qbp, version {qbp.__version__}\n"


def test_a_missing_index_is_one_line(run_qbp, riff, tmp_path):
    run = run_qbp("query", riff, "--index", tmp_path / "none.db")
    assert (run.exit_code, run.stdout) == (1, "")
    assert re.fullmatch(r"Error: There is no index at .*none\.db.*\n", run.stderr)


def test_index_goes_on_past_bad_files_and_skips_what_it_has(run_qbp, planted, tmp_path):
    folder = tmp_path / "songs"
    folder.mkdir()
    shutil.copy(planted[0].path, folder)
    (folder / "text.mp3").write_text("not music")
    (folder / "junk.flac").write_bytes(bytes(100))
    run = run_qbp("index", folder, "--jobs", 1)
    assert (run.exit_code, run.stdout) == (1, "")
    assert run.stderr.count("text.mp3") == run.stderr.count("junk.flac") == 1
    assert run.stderr.endswith("1 file added, 2 files failed.\n")
    again = run_qbp("index", folder / planted[0].path.name)
    assert (again.exit_code, again.stderr) == (0, "1 file unchanged.\n")


def test_list_info_and_remove(run_qbp, own_library, music):
    assert "Grace - Third Rail" in run_qbp("list").stdout
    assert re.search(r"Songs +4 in 4 files", run_qbp("info").stdout)

    run = run_qbp("remove", music / "folk", "Ada")
    assert run.exit_code == 1
    assert "Ada: is not in the index" in run.stderr
    assert "2 files removed" in run.stderr

    songs = json.loads(run_qbp("list", "--format", "json").stdout)
    assert [song["title"] for song in songs] == ["First Light", "Second Wind"]
    assert json.loads(run_qbp("info", "--format", "json").stdout)["n_songs"] == 2
    assert (music / "folk/third.flac").exists()


def test_an_empty_path_removes_nothing(run_qbp, own_library, music, monkeypatch):
    monkeypatch.chdir(music)
    assert run_qbp("remove", "").exit_code == 2
    assert len(own_library.songs()) == 4


def test_the_table_groups_by_song_and_marks_guesses(capsys):
    other = replace(HIT, song=Path("b.flac"), title=None, artist=None, transpose=0)
    print_hits("riff.wav", [HIT, other, replace(HIT, start=5, confidence=None, confident=False)])
    assert [" ".join(line.split()) for line in capsys.readouterr().out.splitlines() if line] == [
        "riff.wav: 2 hits in 2 songs, and 1 guess",
        "Start End Transpose Tempo Confidence",
        "Band - Song (a.flac)",
        "1:23.4 1:29.9 -2 1.12 97%",
        "0:05.0 1:29.9 -2 1.12 - guess",
        "b (b.flac)",
        "1:23.4 1:29.9 0 1.12 97%",
    ]


def test_the_table_says_when_nothing_convinces_and_keeps_tags_as_text(capsys):
    print_hits("riff.wav", [replace(HIT, title="[red]\x1b[2J\n", confident=False)])
    output = capsys.readouterr().out
    assert "no convincing match, only 1 guess" in output
    assert r"[red]\x1b[2J\n" in output


def test_progress_in_a_log_gives_an_estimate(capsys, monkeypatch):
    monkeypatch.setattr(progress, "monotonic", iter([0, 1, 30]).__next__)
    with progress.Meter("Indexing") as meter:
        meter.update(1, 100)
        meter.update(25, 100)
    assert capsys.readouterr() == ("", "Indexing: 25 of 100, about 1:30 left\n")


def test_the_demo_finds_what_it_planted_and_leaves_the_library_alone(run_qbp):
    run = run_qbp("demo")
    planted = [parse_time(time) for time in re.findall(r"\d:\d\d\.\d", run.stderr)]
    found = sorted(map(parse_time, re.findall(r"(\S+) +\S+ +\+3 +1\.\d\d ", run.stdout)))
    assert run.exit_code == 0
    assert "3 hits in 1 song\n" in run.stdout
    assert found == pytest.approx(planted, abs=0.3)
    assert not qbp.Library().path.exists()


def test_the_demo_overwrites_nothing(run_qbp, tmp_path):
    (tmp_path / "phrase.wav").write_text("mine")
    assert run_qbp("demo", "--keep", tmp_path).exit_code == 2
    assert (tmp_path / "phrase.wav").read_text() == "mine"


def test_nothing_to_index_or_to_list_is_a_failure(run_qbp, library, tmp_path):
    (tmp_path / "papers").mkdir()
    for name in ("a.pdf", "b.pdf"):
        (tmp_path / "papers" / name).write_bytes(b"%PDF-1.4\0")
    run = run_qbp("index", tmp_path / "papers", "--index", tmp_path / "new.db")
    assert (run.exit_code, "2 that are each a PDF" in run.stderr) == (1, True)
    run = run_qbp("list", "--only", "nobody", "--index", library.path, "--format", "json")
    assert (run.exit_code, json.loads(run.stdout), "nobody" in run.stderr) == (1, [], True)
