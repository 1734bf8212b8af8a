import csv
import json
import subprocess
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pytest

import qbp
from qbp.evaluation import measures, statistics
from qbp.evaluation.choosing import choose_methods, choose_queries
from qbp.evaluation.comparison import Comparison
from qbp.evaluation.labelled import Place, Query, read_queries
from qbp.evaluation.runs import Answer, Runner
from qbp.evaluation.synthetic import write_set
from tests.support.paths import ROOT

BENCH = ROOT.parent / "shared" / "bench"
TRUTH = (Place("a", 10, 15), Place("a", 30, 35), Place("a", 50, 55, required=False))


def hit(song, start, score=1.0, *, confident=True):
    return qbp.Hit(Path("music", song), None, None, start, start + 5, 0, 1, score, None, confident)


def table(outcomes):
    """One phrase for each outcome, which is found or missed."""
    queries = [Query(Path(str(n)), "x", (Place(str(n), 0, 5),)) for n in range(len(outcomes))]
    hits = [[hit(str(n), 0 if found else 20)] for n, found in enumerate(outcomes)]
    return statistics.phrase_table(queries, hits)


def test_average_precision_passes_over_variants():
    hits = [hit("a", 50), hit("a", 10), hit("b", 10), hit("a", 10.5), hit("a", 30)]
    assert measures.average_precision(hits, TRUTH) == pytest.approx((1 + 2 / 4) / 2)
    assert measures.average_precision(hits[:2], TRUTH) == 0.5


def test_the_interval_is_near_the_binomial_one():
    estimate = statistics.estimates(table([True] * 70 + [False] * 30))["hit@1"]
    assert estimate == pytest.approx((0.7, 0.61, 0.79), abs=0.015)


def test_f_is_taken_after_precision_and_recall_are_averaged():
    queries = [Query(Path(name), "x", TRUTH) for name in "pq"]
    hits = [[hit("a", 10), hit("a", 30)], [hit("a", 10, confident=False)]]
    found = statistics.estimates(statistics.phrase_table(queries, hits))
    assert [found[name].value for name in ("precision", "recall", "f")] == [1, 0.5, 2 / 3]


def test_a_difference_is_resampled_in_pairs():
    first, second = table([True] * 55 + [False] * 45), table([True] * 50 + [False] * 50)
    gap = statistics.differences(first, second)["hit@1"]
    assert gap == pytest.approx((0.05, 0.01, 0.1), abs=0.011)


@pytest.mark.parametrize("n_ties", [3, 40])
def test_the_paired_test_is_the_sign_test_for_wins_and_losses(n_ties):
    first, second = table([True] * (5 + n_ties)), table([False] * 5 + [True] * n_ties)
    assert statistics.p_value(first, second, "hit@1") == pytest.approx(2 / 32, abs=0.01)
    assert statistics.p_value(first, first, "f") == 1


def test_a_curve_follows_the_threshold_and_the_surest_failure_comes_first():
    queries = [Query(Path(name), "x", TRUTH) for name in "pqr"]
    hits = [[hit("a", 10, 3), hit("b", 0, 1)], [hit("b", 0, 0, confident=False)], [hit("b", 0, 2)]]
    comparison = Comparison(queries, {"m": [Answer(own, 0) for own in hits]})
    recall, precision = comparison.curve("m", [0, 2])
    assert list(dict.fromkeys(zip(recall, precision, strict=True))) == [
        (0.25, 1),
        (0.25, 0.5),
        (0.25, 0.25),
    ]
    assert [query.path.name for query, _ in comparison.failures("m", 5)] == ["r", "q"]


@pytest.mark.skipif(not BENCH.exists(), reason="needs the shared benchmark")
def test_the_figures_agree_with_the_benchmarks_own_scorer(tmp_path):
    queries, rng = read_queries(BENCH / "band"), np.random.default_rng(0)
    answers = []
    for query in queries:
        places = [*query.truth[:6], Place("other.ogg", 5, 9), Place("third.ogg", 5, 9)]
        chosen = rng.choice(places, rng.integers(6))
        hits = [hit(p.song, p.start + rng.normal(), confident=rng.random() < 0.6) for p in chosen]
        answers.append(Answer(hits, 0))
    records = ({"query": q.path, **asdict(a)} for q, a in zip(queries, answers, strict=True))
    (tmp_path / "hits.jsonl").write_text("\n".join(json.dumps(r, default=str) for r in records))
    command = sys.executable, BENCH / "score.py", BENCH / "band", tmp_path / "hits.jsonl", "--json"
    theirs = json.loads(subprocess.check_output(command))
    *summaries, _ = Comparison(queries, {"m": answers}).summaries()
    assert len(summaries) == len(theirs)
    for summary in summaries:
        ours = {
            name: e.value for name, e in summary.measures.items() if name not in ("map", "song@10")
        }
        assert {"n": summary.n_queries, **ours} == pytest.approx(theirs[summary.condition])


