import pytest

from qbp.search.judge.chains import Leeway, Link, chains, evidence_of

LEEWAY = Leeway(key=0.75, early=1, late=3, gap=4)


def link(query_start, start, key=0, evidence=2, tempo=1.25):
    return Link(query_start, query_start + 8, start, start + 8 * tempo, key, evidence)


def test_links_that_agree_make_one_chain_whatever_their_order_and_octave():
    links = [link(0, 50), link(4, 55, key=12), link(14, 70, key=0.5)]
    assert chains(links[::-1], LEEWAY) == [links]


@pytest.mark.parametrize(
    "other",
    [link(8, 60, key=1), link(8, 58.5), link(8, 63.5), link(13, 66.25), link(8, 20)],
    ids=["key", "early", "late", "gap", "order"],
)
def test_a_link_that_strays_stands_alone(other):
    first = link(0, 50, evidence=3)
    assert chains([first, other], LEEWAY) == [[first], [other]]


def test_a_repeat_in_the_song_gets_a_chain_of_its_own():
    weak, strong = (
        [link(t, at + 1.25 * t, evidence=e) for t in (0, 4)] for at, e in ((0, 1), (60, 2))
    )
    assert chains(weak + strong, LEEWAY) == [strong, weak]


def test_the_same_seconds_count_once():
    assert evidence_of([link(0, 0, evidence=4), link(0, 30, evidence=3)]) == pytest.approx(4)
    assert evidence_of([link(0, 0, evidence=4), link(4, 5, evidence=2)]) == pytest.approx(5)
    assert evidence_of([link(0, 0, evidence=4), link(20, 25, evidence=2)]) == pytest.approx(6)
