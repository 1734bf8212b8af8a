"""Large libraries are prefiltered in shards. Small ones are made to do the same."""

import sqlite3
import sys
import weakref
from contextlib import closing

import numpy as np
import pytest

from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.cli import main
from qbp.features.analysis import analyse
from qbp.features.settings import FRAME_RATE, SAMPLE_RATE
from qbp.features.summary import summarise
from qbp.runtime.array_cache import ArrayCache
from qbp.runtime.pools import StreamingPool, ThreadPool
from qbp.search import lookups
from qbp.search import pipeline as pipeline_module
from qbp.search.align.alignment import View
from qbp.search.candidates import mix_scan, note_sums, patterns, prefilter, shards
from qbp.search.judge.candidate import best_places
from qbp.search.phrase.readings import read_phrase, transcribe
from qbp.search.pipeline import Pipeline
from qbp.search.plan import LOOSE_RHYTHM, PHRASE, STEADY, Effort
from qbp.types import Limits, Phrase
from tests.support.singing import in_voice_range, sing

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
def n_passed(monkeypatch):
    """Make the library count as large, and list the number of places that each prefilter passed."""
    monkeypatch.setattr(pipeline_module, "PREFILTER_HOURS", 0)
    monkeypatch.setattr(shards, "SHARD_HOURS", 1.01 * N_SONGS * N_FRAMES / FRAME_RATE / 10800)
    monkeypatch.setattr(shards, "N_PLACES", 2 * N_SHARDS)
    passed, prefilter = [], lookups.prefilter

    def counted(*arguments):
        passed.append(len((prefiltered := prefilter(*arguments)).frame))
        return prefiltered

    monkeypatch.setattr(lookups, "prefilter", counted)
    return passed


def at_any_size(rounds):
    return [each._replace(hours=(0, np.inf)) for each in rounds]


@pytest.mark.parametrize(
    ("song_id", "share"),
    [(4, 0.37), (4, 0), (4, 1), (0, 0), (N_SONGS - 1, 1)],
    ids=["middle", "song's start", "song's end", "shard's start", "shard's end"],
)
def test_a_planted_phrase_is_among_the_few_places_that_are_prefiltered(
    heard, stored, n_passed, song_id, share
):
    frame = round(share * (N_FRAMES - stored.shape[-1]))

    pipeline = Pipeline(Noise(stored, song_id, frame), ThreadPool())
    best = pipeline.candidates([heard], Limits(), STEADY)[0]

    assert (best.song_id, best.shift) == (song_id, 2)
    assert best.start == pytest.approx(frame / FRAME_RATE, abs=0.15)
    assert best.tempo == pytest.approx(1, abs=0.03)
    assert 0 < max(n_passed) < 10


def test_a_streaming_pool_finds_the_same_and_holds_no_shard(heard, stored, n_passed, monkeypatch):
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


def test_a_phrase_that_was_cut_from_one_song_is_found_in_another(heard, stored, n_passed):
    songs, other = Noise(stored, 4, 2000), Noise(stored, 9, 500)
    for name in ("activations", "summary"):
        songs.features[name][9] = other.features[name][9]
    limits = Limits(excluded=((4, 2000 / FRAME_RATE, 2200 / FRAME_RATE),))
    best = Pipeline(songs, ThreadPool()).candidates([heard], limits, at_any_size(STEADY))[0]
    assert (best.song_id, best.start) == (9, pytest.approx(500 / FRAME_RATE, abs=0.15))


def test_rounds_that_share_the_prefilter_find_what_they_would_alone(heard, stored, n_passed):
    pipeline, rounds = Pipeline(Noise(0 * stored, 4, 2000), ThreadPool()), at_any_size(STEADY[:2])
    shared = pipeline.candidates([heard], Limits(), rounds)
    alone = best_places(c for each in rounds for c in pipeline.ranked([heard], Limits(), each))
    assert [(c.song_id, c.start, c.odds) for c in shared] == [
        (c.song_id, c.start, c.odds) for c in alone
    ]


def test_the_prefilter_finds_a_planted_phrase_with_a_loose_rhythm(heard, stored, n_passed):
    limits, songs = Limits(any_rhythm=True), Noise(stored, 7, 3000)
    best = Pipeline(songs, ThreadPool()).candidates([heard], limits, [LOOSE_RHYTHM])[0]
    assert (best.song_id, best.shift) == (7, 2)
    assert best.start == pytest.approx(3000 / FRAME_RATE, abs=0.3)


