"""The default method, from end to end, on songs whose phrases are known."""

import numpy as np
import pytest

import qbp
from qbp.audio.composer import compose, vary
from qbp.audio.synth import render

RATE = 22050
TOLERANCE_S = 0.3


def play(notes, instrument="piano", rate=RATE):
    return render(notes, instrument, sample_rate=rate, seed=1)


def assert_every_repeat_found(hits, song, *, transpose=0, tempo=1.0):
    starts, length = song.composition.phrase_starts, song.composition.phrase[-1].end
    assert [hit.song for hit in hits] == [song.path] * len(starts)
    assert sorted(hit.start for hit in hits) == pytest.approx(starts, abs=TOLERANCE_S)
    for hit in hits:
        assert hit.confident
        assert hit.end - hit.start == pytest.approx(length, abs=2 * TOLERANCE_S)
        assert hit.transpose == transpose
        assert hit.tempo == pytest.approx(tempo, rel=0.05)


@pytest.mark.parametrize(
    ("number", "instrument", "transpose", "tempo"),
    [(0, "piano", 0, 1), (1, "organ", 5, 1.2), (2, "strings", -3, 0.75), (3, "piano", -14, 1.38)],
)
def test_a_phrase_is_found_at_every_repeat(library, planted, number, instrument, transpose, tempo):
    song = planted[number]
    notes = vary(song.composition.phrase, transpose=transpose, tempo=tempo)
    hits = library.search(play(notes, instrument), sample_rate=RATE)
    assert_every_repeat_found(hits, song, transpose=transpose, tempo=tempo)


def test_a_midi_phrase_with_a_lead_in_is_found(library, planted, write_phrase, tmp_path):
    notes = vary(planted[1].composition.phrase, transpose=2, tempo=0.9, delay=4)
    hits = library.search(write_phrase(tmp_path / "phrase.mid", notes))
    assert_every_repeat_found(hits, planted[1], transpose=2, tempo=0.9)


def test_a_phrase_that_is_out_of_tune_is_found(library, planted):
    thirty_cents_sharp = 2 ** (30 / 1200)
    samples = play(planted[0].composition.phrase)
    hits = library.search(samples, sample_rate=RATE * thirty_cents_sharp)
    assert_every_repeat_found(hits, planted[0], tempo=thirty_cents_sharp)


@pytest.mark.parametrize("seed", [200, 201, 202])
def test_an_absent_phrase_gets_only_guesses(library, seed):
    hits = library.search(play(compose(seed).phrase), sample_rate=RATE)
    assert len(hits) == 5
    assert not any(hit.confident for hit in hits)


def test_a_wider_tempo_range_finds_a_much_faster_phrase(library, planted):
    samples = play(vary(planted[0].composition.phrase, tempo=1.8))
    hits = library.search(samples, sample_rate=RATE, tempo=(0.5, 2))
    assert_every_repeat_found(hits, planted[0], tempo=1.8)


def test_single_values_fix_the_tempo_and_key(library, planted, riff):
    assert_every_repeat_found(library.search(riff, tempo=1, transpose=0), planted[0])


def test_hits_keep_to_the_ranges_given(library, riff):
    hits = library.search(riff, tempo=(1.2, 1.4), transpose=(2, 4), top=10)
    assert hits
    assert all(1.2 <= hit.tempo <= 1.4 and 2 <= hit.transpose <= 4 for hit in hits)


def test_a_cut_from_a_song_finds_the_other_repeats_but_not_itself(library, planted):
    song = planted[0]
    start, *others = song.composition.phrase_starts
    hits = library.search(
        song.path, start=start, end=start + song.composition.phrase[-1].end, top=2
    )
    assert {hit.song for hit in hits} == {song.path}
    assert sorted(hit.start for hit in hits) == pytest.approx(others, abs=TOLERANCE_S)


def test_silence_is_refused_by_name(library):
    with pytest.raises(qbp.PhraseError, match=r"^array 0: "):
        library.search(np.zeros(3 * RATE), sample_rate=RATE)
