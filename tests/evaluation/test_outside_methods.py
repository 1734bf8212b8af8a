"""Methods that are not installed, other programs' results, whole songs and published sets."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import soundfile

import qbp
from qbp.audio.composer import compose
from qbp.evaluation import mir1k
from qbp.plugins import make_scorer
from tests.support.paths import ROOT

EMBEDDINGS = ROOT / "docs/example-plugin/embeddings.py"
MATRIX = """My system 0.1
1\t/far/away/a1.wav
2\t/far/away/a2.wav
3\t/far/away/a3.wav
4\t/far/away/lone song.wav
Q/R\t1\t2\t3\t4
1\t0\t0.1\t0.9\t0.5
2\t0.7\t0\t0.8\t2e-4
3\t0.1\t0.2\t0\t0.3
4\t0.1\t0.2\t0.3\t0
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])


def write(name, text=""):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def figures(report, *names):
    return [[row[name] for name in names] for row in report["summaries"]]


@pytest.fixture
def labelled():
    """A set whose files are empty, so that any attempt to index or search would fail."""
    for name in ("library/a.wav", "library/b.wav", "queries/x/p.wav", "queries/y/p.wav"):
        write(f"set/{name}")
    write("set/queries.csv", "query,phrase\nqueries/x/p.wav,1\nqueries/y/p.wav,2\n")
    write(
        "set/truth.csv",
        "phrase,song,start,end,kind\n1,a.wav,10,15,\n2,b.wav,10,15,\n".replace(
            ",\n", ",occurrence\n"
        ),
    )
    return "set"


def test_three_forms_of_results_are_scored_without_an_index(labelled, run_qbp):
    timed = "Query;Song;Score;Start;End\nx/p;B;0,2;10;15\nx/p;A;0,9;10,5;15\ny/p;b;1;30;35\n"
    hits = [{"song": "C:\\set\\library\\b.wav", "start": 10, "end": 15, "confident": False}]
    record = {"query": "C:\\set\\queries\\y\\p.wav", "hits": hits, "core_seconds": 2}
    files = (
        write("timed.csv", timed),
        write("lines.jsonl", json.dumps(record)),
        write(
            "matrix.txt", "Mine\n1 a.wav\n2 b.wav\n3 x/p.wav\n4 y/p.wav\nQ/R 1 2\n3 .1 .2\n4 .1 .2"
        ),
    )
    run = run_qbp("compare", labelled, *(f"--results={file}" for file in files))
    assert run.exit_code == 0
    report = json.loads(Path("qbp-compare/report.json").read_text())
    assert figures(report, "method", "song@1", "hit@1", "recall", "tested")[-3:] == [
        ["timed", 1, 0.5, 0.5, "song@1"],
        ["lines", 0.5, 0.5, 0, "song@1"],
        ["matrix", 0.5, None, None, "song@1"],
    ]
    assert figures(report, "core_seconds_per_query", "difference")[3:6] == [
        [None, None],
        [2, 0],
        [None, -1],
    ]
    assert not list(Path().rglob("*.db"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("query,song,score\nx/p,c.wav,1", "row 2: the song 'c.wav' is not in the set's library"),
        ("query,song,score\nx/p,a.mp3,1", r"row 2: .*a\.wav. Correct or drop the extension"),
        ("query,song,score\nz/p,a,1", "row 2: the query 'z/p' .* Correct or drop the folder"),
        ("query,song,score\np.wav,a,1", "row 2: the query 'p.wav' may be .* Give its folder"),
        ("query,song,score\nx/p,/1/a.wav,1\nx/p,/2/a.wav,1", "row 3: .* both fit"),
        ("query,song,score\nx/p,a,high", "row 2: the score 'high' is not a number"),
        ("query,song,score\nx/p,a,NaN", "row 2: the score 'NaN' is not a number"),
        ('query,song,score\nx/p,a,"1,234"', "row 2: the score '1,234' is ambiguous"),
        ("query,song,distance\n", "lacks the columns score"),
        ("query,song,score\n", "has none of the queries"),
        ('{"query": "x/p", "hits": []}\n\n{"query": "x/p", "hits": []}', "line 3: .* second time"),
        ('{"query": "x/p", "hits": []}\n{"query', "line 2: is not JSON"),
        ('{"query": "x/p"}', "line 1: lacks 'hits'"),
        ("M\n1 a\n2 x/p\nQ/R 1\n2 0.1 0.2", "line 5: has 2 distances"),
        ("M\n1 a\nQ/R 1\n2 0.1", "line 4: no file has the number '2'"),
    ],
)
def test_doubtful_results_are_explained(labelled, text, message):
    with pytest.raises(qbp.QbpError, match=rf"theirs\.txt.*{message}"):
        qbp.compare(labelled, results=write("theirs.txt", text))


