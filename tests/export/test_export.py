import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import soundfile
from click.testing import CliRunner

import qbp
from qbp.cli import main
from qbp.cli.hit_table import print_hits
from qbp.export.files import safe_name
from qbp.export.wording import bars_of
from qbp.text.times import parse_time


@pytest.fixture
def query(run_qbp, own_library, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *args: run_qbp("query", *args)


@pytest.fixture(scope="module")
def hits(library, riff):
    return sorted(library.search(riff), key=lambda hit: hit.start)


def audacity_spans(text):
    return [(float(a), float(b)) for a, b, _ in csv.reader(io.StringIO(text), delimiter="\t")]


def sonic_visualiser_spans(text):
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["time", "value", "duration", "label"]
    return [(float(a), float(a) + float(n)) for a, _, n, _ in rows]


def reaper_spans(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["#"] for row in rows] == [f"R{n + 1}" for n in range(len(rows))]
    return [(parse_time(row["Start"]), parse_time(row["End"])) for row in rows]


def jams_spans(text):
    import jams

    (annotation,) = jams.load(io.StringIO(text), validate=True, strict=True).annotations
    return [(seen.time, seen.time + seen.duration) for seen in annotation.data]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("audacity", audacity_spans),
        ("sonic-visualiser", sonic_visualiser_spans),
        ("reaper", reaper_spans),
        ("jams", jams_spans),
    ],
)
def test_one_songs_labels_are_printed_in_order(query, riff, hits, name, read):
    awkward = Path('a,b\t"c"\n.wav')
    awkward.write_bytes(riff.read_bytes())
    spans = read(query(awkward, "--format", name).stdout)
    assert spans == [pytest.approx((hit.start, hit.end), abs=0.002) for hit in hits]


@pytest.mark.parametrize("name", ["sonic-visualiser", "reaper"])
def test_a_label_is_never_a_formula(query, riff, name):
    Path("=1+1.wav").write_bytes(riff.read_bytes())
    _, first, *_ = csv.reader(io.StringIO(query("=1+1.wav", "--format", name).stdout))
    assert [cell[:5] for cell in first if "=" in cell] == ["'=1+1"]


def test_a_sound_system_that_does_not_start_gets_one_line(query, tmp_path, monkeypatch):
    failing = "class PortAudioError(Exception): ...\nraise PortAudioError('no PulseAudio')"
    (tmp_path / "sounddevice.py").write_text(failing)
    monkeypatch.syspath_prepend(tmp_path)
    assert "cannot be started (no PulseAudio)" in query("--record", 8).stderr


def test_several_songs_give_a_folder_and_nothing_is_overwritten(query, riff, planted, write_phrase):
    other = write_phrase(Path("other.mid"), planted[2].composition.phrase)
    mine = Path("qbp-labels/first.txt")
    mine.parent.mkdir()
    mine.write_text("mine")
    assert query(riff, other, "--format", "audacity").stdout == ""
    assert mine.read_text() == "mine"
    assert "\triff (" in Path("qbp-labels/first (2).txt").read_text()
    assert "\tother (" in Path("qbp-labels/third.txt").read_text()
    query(riff, "--format", "reaper", "--out", "regions")
    assert os.listdir("regions") == ["first.csv"]  # noqa: PTH208


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("PDF", b"%PDF")])
def test_a_plot_has_the_format_of_its_name(query, riff, suffix, mark):
    Path("$\\bad{$.wav").write_bytes(riff.read_bytes())
    assert query("$\\bad{$.wav", "--plot", f"why.{suffix}").exit_code == 0
    assert mark in Path(f"why.{suffix}").read_bytes()[:400]


