from dataclasses import replace
from pathlib import Path

import pytest

from qbp.errors import QbpError
from qbp.evaluation import measures
from qbp.evaluation.labelled import Place, Query, read_queries
from qbp.evaluation.measures import Judgement, judge
from qbp.results import Hit

TRUTH = [Place("a", 10, 15), Place("a", 12, 17), Place("a", 30, 35), Place("a", 50, 55, False)]
FOUND = Judgement(True, 1, 1.0, 1.0, True, True)
MISSED = Judgement(False, None, None, 0.0, False, False)


def hit(song, start, *, length=5, confident=True):
    return Hit(Path("music", song), None, None, start, start + length, 0, 1, 0, None, confident)


@pytest.mark.parametrize(
    ("hits", "expected"),
    [
        ([], MISSED),
        ([hit("a", 11), hit("a", 29.5)], FOUND),
        ([hit("a", 31.1)], Judgement(False, 1, 0, 0, True, True)),
        ([hit("a", 30), hit("a", 30.5)], Judgement(True, 1, 0.5, 0.5, True, True)),
        ([hit("a", 50)], Judgement(True, 1, 1, 0, True, True)),
        ([hit("a", 30, length=1)], Judgement(True, 1, 1, 0, True, True)),
        ([hit("a", 30, confident=False)], Judgement(True, 1, None, 0, False, False)),
        ([hit("b", 10), hit("b", 30), hit("a", 10)], Judgement(False, 2, 1 / 3, 0.5, True, True)),
    ],
    ids=["none", "all", "late", "claimed", "variant", "too short", "guess", "wrong song"],
)
def test_one_query_is_judged(hits, expected):
    assert judge(hits, TRUTH) == expected


def test_a_hit_covers_only_its_own_song():
    assert judge([hit("a", 10)], [Place("a", 10, 15), Place("b", 10, 15)]).recall == 0.5


def test_queries_are_averaged():
    judged = [
        FOUND,
        MISSED,
        Judgement(False, 4, 0.5, 0.5, True, True),
        Judgement(True, 1, None, 0, False, False),
    ]
    assert measures.hit_at_1(judged) == 0.5
    assert (measures.song_at(judged), measures.song_at(judged, 5)) == (0.5, 0.75)
    assert measures.mean_reciprocal_rank(judged) == 2.25 / 4
    assert (measures.precision(judged), measures.recall(judged)) == (0.75, 0.375)
    assert measures.false_alarms(judged) == 0.5


def test_a_set_is_read(tmp_path):
    for name in ("q/live/1.wav", "q/absent/2.wav"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    (tmp_path / "queries.csv").write_text("query,phrase\nq/live/1.wav,p\nq/absent/2.wav,x\n")
    (tmp_path / "truth.csv").write_text("phrase,song,start,end,kind\np,a,1,2.5,variant\n")
    assert read_queries(tmp_path) == [
        Query(tmp_path / "q/live/1.wav", "live", (Place("a", 1, 2.5, required=False),)),
        Query(tmp_path / "q/absent/2.wav", "absent", ()),
    ]


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ("phrase,song,start,end\n", "lacks the columns kind"),
        ("phrase,song,start,end,kind\np,a,soon\n", "in seconds"),
        ("phrase,song,start,end,kind\n", r"queries\.csv: cannot be read"),
    ],
)
def test_a_bad_set_is_explained(tmp_path, truth, message):
    (tmp_path / "truth.csv").write_text(truth)
    with pytest.raises(QbpError, match=message):
        read_queries(tmp_path)


def test_a_likely_song_is_sure_and_a_label_without_times_has_no_right_place():
    likely, anywhere = (
        replace(hit("a", 0, confident=False), song_confidence=0.5),
        Place("a", 0, 99, False, False),
    )
    assert measures.judge([likely], [anywhere]) == Judgement(False, 1, None, 0, True, True)
    assert measures.sure_at_1([measures.judge([likely], [anywhere])]) == 1
    assert (
        measures.sure_at_1([measures.judge([replace(likely, song_confidence=0.49)], [anywhere])])
        == 0
    )
    assert measures.false_alarms([measures.judge([likely], [])]) == 1
