import csv
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

from qbp.audio.composer import compose
from qbp.evaluation.measures import HARD_SIX
from qbp.evaluation.statistics import Estimate
from scripts.benchmarking.accuracy import hard_six
from tests.support.paths import ROOT

SCRIPT = ROOT / "scripts" / "benchmark.py"


@pytest.fixture
def benchmark(tmp_path, planted, write_phrase):
    song = planted[0]
    phrase, starts = song.composition.phrase, song.composition.phrase_starts
    (tmp_path / "library").mkdir()
    (tmp_path / "library" / song.path.name).write_bytes(song.path.read_bytes())
    write_phrase(tmp_path / "queries/timbre/a.wav", phrase)
    write_phrase(tmp_path / "queries/absent/b.mid", compose(200).phrase)
    (tmp_path / "queries.csv").write_text(
        "query,phrase\nqueries/timbre/a.wav,a\nqueries/absent/b.mid,b\n"
    )
    places = [f"a,{song.path.name},{t},{t + phrase[-1].end},occurrence\n" for t in starts]
    (tmp_path / "truth.csv").write_text("".join(["phrase,song,start,end,kind\n", *places]))
    command = [sys.executable, SCRIPT, tmp_path, "--jobs", "1"]
    return lambda *options: subprocess.check_output([*command, *options], text=True, cwd=tmp_path)


def test_the_benchmark_reports_every_default_part(benchmark):
    output = benchmark()
    parts = re.findall(r"^### (\S+)\n\n\|", output, re.MULTILINE)
    assert parts == ["indexing", "size", "accuracy", "batch", "startup"]
    assert "| `timbre` | 1 | 100.0 | 100.0 |" in output
    assert "False alarms: 0.0% of 1 absent phrases" in output


def test_the_hard_six_weighs_conditions_equally_and_needs_them_all():
    shares = dict.fromkeys(HARD_SIX, 1) | {"live": 0, "exact": 0}
    rows = [
        SimpleNamespace(condition=c, measures={"hit@1": Estimate(s, 0, 1)})
        for c, s in shares.items()
    ]
    assert (hard_six(rows), hard_six(rows[1:])) == (5 / 6, None)


def test_the_stages_and_a_search_without_the_phrases_song(benchmark, tmp_path, planted):
    (tmp_path / "library" / planted[1].path.name).write_bytes(planted[1].path.read_bytes())
    output = benchmark("--part", "stages", "--part", "absence")
    assert "| scan and alignment, in the mixes |  | 100.0 | 100.0 |  | 100.0 |  |" in output
    assert "| GaP-NMF (`gap`) |  | 100.0 | 100.0 | 100.0 | 100.0 | 100.0 |" in output
    assert "| 1 | 0.0 |" in output


def test_a_set_that_is_labelled_by_song_alone(benchmark, tmp_path, planted, run_qbp):
    (tmp_path / "truth.csv").write_text(
        f"phrase,song,start,end,kind\na,{planted[0].path.name},0,40,song\n"
    )
    output = benchmark("--part", "accuracy", "--part", "calibration")
    assert "| Condition | Queries | song@1 | sure@1 | song@5 | MRR |" in output
    assert "| `timbre` | 1 | 100.0 | 100.0 |" in output
    assert "| Confidence | songs |" in output

    run_qbp("compare", tmp_path, "-m", "gap", "-m", "scan", "--out", tmp_path / "out")
    rows = list(csv.DictReader((tmp_path / "out/report.csv").read_text().splitlines()))
    assert [rows[0][name] for name in ("song@1", "sure@1", "hit@1", "f", "tested")] == [
        "1.0",
        "1.0",
        "",
        "",
        "song@1",
    ]
    assert list(rows[0])[34:38] == ["p_value", "sure@1", "sure@1_low", "sure@1_high"]


def test_pairs_of_phrases_and_false_starts(benchmark, tmp_path, planted, write_phrase):
    write_phrase(tmp_path / "queries/timbre/c.mid", planted[0].composition.phrase)
    write_phrase(tmp_path / "queries/absent/d.wav", compose(201).phrase)
    with (tmp_path / "queries.csv").open("a") as table:
        table.write("queries/timbre/c.mid,a\nqueries/absent/d.wav,d\n")
    output = benchmark("--part", "together", "--part", "false-starts")
    assert "| from one song | 1 | 100.0 | 100.0 |  |" in output
    assert "| `absent` | 1 |  |  | 0.0 |" in output
    assert "| 1 | 0.0 | 0.0 |" in output