def test_clips_hold_the_song_and_the_part_beside_it(query, riff, library):
    (hit,) = library.search(riff, top=1)
    assert query(riff, "--top", 1, "--clips", "clips", "--isolate").exit_code == 0
    part_path, mix_path = sorted(Path("clips").iterdir())
    assert mix_path.name.startswith("riff - Ada - First Light - 0m")
    assert part_path.stem == f"{mix_path.stem} - part"
    (part, _), (mix, rate) = soundfile.read(part_path), soundfile.read(mix_path)
    song = soundfile.read(hit.song)[0][round(max(hit.start - 0.25, 0) * rate) :]
    assert len(part) == len(mix) > (hit.end - hit.start) * rate
    assert mix == pytest.approx(song[: len(mix)], abs=1e-4)
    assert 0.1 < part.var() / mix.var() < 0.9


def test_a_song_that_is_gone_has_a_plot_but_no_clips(run_qbp, planted, riff, tmp_path, in_process):
    song = tmp_path / "gone.flac"
    song.write_bytes(planted[0].path.read_bytes())
    run_qbp("index", song)
    song.unlink()
    run = run_qbp("query", riff, "--clips", tmp_path, "--plot", tmp_path / "why.svg")
    assert run.exit_code == 1
    assert run.stderr.count("gone.flac: no such file") == 1
    assert (tmp_path / "why.svg").exists()


def test_a_place_that_cannot_be_written_is_named_and_the_hits_still_come(query, riff):
    Path("file").touch()
    run = query(riff, "--clips", "file/clips", "--format", "json")
    assert json.loads(run.stdout)[0]["hits"]
    assert run.exit_code == 1
    assert "file/clips: cannot be written" in run.stderr


@pytest.mark.parametrize(
    "wrong", [["--isolate"], ["--plot", "a.gif"], ["--out", "out"], ["--set", "x"]]
)
def test_wrong_usage_names_the_option(query, riff, wrong):
    run = query(riff, *wrong)
    assert run.exit_code == 2
    assert wrong[0] in run.stderr


def test_names_from_tags_stay_inside_the_folder():
    assert safe_name("../a/b:\n\udcff") == "_a_b___"
    assert len(safe_name("é" * 300).encode()) < 80


def test_standard_input_is_a_phrase(own_library, riff, hits):
    def piped(content):
        return json.loads(CliRunner().invoke(main, "query - --format jsonl", content).stdout)

    result = piped(riff.read_bytes())
    assert result["query"] == "-"
    assert sorted(hit["start"] for hit in result["hits"]) == [hit.start for hit in hits]
    assert piped(b"noise")["error"].startswith("standard input: ")


@pytest.mark.parametrize("width", [40, 60, 80])
def test_the_table_fits_a_terminal_and_obeys_no_color(width, capsys, monkeypatch):
    song = Path("/music", "long " * 30, "end.flac")
    hit = qbp.Hit(song, "歌" * 25, "Band", 83.4, 89.9, -2, 1.12, 0.7, 0.3, False)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.delenv("NO_COLOR", raising=False)
    print_hits("a", [hit])
    assert "\x1b" in capsys.readouterr().out
    monkeypatch.setenv("NO_COLOR", "1")
    print_hits("a", [hit])
    output = capsys.readouterr().out
    assert "\x1b" not in output
    assert max(len(line) + line.count("歌") for line in output.splitlines()) <= width


def test_a_closed_pipe_is_quiet(own_library, riff, hits):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as closed:
        command = [sys.executable, "-m", "qbp", "query", riff]
        assert subprocess.run(command, stdout=closed, stderr=subprocess.PIPE).stderr == b""


def test_the_shell_completes_formats():
    words = {"_QBP_COMPLETE": "bash_complete", "COMP_WORDS": "qbp query --format au"}
    run = CliRunner().invoke(main, env=words | {"COMP_CWORD": "3"}, prog_name="qbp")
    assert run.stdout == "plain,audacity\n"


@pytest.mark.parametrize(
    ("first", "last", "told"),
    [(5, 5, "bar 5"), (5, 8, "bars 5 to 8"), (16, 9, "bar 16, and back to bar 9")],
)
def test_bars_are_told_even_across_a_repeat(first, last, told):
    assert bars_of(SimpleNamespace(bar=first, last_bar=last)) == told
