"""Large libraries are searched in shards and in two passes. Small ones are made to do the same."""

import sqlite3
import weakref
from contextlib import closing

import numpy as np
import pytest

from qbp.audio.composer import compose
from qbp.audio.synth import render
from qbp.features.analysis import analyse
from qbp.features.settings import FRAME_RATE, SAMPLE_RATE
from qbp.features.summary import summarise
from qbp.runtime.pools import StreamingPool, ThreadPool
from qbp.runtime.shelf import Shelf
from qbp.search import pipeline as pipeline_module
from qbp.search.candidates import mix_scan, note_sums, shards
from qbp.search.judge.candidate import best_places
from qbp.search.phrase.readings import transcribe
from qbp.search.pipeline import Pipeline
from qbp.search.plan import COARSE_PASS, LOOSE_RHYTHM, STEADY, Effort
from qbp.types import Limits, Phrase

N_SONGS, N_SHARDS, N_FRAMES = 12, 3, 6000


class Noise:
    """Songs of random activations, one of which holds a phrase."""

    def __init__(self, phrase, song_id, frame):
        rng = np.random.default_rng(0)
        notes = rng.integers(0, 250, (N_SONGS, 3, 72, N_FRAMES // 4), np.uint8)
        songs = np.where(notes < 16, notes, 0).repeat(4, axis=-1)
        window = songs[song_id, ..., frame : frame + phrase.shape[-1]]
        np.maximum(window, phrase, out=window)
        self.durations = dict.fromkeys(range(N_SONGS), N_FRAMES / FRAME_RATE)
        self.features = {"activations": songs, "summary": list(map(summarise, songs))}
        self.features["lead"] = np.zeros((N_SONGS, 5, N_FRAMES), np.uint8)

    def read_windows(self, feature, windows):
        found = []
        for song_id, start, stop in windows:
            song = self.features[feature][song_id]
            inside = song[..., max(start, 0) : stop]
            window = np.zeros((*song.shape[:-1], stop - start), song.dtype)
            window[..., max(-start, 0) :][..., : inside.shape[-1]] = inside
            found.append(window)
        return found


@pytest.fixture(scope="module")
def samples():
    notes = compose(100).phrase
    return render(notes, "piano", sample_rate=SAMPLE_RATE)[: round(notes[-1].end * SAMPLE_RATE)]


@pytest.fixture(scope="module")
def heard(samples):
    return transcribe(Phrase(samples))


@pytest.fixture(scope="module")
def stored(samples):
    """The phrase's activations, two semitones higher."""
    return np.roll(analyse([samples]).arrays["activations"], 2, axis=1)


@pytest.fixture
def strides(monkeypatch):
    """Make the library count as large, and list each pass's stride and number of starts."""
    monkeypatch.setattr(pipeline_module, "TWO_PASS_HOURS", 0)
    monkeypatch.setattr(shards, "SHARD_HOURS", 1.01 * N_SONGS * N_FRAMES / FRAME_RATE / 10800)
    monkeypatch.setattr(shards, "N_PLACES", 2 * N_SHARDS)
    passes = []

    def slide(summary, firsts, plan):
        passes.append((plan.stride, len(firsts) * plan.tile * plan.stride / summary.shape[-1]))
        return note_sums.slide(summary, firsts, plan)

    monkeypatch.setattr(mix_scan, "slide", slide)
    return passes


@pytest.mark.parametrize(
    ("song_id", "share"),
    [(4, 0.37), (4, 0), (4, 1), (0, 0), (N_SONGS - 1, 1)],
    ids=["middle", "song's start", "song's end", "shard's start", "shard's end"],
)
def test_two_passes_over_shards_find_a_planted_phrase(heard, stored, strides, song_id, share):
    frame = round(share * (N_FRAMES - stored.shape[-1]))

    pipeline = Pipeline(Noise(stored, song_id, frame), ThreadPool())
    best = pipeline.candidates([heard], Limits(), STEADY)[0]

    assert (best.song_id, best.shift) == (song_id, 2)
    assert best.start == pytest.approx(frame / FRAME_RATE, abs=0.15)
    assert best.tempo == pytest.approx(1, abs=0.03)
    assert sorted(stride for stride, _ in strides) == [1] * N_SHARDS + [2] * N_SHARDS
    assert max(visited for stride, visited in strides if stride == 1) < 0.2


def test_a_streaming_pool_finds_the_same_and_holds_no_shard(heard, stored, strides, monkeypatch):
    songs, alive, build = Noise(stored, 4, 2000), weakref.WeakSet(), shards.Summaries

    def tracked(*arguments):
        alive.add(made := build(*arguments))
        return made

    def places_and_kept(pool):
        pipeline = Pipeline(songs, pool)
        found = pipeline.candidates([heard], Limits(), STEADY)
        return [(c.song_id, c.start, c.score) for c in found], len(alive)

    monkeypatch.setattr(shards, "Summaries", tracked)
    expected, n_kept = places_and_kept(ThreadPool())
    assert n_kept == N_SHARDS
    assert places_and_kept(StreamingPool()) == (expected, 0)


def test_a_coarse_pass_that_finds_the_phrase_ends_the_search(heard, stored, strides):
    rounds = COARSE_PASS._replace(least_hours=0.1), *STEADY[1:]

    def passes_and_best(songs, limits, depth=1):
        strides.clear()
        found = Pipeline(songs, ThreadPool(), depth=depth).candidates([heard], limits, rounds)
        return [stride for stride, _ in strides].count(1) // N_SHARDS, found[0]

    songs, own_place = Noise(stored, 4, 2000), (4, 2000 / FRAME_RATE, 2200 / FRAME_RATE)
    n_passes, best = passes_and_best(songs, Limits())
    assert (n_passes, best.song_id) == (1, 4)
    # Finding where the phrase was cut from is no reason to stop.
    assert passes_and_best(songs, Limits(excluded=(own_place,)))[0] == 2
    passes_and_best(songs, Limits(), depth=2)
    assert len(strides) == 2 * N_SHARDS


def test_rounds_share_their_first_pass_and_find_what_they_would_alone(heard, stored, strides):
    pipeline = Pipeline(Noise(0 * stored, 4, 2000), ThreadPool())
    rounds = COARSE_PASS._replace(least_hours=0), STEADY[-1]
    shared = pipeline.candidates([heard], Limits(), rounds)
    assert [stride for stride, _ in strides].count(2) == N_SHARDS
    alone = best_places(c for each in rounds for c in pipeline.ranked([heard], Limits(), each))
    assert [(c.song_id, c.start, c.odds) for c in shared] == [
        (c.song_id, c.start, c.odds) for c in alone
    ]


def test_the_coarse_loose_scan_finds_a_planted_phrase(heard, stored):
    limits, songs = Limits(any_rhythm=True), Noise(stored, 7, 3000)
    coarse = LOOSE_RHYTHM._replace(effort=Effort(0.05, 1, coarse=True))
    best = Pipeline(songs, ThreadPool()).candidates([heard], limits, [coarse])[0]
    assert (best.song_id, best.start) == (7, pytest.approx(3000 / FRAME_RATE, abs=0.3))


def test_the_next_process_maps_the_shards_whose_songs_have_not_changed(
    own_library, planted, riff, run_qbp, tmp_path, monkeypatch
):
    monkeypatch.setattr(shards, "SHELF_HOURS", 0)
    reads, read = [], shards.Summaries._read_mix
    monkeypatch.setattr(shards.Summaries, "_read_mix", lambda own: reads.append(1) or read(own))

    def answer_and_reads():
        reads.clear()
        return run_qbp("query", riff, "--top", 9, "--format", "jsonl").stdout, len(reads)

    answer, n_reads = answer_and_reads()
    assert ("first.flac" in answer, n_reads > 1) == (True, True)
    assert answer_and_reads() == (answer, 0)
    cut_short = next(tmp_path.glob("cache/shards/**/*-mix.npy"))
    cut_short.write_bytes(cut_short.read_bytes()[:999])
    assert answer_and_reads() == (answer, 1)
    own_library.remove(planted[0].path)
    without, n_reads = answer_and_reads()
    assert ("first.flac" in without, n_reads <= 1) == (False, True)
    own_library.add(planted[0].path)
    assert answer_and_reads() == (answer, 1)
    with closing(sqlite3.connect(own_library.path)) as index, index:
        index.execute("UPDATE songs SET analyser = 'other' WHERE id = 1")
    assert answer_and_reads() == (answer, 1)
    assert all(len(list(part.iterdir())) == 1 for part in tmp_path.glob("cache/shards/*/*"))


def test_a_shelf_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert Shelf.under(tmp_path / "file", "key").get("ones", lambda: np.ones(2)).tolist() == [1, 1]


def test_two_passes_agree_with_one_at_every_offset_in_a_region(heard, stored):
    one, two = (mix_scan.make_probe(heard, Limits(), coarse=each) for each in (False, True))
    songs = Noise(stored, 0, 2000)
    whole = songs.features["summary"][0]
    for offset in range(note_sums.STRIP):
        songs.features["summary"][0] = whole[..., offset:]
        one_song = shards.Summaries(songs, [0], Shelf())
        expected, found = (mix_scan.scan(one_song, probe, 1) for probe in (one, two))
        assert found.score == expected.score
        assert found.frame == pytest.approx(2000 - 2 * offset, abs=5)


def test_more_shifts_than_fit_beside_a_total_are_told_apart():
    summary = np.zeros((2, 12, 400), np.int8)
    summary[:, 7, 50:300] = 63
    notes = np.array([[0, 4 * i, 4 * i + 4, 1, 1] for i in range(note_sums.MOST_NOTES)], float)
    shifts = np.where(np.arange(40) == 35, 7, 0)
    plan = note_sums.make_plan(notes, np.array([1.0, 1.2]), shifts, note_sums.STRIP)

    scores, _, variants = note_sums.slide(summary, np.array([0]), plan)

    assert variants[scores.argmax()] == 2 * 35
