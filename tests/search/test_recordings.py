"""The very sound of a song: cuts, samples, loops and drum breaks."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

import qbp
from qbp.audio.composer import compose
from qbp.explain.study import Study
from qbp.features.peaks import LOWEST_BIN, PER_SECOND, Peaks, find_peaks
from qbp.search.candidates import landmarks
from qbp.search.judge.recording import Sample
from qbp.search.related.loops import sampled_passages
from qbp.search.verify import likeness
from qbp.types import Phrase

RATE, BREAK_S, LOOP_S, N_TURNS = 22050, 4, 2.5, 6


def cut(samples, start, end):
    return samples[round(start * RATE) : round(end * RATE)]


def sped(samples, speed):
    return soxr.resample(samples, speed * RATE, RATE)


def level(samples, decibels=0):
    return 0.05 * 10 ** (decibels / 20) * samples / samples.std()


def drum_break(seed):
    """Bursts of filtered noise, each its own, on an uneven grid."""
    rng, sound = np.random.default_rng(seed), np.zeros((BREAK_S + 1) * RATE)
    for step in rng.choice(8 * BREAK_S, 18, replace=False):
        low, high = [(40, 250), (200, 6000), (3000, 10000)][rng.integers(3)]
        noise = signal.sosfilt(
            signal.butter(2, [low, high], "band", fs=RATE, output="sos"), rng.normal(size=RATE // 2)
        )
        decay = np.exp(-np.arange(len(noise)) / RATE / rng.uniform(0.02, 0.06))
        sound[step * RATE // 8 :][: len(noise)] += rng.uniform(0.4, 1) * level(noise) * decay
    return cut(sound + 1e-4 * rng.normal(size=len(sound)), 0, BREAK_S).astype(np.float32)


def looping(loop, seed, decibels):
    """A song in which the loop starts after three seconds."""
    turns = np.pad(np.tile(level(loop, decibels), N_TURNS), 3 * RATE)
    return turns + level(np.resize(compose(seed).mix(RATE), len(turns)))


@pytest.fixture(scope="module")
def record(planted):
    return soundfile.read(planted[1].path, dtype="float32")[0]


@pytest.fixture(scope="module")
def sampling(library, record, tmp_path_factory):
    """The usual songs, one that loops the second of them faster, and one that loops a break."""
    folder = tmp_path_factory.mktemp("sampling").resolve()
    soundfile.write(folder / "loop.wav", looping(sped(cut(record, 9, 9 + LOOP_S), 1.1), 7, 4), RATE)
    soundfile.write(folder / "break.wav", looping(sped(drum_break(0), 0.94), 8, 0), RATE)
    with qbp.Library(shutil.copy(library.path, folder / "library.db")) as own:
        own.add(folder, jobs=1)
        yield own


@pytest.mark.parametrize("speed", [0.76, 1, 1.06, 1.38])
def test_a_sample_under_other_music_gives_its_speed_and_its_pitch(library, planted, record, speed):
    sample = cut(sped(cut(record, 14, 24), speed), 0, 6)
    phrase = level(sample, 4) + level(cut(compose(9).mix(RATE), 5, 11))
    early = []

    hits = library.search(phrase, sample_rate=RATE, so_far=early.append)

    assert early[0][0].same_recording
    (hit,) = (hit for hit in hits if hit.same_recording and abs(hit.start - 14) < 0.1)
    assert (hit.song, hit.confident) == (planted[1].path, True)
    assert hit.tempo == pytest.approx(speed, abs=0.01)
    assert hit.cents == pytest.approx(1200 * np.log2(speed), abs=15)


def test_a_replayed_part_is_not_the_same_recording(library, planted, riff):
    hits = library.search(riff, top=20)
    assert (hits[0].song, hits[0].confident) == (planted[0].path, True)
    assert {(hit.same_recording, hit.cents) for hit in hits} == {(False, None)}


def test_limits_and_the_cuts_own_place_hold_for_samples_too(library, planted, record):
    faster = sped(cut(record, 14, 21), 1.2)
    for limit in ({"tempo": 1}, {"transpose": 0}):
        assert not any(h.same_recording for h in library.search(faster, sample_rate=RATE, **limit))
    assert all(abs(h.start - 14) > 2 for h in library.search(planted[1].path, start=14, end=20))


def test_a_break_is_found_at_every_turn_under_other_parts(sampling):
    hits = sampling.search(drum_break(0), sample_rate=RATE)
    assert {(hit.song.name, hit.same_recording) for hit in hits} == {("break.wav", True)}
    starts = 3 + BREAK_S / 0.94 * np.arange(N_TURNS)
    assert sorted(hit.start for hit in hits) == pytest.approx(starts, abs=0.15)


def test_other_drums_find_nothing_and_noise_and_silence_are_refused(sampling):
    assert not any(hit.confident for hit in sampling.search(drum_break(1), sample_rate=RATE))
    for sound in (np.random.default_rng(0).normal(0, 0.1, 4 * RATE), np.zeros(4 * RATE)):
        with pytest.raises(qbp.PhraseError, match="too little melody"):
            sampling.search(sound, sample_rate=RATE)


def test_a_hit_without_pitches_is_drawn_and_heard_and_says_what_it_lacks(sampling, monkeypatch):
    def no_notes(_):
        raise qbp.PhraseError("has too little melody")

    (hit, *_), phrase = sampling.search(drum_break(0), sample_rate=RATE), Phrase(drum_break(0))
    monkeypatch.setattr("qbp.explain.alignment.read_phrase", no_notes)
    study = Study(sampling, phrase, hit)
    assert study.explanation().picture.start < hit.start < study.explanation().picture.end
    assert study.sound("overlay").samples.shape == study.sound("mix").samples.shape
    for needs_notes in (study.notes, lambda: study.sound("part")):
        with pytest.raises(qbp.PhraseError, match="has no pitches"):
            needs_notes()


def test_related_lists_a_loop_once_with_its_count_in_both_directions(sampling, planted, run_qbp):
    loop = sampling.path.with_name("loop.wav")
    turns = pytest.approx((3, 3 + N_TURNS * LOOP_S / 1.1), abs=0.6)

    there = sampling.related(loop, only=planted[1].path)[0]
    passage = max(there.passages, key=lambda passage: passage.repeats)
    assert (there.confident, passage.same_recording, passage.repeats) == (True, True, N_TURNS)
    assert (passage.query_start, passage.query_end) == turns
    assert (passage.tempo, passage.cents) == pytest.approx((1.1, 165), rel=0.08)

    table = run_qbp("related", planted[1].path, "--only", loop, "--index", sampling.path).stdout
    assert "the same recording, at 0.91 times the speed and 1" in table
    assert f"cents lower, looped {N_TURNS} times" in table


def test_the_command_says_so_over_several_indexes(library, sampling, record, tmp_path, run_qbp):
    soundfile.write(tmp_path / "cut.wav", cut(record, 14, 20), RATE)
    query = "query", tmp_path / "cut.wav", "--index", sampling.path
    assert "      the same recording\n" in run_qbp(*query).stdout
    one, two = (
        run_qbp(*query, *more, "--format", "json") for more in ((), ("--index", library.path))
    )
    assert json.loads(one.stdout)[0]["hits"][0]["same_recording"]
    assert one.stdout == two.stdout


def test_an_earlier_index_is_searched_as_before_until_it_is_refreshed(
    own_library, record, in_process, monkeypatch, caplog
):
    with closing(sqlite3.connect(own_library.path)) as index, index:
        index.execute("DELETE FROM arrays WHERE feature IN ('peaks', 'attacks')")
        index.execute("UPDATE songs SET analyser = substr(analyser, 1, instr(analyser, '+') - 1)")
    hits = own_library.search(cut(record, 14, 20), sample_rate=RATE)
    assert (hits[0].confident, any(hit.same_recording for hit in hits)) == (True, False)
    assert "qbp index --refresh" in caplog.text

    monkeypatch.delattr("qbp.indexing.refresh.derive")  # The networks need not run again.
    assert len(own_library.add().refreshed) == 4
    assert own_library.search(cut(record, 14, 20), sample_rate=RATE)[0].same_recording


def test_the_peaks_are_the_highest_local_maxima_of_each_second():
    codes = np.random.default_rng(0).integers(40, 44, (285, 1000)).astype(np.uint8)
    planted = [(t, 10 + 17 * (t // 5 % 12)) for t in range(20, 980, 5)]
    for frame, row in planted:
        codes[LOWEST_BIN + row, frame : frame + 2] = 70
    frame, row, rank = Peaks.unpacked(find_peaks(codes))
    strong = set(zip(frame[rank < 5].tolist(), row[rank < 5].tolist(), strict=True))
    assert len(strong & set(planted)) > 0.85 * len(planted)
    assert np.bincount(frame // 22).max() <= PER_SECOND
    assert not len(find_peaks(np.zeros((285, 100), np.uint8)))


def test_a_triple_has_the_same_shape_when_it_is_faster_and_higher():
    frames, bins, ranks = np.array([0, 10, 24]), np.array([50, 57, 41]), np.zeros(3, int)
    (own,), (moved,) = (
        landmarks._triples(*peaks, ranks, 3) for peaks in ((frames, bins), (frames // 2, bins + 9))
    )
    assert (own[0], own[1:].tolist(), moved[1:].tolist()) == (moved[0], [0, 50, 24], [0, 59, 12])


def test_a_cell_needs_the_votes_of_different_moments():
    one, other = (time << 18 | 35 << 12 | 32 << 6 for time in (100, 900))
    votes = np.array([one | moment for moment in (0, 1, 2, 11, 60)] + [other | 5] * 9)
    ((moments, *cell),) = landmarks._tally(votes, 4).tolist()
    assert (moments.bit_count(), cell) == (5, [400, 3, 0])


def test_the_likeness_is_the_correlation_with_the_other_texture_laid_on():
    own, other = np.random.default_rng(0).normal(size=(2, 60, 40)).astype(np.float32)
    overlay = likeness.Overlay(3.3, 1.2, -2.6)
    laid = likeness._between(
        likeness._between(other, 3.3 + 1.2 * np.arange(30)).T, np.arange(37) + 2.6
    )
    wanted, found = own[:30, :37].ravel(), laid.T.ravel()
    expected = wanted @ found / np.linalg.norm(wanted) / np.linalg.norm(found)
    assert likeness.likeness(own, other, overlay, range(30)) == pytest.approx(expected, abs=1e-5)


def test_a_copy_of_repetitive_music_is_no_loop():
    whole = Sample(0, 80, 0, 80, 0, 9, song_id=1, tempo=1)
    bars = [Sample(0, 8, delay, delay + 8, 0, 3, song_id=1, tempo=1) for delay in (0.5, 4, 60)]
    (passage,) = sampled_passages([whole, *bars])
    assert (passage.start, passage.end, passage.repeats) == (0, 80, 1)