def test_versions_are_ranked_without_the_song_itself_or_any_audio():
    write("groups.csv", "song,group\na1,A\na2,a\na3,A\nlone song,\n")
    report = qbp.compare("groups.csv", results=write("matrix.txt", MATRIX))
    ((*values, tested),) = figures(report, "n", "map", "mean_rank", "p@10", "song@1", "tested")
    precisions = (1 + 2 / 3) / 2, (1 / 2 + 2 / 3) / 2, 1
    assert values == pytest.approx([3, np.mean(precisions), 4 / 3, 0.2, 2 / 3])
    assert tested == "map"


def test_names_that_the_locale_cannot_spell_are_scored():
    write("groups.csv", "song,group\nBjörk,a\nBjørn,a\n")
    write("theirs.csv", "query,song,score\nBjörk,Bjørn,1\nBjørn,Björk,1\n")
    code = (
        "import qbp; print(qbp.compare('groups.csv', results='theirs.csv')['summaries'][0]['map'])"
    )
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert (
        float(subprocess.check_output([sys.executable, "-c", code], env=os.environ | locale)) == 1
    )


def test_tied_scores_and_unlisted_versions_rank_as_by_chance():
    names = [f"s{n}" for n in range(40)]
    write("groups.csv", "song,group\n" + "".join(f"s{n},{n // 2}\n" for n in range(40)))
    rows = [f"s{n},{song},1\n" for n in range(40) for song in [f"s{n ^ 1}", *names]]
    files = (
        write("tied.csv", "query,song,score\n" + "".join(dict.fromkeys(rows))),
        write("none.csv", "query,song,score\ns0,,"),
    )
    (tied,), (none,) = figures(qbp.compare("groups.csv", results=files), "mean_rank")
    assert (tied, none) == (pytest.approx(20, abs=5), 20)


@dataclass(frozen=True)
class ByLength(qbp.Scorer):
    name = "by-length"

    def prepare(self, songs):
        def search(phrase, limits):
            gaps = {i: abs(own - len(phrase.samples) / 22050) for i, own in songs.durations.items()}
            return [qbp.Match(i, 0, 1, -gaps[i], True) for i in sorted(gaps, key=gaps.get)]

        return search


def test_covers80s_lists_with_related_and_a_scorer_of_ones_own(planted, in_process):
    first, second = (soundfile.read(song.path)[0] for song in planted[:2])
    covers = {"x/a": first[:330_000], "x/b": first[9000:330_000], "y/a": second[:90_000]}
    for name, samples in (covers | {"y/b": np.resize(second[:4000], 1_350_000)}).items():
        soundfile.write(write(f"covers32k/{name}.wav"), samples, 22050)
    write("covers32k/list1.list", "x/a\ny/a\n")
    write("covers32k/list2.list", "x/b\r\ny/b\r\n\r\n")
    report = qbp.compare(".", ByLength(), out="out")
    assert figures(report, "condition", "n", "n_failed", "mean_rank") == [
        ["list1", 2, 0, 2],
        ["list2", 2, 0, 2],
        ["overall", 4, 0, 2],
    ]
    assert json.loads(Path("out/report.json").read_text()) == report

    write("labels.csv", "query,song\ncovers32k/x/a.wav,x/b\n")
    report = qbp.compare("labels.csv", index="out/library.db")
    assert figures(report, "method", "map") == [["related", 1]]


