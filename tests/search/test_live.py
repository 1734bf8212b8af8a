"""Searching while the phrase is still coming in."""

import numpy as np
import pytest

import qbp
from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.features.settings import FRAME_RATE
from qbp.search.live import Look, combined, is_settled
from qbp.search.pipeline import Pipeline

RATE = 16000


def played(song, **changes):
    return render(vary(song.parts[0].notes, **changes), "piano", sample_rate=RATE)


def fed(live, samples, size=RATE):
    for first in range(0, len(samples), size):
        live.feed(samples[first : first + size])
    return live


@pytest.mark.parametrize("size", [700, RATE, 20 * RATE], ids=["tiny", "a second", "long"])
def test_it_stops_by_itself_at_the_right_song(library, planted, size):
    samples = played(planted[2].composition, transpose=2, tempo=1.1)
    live = fed(library.listen(RATE), samples, size)
    assert (live.is_sure, live.is_done) == (True, True)
    assert live.seconds <= max(9, size / RATE)
    best = live.finish()[0]
    assert (best.song, best.transpose) == (planted[2].path, 2)
    assert best.start == pytest.approx(1.1 * best.query_start, abs=0.3)


def test_it_takes_integers_in_two_channels_and_waits_through_silence(library, planted):
    samples = np.pad(played(planted[2].composition), (14 * RATE, 0))
    stereo = (np.column_stack([samples, samples]) * 20000).astype(np.int16)
    live = fed(library.listen(RATE), stereo[: 14 * RATE])
    assert (live.hits, live.is_done) == ([], False)
    best = fed(live, stereo[14 * RATE :]).hits[0]
    assert (best.song, live.is_sure) == (planted[2].path, True)
    assert best.query_start == pytest.approx(14, abs=0.1)
    assert best.query_start < best.query_end <= live.seconds


def test_an_absent_tune_is_heard_out_and_each_look_stays_short(library, monkeypatch):
    lengths, search = [], Pipeline.candidates

    def counted(self, readings, *arguments):
        lengths.append(readings[0].n_frames / FRAME_RATE)
        return search(self, readings, *arguments)

    live = library.listen(RATE)
    monkeypatch.setattr(Pipeline, "candidates", counted)
    fed(live, played(compose(202)), 3 * RATE)
    assert (live.is_sure, live.is_done, live.seconds) == (False, True, 30)
    assert (len(lengths), max(lengths)) == (10, pytest.approx(12, abs=0.3))
    assert live.finish() == live.finish()
    assert lengths[10:] == [pytest.approx(30, abs=0.3)]
    assert not any(hit.confident for hit in live.hits)


def test_the_leaders_stay_while_the_singer_waits(library):
    take = render(compose(202).phrase, "piano", sample_rate=RATE)
    samples = np.pad(take, (RATE, 12 * RATE))
    samples += np.random.default_rng(0).normal(0, take.std() / 200, len(samples))
    live = fed(library.listen(RATE), samples[: len(take) + 2 * RATE])
    leaders = live.hits
    assert leaders
    assert fed(live, samples[len(take) + 2 * RATE :]).hits == leaders


def test_wrong_input_is_explained(library):
    with pytest.raises(qbp.SettingError, match="sample_rate"):
        library.listen(0)
    with pytest.raises(qbp.AudioError, match="NaN"):
        library.listen(RATE).feed(np.full(100, np.nan))
    for seconds in (0, 5):
        with pytest.raises(qbp.PhraseError, match="the recording: has too little melody"):
            fed(library.listen(RATE), np.zeros(seconds * RATE)).finish()


def weak(song_id, start, transpose=0):
    return qbp.Match(
        song_id, start, start + 11, -1.0, False, transpose, 1, 0.27, 0.3, False, 0.5, 11.5
    )


def test_weak_looks_add_up_only_if_they_agree_and_heard_different_notes():
    def verdict(*looks):
        return combined([Look(start, start + 12, [match]) for start, match in looks], 100)[0]

    chained = verdict((0, weak(1, 40)), (12, weak(1, 55)))
    assert (chained.start, chained.end, chained.query_end) == (40, 66, 23.5)
    assert chained.song_confidence > 0.5
    alone = verdict((0, weak(1, 40))).song_confidence
    for other in ((12, weak(1, 55, transpose=3)), (12, weak(1, 10)), (1, weak(1, 41))):
        assert verdict((0, weak(1, 40)), other).song_confidence == alone < 0.3


def test_even_a_certain_answer_must_hold_for_two_looks():
    def leading(song_id):
        return [qbp.Match(song_id, 0, 1, 0, True, song_confidence=1)]

    assert is_settled(leading(1), leading(1))
    assert not is_settled(leading(1), leading(2))
    assert not is_settled(leading(1), [])
