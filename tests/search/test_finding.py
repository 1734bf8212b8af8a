"""The default method, from end to end, on songs whose phrases are known."""

import numpy as np
import pytest
import soundfile

import qbp
from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.notation.notes import Note
from qbp.search.phrase.readings import transcribe
from tests.conftest import PlantedSong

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
    assert len({hit.song for hit in hits}) == len(hits) == 4
    assert not any(hit.confident or hit.song_confidence >= 0.5 for hit in hits)


def test_a_wider_tempo_range_finds_a_much_faster_phrase(library, planted):
    samples = play(vary(planted[0].composition.phrase, tempo=2.2))
    hits = library.search(samples, sample_rate=RATE, tempo=(0.5, 2.5))
    assert_every_repeat_found(hits, planted[0], tempo=2.2)


def test_single_values_fix_the_tempo_and_key(library, planted, riff):
    assert_every_repeat_found(library.search(riff, tempo=1, transpose=0), planted[0])


def test_hits_keep_to_the_ranges_given(library, riff):
    hits = library.search(riff, tempo=(1.2, 1.4), transpose=(2, 4), top=10)
    assert hits
    assert all(1.2 <= hit.tempo <= 1.4 and 2 <= hit.transpose <= 4 for hit in hits)


def test_a_cut_from_a_song_finds_the_other_repeats_but_not_itself(library, planted):
    song = planted[0]
    start, *others = song.composition.phrase_starts
    hits = library.search(song.path, start=start, end=start + song.composition.phrase[-1].end)
    assert {hit.song for hit in hits} == {song.path}
    # A cut is a whole mix, so a place that has only its bass and chords may be listed too.
    is_found = [any(abs(hit.start - t) < TOLERANCE_S for hit in hits) for t in (start, *others)]
    assert is_found == [False, True, True]


def test_the_place_of_a_cut_is_no_rival_to_its_repeats(library, planted):
    song = planted[2]
    start, *others = song.composition.phrase_starts
    hits = library.search(song.path, start=start, end=start + song.composition.phrase[-1].end)
    assert sorted(hit.start for hit in hits) == pytest.approx(others, abs=TOLERANCE_S)
    assert all(hit.confident for hit in hits)


def test_silence_is_refused_by_name(library):
    with pytest.raises(qbp.PhraseError, match=r"^array 0: "):
        library.search(np.zeros(3 * RATE), sample_rate=RATE)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_the_times_are_the_notes_whatever_surrounds_them(library, planted, noise):
    phrase = planted[0].composition.phrase
    stray = Note(1, 1.25, 50)
    samples = np.pad(play([stray, *vary(phrase, delay=14)]), (0, 15 * RATE))
    samples += noise * samples.max() * np.random.default_rng(0).normal(size=len(samples))
    assert_every_repeat_found(library.search(samples, sample_rate=RATE), planted[0])


def test_a_riff_that_plays_twelve_times_gives_twelve_hits(tmp_path, in_process):
    song = PlantedSong(tmp_path / "loop.flac", compose(7, n_sections=13, n_repeats=12))
    soundfile.write(song.path, song.composition.mix(RATE), RATE)
    with qbp.Library() as library:
        library.add(song.path, jobs=1)
        hits = library.search(play(song.composition.phrase), sample_rate=RATE)
    assert_every_repeat_found(hits, song)


def hum(notes, rng):
    """A voice between two keys, that sinks, trembles and misses every note a little."""
    time = np.arange(int(notes[-1].end * RATE)) / RATE
    number = np.searchsorted([note.start for note in notes], time, "right") - 1
    pitch = np.array([note.pitch + rng.normal(0.5, 0.25) for note in notes])[number]
    pitch += 0.25 * np.sin(35 * time) - 0.05 * time
    phase = 2 * np.pi * np.cumsum(440 * 2 ** ((pitch - 69) / 12)) / RATE
    left = np.array([note.end for note in notes])[number] - time
    return 0.3 * np.clip(40 * left, 0, 1) * sum(np.sin(k * phase) / k**1.5 for k in range(1, 7))


def test_a_hummed_phrase_is_heard_as_sung_and_found(library, planted):
    song = planted[2]
    samples = hum(vary(song.composition.phrase, transpose=-14), np.random.default_rng(0))
    assert transcribe(qbp.Phrase(samples.astype(np.float32))).is_sung
    assert not transcribe(qbp.Phrase(play(song.composition.phrase))).is_sung
    hits = library.search(samples, sample_rate=RATE)
    assert {(hit.song, hit.confident) for hit in hits} == {(song.path, True)}
    starts = sorted(hit.start for hit in hits)
    assert starts == pytest.approx(song.composition.phrase_starts, abs=TOLERANCE_S)


@pytest.mark.parametrize(
    "samples",
    [np.random.default_rng(0).normal(0, 0.1, 5 * RATE), play([Note(0, 5, 60)], "strings")],
    ids=["noise", "one held note"],
)
def test_a_sound_without_melody_is_refused(library, samples):
    with pytest.raises(qbp.PhraseError, match="too little melody"):
        library.search(samples, sample_rate=RATE)


def test_drums_get_no_confident_hit(library, planted):
    drums = planted[0].composition.parts[-1]
    (result,) = library.search_many(play(drums.notes[:40], drums.instrument), sample_rate=RATE)
    assert not any(hit.confident for hit in result.hits)


def test_hits_do_not_depend_on_the_batch(library, planted, riff):
    other = play(planted[1].composition.phrase)
    results = list(library.search_many([other, riff, other], sample_rate=RATE, top=8))
    assert results[1].hits == library.search(riff, top=8)