@pytest.mark.parametrize("transpose", [0, 5, -1])
def test_the_prefilter_finds_a_sung_line_among_others(n_passed, transpose):
    tunes = [in_voice_range(compose(seed).phrase) for seed in range(100, 104)]
    songs = Noise(np.zeros((3, 72, 1), np.uint8), 0, 0)
    for song_id, tune in enumerate(tunes):
        line = analyse([sing(tune, song_id)]).arrays["lead"]
        songs.features["lead"][song_id, :, 900 : 900 + line.shape[1]] = line
    asked = read_phrase(Phrase(sing(vary(tunes[2], transpose=transpose, tempo=1.15), 9)))[-1]
    lookup = lookups.Lookup(asked, View.LEAD, Limits(), Effort(1, 1, prefiltered=True))

    ((best, *_),) = Pipeline(songs, ThreadPool()).aligned([lookup])

    assert (best.song_id, best.shift) == (2, -transpose)
    assert best.start == pytest.approx(900 / FRAME_RATE, abs=0.6)


def test_the_first_answer_comes_before_the_last(library, riff, monkeypatch):
    monkeypatch.setattr(pipeline_module, "PHRASE", at_any_size(PHRASE))
    early, results = [], []
    hits = library.search(riff, so_far=early.append)
    assert early[0][0].song == hits[0].song
    assert hits == library.search(riff)
    list(library.search_many([riff], so_far=results.append))
    assert [(result.query, result.hits) for result in results] == [(str(riff), e) for e in early]
    with pytest.raises(ZeroDivisionError):
        library.search(riff, so_far=lambda _: 1 / 0)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_shows_the_first_answer(library, riff, monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(pipeline_module, "PHRASE", at_any_size(PHRASE))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    main(["query", str(riff), "--index", str(library.path)], standalone_mode=False)
    printed, shown = capsys.readouterr()
    assert ("So far:" in shown, "First Light, at 0:" in shown) == (is_terminal, is_terminal)
    assert ("So far:" in printed, "First Light" in printed) == (False, True)


def test_the_next_process_maps_the_shards_whose_songs_have_not_changed(
    own_library, planted, riff, run_qbp, tmp_path, monkeypatch
):
    monkeypatch.setattr(shards, "CACHED_HOURS", 0)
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


def test_packed_summaries_are_within_a_quarter_of_a_deviation(stored):
    exact, packed = (
        shards.Summaries(Noise(stored, 0, 9), [0], ArrayCache(), p) for p in (False, True)
    )
    assert np.abs(packed.mix - exact.mix.clip(max=56)).max() == 4


def test_an_array_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert ArrayCache.under(tmp_path / "file", "key").get("ones", lambda: np.ones(2)).tolist() == [
        1,
        1,
    ]


def test_the_prefilter_leads_to_the_full_scans_best_place_at_every_offset(heard, stored):
    full, near = (mix_scan.make_probe(heard, Limits(), prefiltered=each) for each in (False, True))
    songs, pattern = Noise(stored, 0, 2000), patterns.mix_pattern(heard, Limits())
    summary = songs.features["summary"][0]
    for offset in range(32):
        songs.features["summary"][0] = summary[..., offset:]
        one_song = shards.Summaries(songs, [0], ArrayCache())
        prefiltered = prefilter.prefilter(patterns.mix_table(one_song.mix), pattern, 2)
        expected, found = (
            mix_scan.scan(one_song, full, 1),
            mix_scan.scan(one_song, near, 1, prefiltered),
        )
        assert (found.score, found.key) == (expected.score, expected.key)
        assert found.frame == pytest.approx(2000 - 2 * offset, abs=5)


def test_more_shifts_than_fit_beside_a_total_are_told_apart():
    summary = np.zeros((2, 12, 400), np.int8)
    summary[:, 7, 50:300] = 63
    notes = np.array([[0, 4 * i, 4 * i + 4, 1, 1] for i in range(note_sums.MOST_NOTES)], float)
    shifts = np.where(np.arange(40) == 35, 7, 0)
    plan = note_sums.make_plan(notes, np.array([1.0, 1.2]), shifts, note_sums.STRIP)

    scores, _, variants = note_sums.slide(summary, plan)

    assert variants[scores.argmax()] == 2 * 35
