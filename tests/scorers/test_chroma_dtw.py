from types import SimpleNamespace

import numpy as np
import pytest

from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.errors import PhraseError
from qbp.scorers.chroma_dtw import ChromaDtwScorer
from qbp.scorers.features.chroma import CHROMA, chroma
from qbp.types import Limits, Phrase

RATE = 22050
TUNES = [compose(seed).phrase for seed in range(3)]


def play(notes, instrument="organ"):
    return render(notes, instrument, sample_rate=RATE)


def prepare(*songs):
    arrays = {CHROMA.key: list(enumerate(map(chroma, songs)))}
    return ChromaDtwScorer().prepare(SimpleNamespace(read_all=arrays.__getitem__))


@pytest.fixture(scope="module")
def search():
    first, second, third = map(play, TUNES)
    return prepare(np.concatenate([first, first]), np.concatenate([first, second, third]))


@pytest.mark.parametrize(("transpose", "reported", "tempo"), [(3, 3, 1.25), (10, -2, 0.8)])
def test_a_phrase_is_found_in_another_key_and_tempo(search, transpose, reported, tempo):
    notes = vary(TUNES[1], transpose=transpose, tempo=tempo, delay=2)
    best, guess = search(Phrase(play(notes, "piano")), Limits())
    start = len(play(TUNES[0])) / RATE
    assert (best.song_id, best.transpose, best.confident) == (1, reported, True)
    assert (best.start, best.end) == pytest.approx((start, start + TUNES[1][-1].end), abs=0.5)
    assert best.tempo == pytest.approx(tempo, rel=0.1)
    assert best.score > guess.score
    assert not guess.confident


def test_only_the_allowed_keys_are_tried(search):
    matches = search(Phrase(play(TUNES[1])), Limits(transpose=(13, 15)))
    assert {match.transpose for match in matches} <= {13, 14, 15}
    assert len(matches) == 2


def test_a_song_may_be_shorter_than_the_phrase_but_not_by_half():
    song = play(TUNES[0])
    (match,) = prepare(song[:RATE], song)(Phrase(play(vary(TUNES[0], tempo=0.7))), Limits())
    assert match.song_id == 1
    assert (match.start, match.end) == pytest.approx((0, TUNES[0][-1].end), abs=0.5)


def test_silence_is_refused(search):
    with pytest.raises(PhraseError, match="silent"):
        search(Phrase(np.zeros(RATE, np.float32)), Limits())