def test_a_file_of_code_searches_embeddings_by_path(library, planted, riff, run_qbp):
    rng = np.random.default_rng(0)
    for song in reversed(planted):
        np.save(f"{song.path.stem}.npy", frames := rng.normal(size=(300, 8)))
    np.save("riff.npy", frames[120:150])
    write("labels.csv", f"query,song,start,end\n{riff},first,12,15\n")
    method = f"{EMBEDDINGS}:Embeddings:folder=."
    run_qbp("compare", "labels.csv", "-m", method, "--set", "rate=10", "--index", library.path)
    assert figures(json.loads(Path("qbp-compare/report.json").read_text()), "f") == [[1]]

    scorer = sys.modules["embeddings"].Embeddings(rate=10, folder=Path())
    assert library.search(riff, start=1, method=scorer)[0].start == 13


def test_a_modules_own_feature_is_computed_in_a_worker(own_library, riff):
    code = EMBEDDINGS.with_name("qbp_example.py").read_text().replace('"spectrum"', '"mine"')
    write("my_method.py", code)
    write("labels.csv", f"query,song\n{riff},first\n")
    report = qbp.compare(
        "labels.csv", "my_method:SpectrumScorer", only=own_library.songs()[2], jobs=1
    )
    assert figures(report, "song@1") == [[1]]


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("gone.py:A", "gone.py: no such file"),
        ("gone:A", "gone: cannot be imported .*No module"),
        ("broken.py:A", "broken.py: cannot be imported .*ZeroDivisionError"),
        ("json.py:A", "another module's. Rename the file"),
        (f"{EMBEDDINGS}:A", "has no scorer 'A'. Write .*:Embeddings"),
        (ByLength, "instance of Scorer"),
    ],
)
def test_a_method_that_cannot_be_loaded_is_explained(method, message):
    write("broken.py", "1 / 0")
    write("json.py")
    with pytest.raises(qbp.SettingError, match=message):
        qbp.compare("labels.csv", method)


def test_a_search_by_name_never_imports_a_file():
    with pytest.raises(qbp.SettingError, match="There is no method"):
        make_scorer(f"{EMBEDDINGS}:Embeddings")


def test_mir_qbsh_is_read_as_published(riff, planted, write_phrase, in_process):
    for number, phrase in enumerate((compose(7).phrase, planted[0].composition.phrase), 1):
        write_phrase(Path(f"midiFile/0000{number}.mid"), phrase)
    write("midiFile/songList.txt", "00001\tA tune\t-\t1\n")
    for singer in ("year2003/person00001", "year2009/person00002"):
        shutil.copy(riff, write(f"waveFile/{singer}/00002.wav"))
    assert figures(qbp.compare(".", "scan"), "condition", "song@1")[:2] == [
        ["year2003", 1],
        ["year2009-even", 1],
    ]


def test_mir_1k_pairs_takes_by_their_lyrics_but_for_the_mislabelled_one():
    words = {"a_1": "first song", "b_1": "first song", "c_1": "a lone one", "d_1": "the other"}
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (1600, 2))
    for take, text in (words | {mir1k.MISLABELLED_TAKE: "the other"}).items():
        write(f"mir/Lyrics/{take}_01.txt", text)
        soundfile.write(write(f"mir/Wavfile/{take}_01.wav"), noise, 16000)
    write("theirs.csv", "query,song,score\nline/b_1_01,song0,1\nover-music/b_1_01,song2,1")
    report = qbp.compare("mir", results="theirs.csv")
    assert figures(report, "condition", "n", "song@1", "false_alarm")[:3] == [
        ["absent", 1, None, 0],
        ["line", 1, 1, None],
        ["over-music", 1, 0, None],
    ]