def test_a_shared_setting_yields_to_a_methods_own():
    chosen = choose_methods(["mfcc", "mfcc:threshold=3", "chroma-dtw"], ["threshold=2"])
    assert (chosen["mfcc"].threshold, chosen["mfcc:threshold=3"].threshold) == (2, 3)


def test_a_larger_sample_holds_a_smaller_one():
    queries = [Query(Path(str(n)), "ab"[n % 2], ()) for n in range(20)]
    assert set(choose_queries(queries, ["a"], 2)) < set(choose_queries(queries, sample=5))


def test_a_run_resumes_and_repeats_only_what_changed(library, planted, write_phrase, tmp_path):
    searched = []

    @dataclass
    class Counting(qbp.Scorer):
        name = "counting"
        start: float = 1

        def core_seconds_per_hour(self):
            return 60  # Too dear for a warm-up.

        def prepare(self, songs):
            match = qbp.Match(min(songs.durations), self.start, 9, 1, True)
            return lambda phrase, limits: searched.append(phrase) or [match]

    def run(scorer, **options):
        searched.clear()
        runner = Runner(library, library.songs(), tmp_path / "results", jobs=1)
        answers = runner.answers(scorer, paths, **options)
        assert [answer.hits[0].start for answer in answers] == [scorer.start] * 3
        return len(searched)

    paths = [write_phrase(tmp_path / f"{n}.mid", planted[n].composition.phrase) for n in range(3)]
    assert (run(Counting()), run(Counting())) == (3, 0)
    (kept,) = (tmp_path / "results").iterdir()
    kept.write_bytes(kept.read_bytes()[:-9])
    assert (run(Counting()), run(Counting(start=2)), run(Counting())) == (1, 3, 0)
    write_phrase(paths[0], planted[3].composition.phrase)
    assert (run(Counting()), run(Counting(), rerun=True)) == (1, 3)


def test_a_typed_csv_gives_a_table_and_three_reports(library, planted, riff, run_qbp, tmp_path):
    (tmp_path / "notes.wav").write_text("not audio")
    starts = planted[0].composition.phrase_starts
    rows = [f"{riff},first.flac,{start},{start + 5},<b>piano" for start in starts]
    rows = ["query,song,start,end,condition", *rows, "notes.wav,third,1,2,=1+1"]
    (tmp_path / "labels.csv").write_text("\n".join(rows))
    options = "-m", "gap", "-m", "scan", "--index", library.path, "-o", tmp_path / "out"
    run = run_qbp("compare", tmp_path / "labels.csv", *options)
    assert run.exit_code == 1
    assert "notes.wav" in run.stderr
    assert "<b>piano: 1 query" in run.stdout
    first, _, failed, *_ = json.loads((tmp_path / "out/report.json").read_text())["summaries"]
    assert (first["method"], first["hit@1"], first["map"]) == ("gap", 1, pytest.approx(1))
    assert (failed["n_failed"], failed["recall"]) == (1, 0)
    with (tmp_path / "out/report.csv").open() as file:
        assert [row["condition"] for row in csv.DictReader(file)][2] == "'=1+1"
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/svg+xml") == 3
    assert "<b>" not in page
    assert "http" not in page


def test_a_synthetic_set_is_seeded_and_compared(run_qbp, tmp_path):
    for folder in ("synthetic-3", "again"):
        write_set(tmp_path / folder, 3, n_songs=2)
    sounds = [path.read_bytes() for path in tmp_path.glob("*/queries/key/01.flac")]
    assert sounds[0] == sounds[1]
    options = "--seed", 3, "-m", "scan", "--condition", "exact", "--jobs", 1, "-o", tmp_path
    assert run_qbp("compare", "--synthetic", *options).exit_code == 0
    (summary,) = json.loads((tmp_path / "report.json").read_text())["summaries"]
    assert (summary["n"], summary["hit@1"]) == (2, 1)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 2, "either a labelled set or --synthetic"),
        (["--synthetic", "-m", "nope"], 2, "no method 'nope'"),
        (["--synthetic", "-m", "mfcc", "--set", "size=1"], 2, "has a parameter 'size'"),
        (["--synthetic", "-m", "mfcc", "--rerun", "gap"], 2, "Add it with -m"),
        ([".", "-m", "mfcc"], 1, "has no queries.csv"),
    ],
)
def test_wrong_usage_is_explained(arguments, status, message, run_qbp, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = run_qbp("compare", *arguments)
    assert (run.exit_code, message in run.stderr) == (status, True)
    assert not list(tmp_path.rglob("*.flac"))
