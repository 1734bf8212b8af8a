"""The lead line: hearing it, finding a voice by it, and libraries that do not have it yet."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import soundfile

import qbp
from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.explain.study import Study
from qbp.features import lead
from qbp.features.analysis import analyse
from qbp.features.settings import HOP, LOWEST_PITCH
from qbp.library.internal import songs_view
from qbp.library.phrases import Cut, load_phrase
from qbp.runtime.pools import ThreadPool
from qbp.search.align.alignment import View
from qbp.search.phrase.readings import read_phrase
from qbp.search.pipeline import Pipeline
from qbp.search.plan import FULL_PASS
from tests.support.paths import ROOT
from tests.support.singing import (
    RATE,
    band_of,
    contour,
    in_voice_range,
    over,
    sing,
    sung_song,
    whistle,
)

SPEECH = ROOT.parent / "shared/data/solo"


@pytest.fixture(scope="module")
def sung(tmp_path_factory):
    """A library of three sung songs, and their compositions by path."""
    folder, songs = tmp_path_factory.mktemp("sung").resolve(), {}
    for seed in range(300, 303):
        songs[folder / f"{seed}.flac"], mix = sung_song(seed)
        soundfile.write(folder / f"{seed}.flac", 0.9 * mix / np.abs(mix).max(), RATE)
    with qbp.Library(folder / "library.db") as library:
        library.add(list(songs), jobs=1)
        yield library, songs


@pytest.fixture
def first(sung):
    return next(iter(sung[1].items()))


def attempt(song, **changes):
    return vary(in_voice_range(song.phrase), **changes)


def assert_found(hits, path, song):
    assert (hits[0].song, hits[0].song_confidence > 0.8) == (path, True)
    assert min(abs(hits[0].start - start) for start in song.phrase_starts) < 0.4


def best_in_lead_lines(library, samples):
    pipeline = Pipeline(songs_view(library), ThreadPool())
    found = pipeline.ranked(read_phrase(qbp.Phrase(samples)), qbp.Limits(), FULL_PASS)
    return next(candidate for candidate in found if candidate.view == View.LEAD)


def test_the_lead_line_follows_the_voice_and_not_the_band():
    song, mix = sung_song(300)
    pitch, loudness, _ = contour(
        in_voice_range(song.parts[0].notes), np.random.default_rng(300), 0.2
    )
    line, sings = analyse([mix]).arrays["lead"], loudness[::HOP] > 0.9
    right = np.abs(lead.roll_rows(line[lead.PITCH]) + LOWEST_PITCH - pitch[::HOP]) < 0.6
    assert (right & (line[lead.STRENGTH] > 10))[sings].mean() > 0.7
    assert (analyse([band_of(song)]).arrays["lead"][lead.STRENGTH] > 10).mean() < 0.2


def test_another_singer_is_found_in_the_lead_line_at_every_repeat(sung, first):
    path, song = first
    samples = sing(attempt(song, transpose=-3, tempo=1.15), seed=1, miss=0.3)
    hits = sung[0].search(samples, sample_rate=RATE)
    assert_found(hits, path, song)
    assert sorted(hit.start for hit in hits) == pytest.approx(song.phrase_starts, abs=0.4)
    assert {(hit.transpose, hit.song_confidence) for hit in hits} == {(-3, hits[0].song_confidence)}
    assert all(hit.confidence <= hit.song_confidence for hit in hits)
    best = best_in_lead_lines(sung[0], samples)
    assert min(abs(best.start - start) for start in song.phrase_starts) < 0.2
    assert (best.shift, best.tempo) == (3, pytest.approx(1.15, abs=0.05))


def test_a_hum_is_found_in_the_line_of_an_instrument_that_plays_alone(tmp_path, in_process):
    song = compose(305)
    soundfile.write(
        tmp_path / "solo.wav", render(song.parts[0].notes, "piano", sample_rate=RATE), RATE
    )
    with qbp.Library() as library:
        library.add(tmp_path / "solo.wav")
        best = best_in_lead_lines(library, sing(attempt(song), seed=1, miss=0.3))
    assert best.odds > 0
    assert min(abs(best.start - start) for start in song.phrase_starts) < 0.3


def test_a_singer_an_octave_down_is_not_reported_at_the_songs_own_pitch(sung, first):
    samples = sing(attempt(first[1], transpose=-12), seed=4)
    assert sung[0].search(samples, sample_rate=RATE)[0].transpose == -12
    pipeline, limits = Pipeline(songs_view(sung[0]), ThreadPool()), qbp.Limits(transpose=(0, 0))
    found = pipeline.ranked(read_phrase(qbp.Phrase(samples)), limits, FULL_PASS)
    assert all(place.odds < 0 for place in found if place.view == View.LEAD)


def test_a_voice_is_found_with_another_band_behind_it_and_explained(sung, first):
    samples = over(sing(attempt(first[1], transpose=2), seed=2), band_of(compose(7)), -2)
    hits = sung[0].search(samples, sample_rate=RATE)
    assert_found(hits, *first)
    notes = Study(sung[0], load_phrase(samples, "", Cut(), RATE), hits[0]).explanation().notes
    part = in_voice_range(first[1].parts[0].notes)
    right = [
        any(n.pitch == m.pitch and m.start - 0.1 < n.start < m.end for m in part) for n in notes
    ]
    assert np.mean(right) > 0.7


@pytest.mark.parametrize("middle", [84, 100])
def test_a_whistle_is_found_up_to_four_kilohertz(sung, first, middle):
    notes = attempt(first[1])
    transpose = middle - round(np.median([note.pitch for note in notes]))
    hits = sung[0].search(whistle(vary(notes, transpose=transpose), seed=3), sample_rate=RATE)
    assert_found(hits, *first)
    assert hits[0].transpose == transpose


def test_hits_in_the_lead_line_keep_to_the_ranges_given(sung, first):
    samples = sing(attempt(first[1]), seed=4)
    hits = sung[0].search(samples, sample_rate=RATE, tempo=(1.3, 1.5), transpose=(3, 5), top=30)
    assert hits
    assert all(1.3 <= hit.tempo <= 1.5 and 3 <= hit.transpose <= 5 for hit in hits)


def test_a_second_version_does_not_lower_the_verdict(sung, first, tmp_path, in_process):
    path, song = first
    other = over(
        sing(vary(in_voice_range(song.parts[0].notes), transpose=2), 5), band_of(compose(8)), 0
    )
    soundfile.write(tmp_path / "cover.flac", 0.9 * other / np.abs(other).max(), RATE)
    samples = sing(attempt(song)[:8], seed=6, miss=0.45)
    with qbp.Library(shutil.copy(sung[0].path, tmp_path)) as library:
        before = library.search(samples, sample_rate=RATE)[0]
        library.add(tmp_path / "cover.flac")
        after = {
            hit.song.name: hit.song_confidence
            for hit in library.search(samples, sample_rate=RATE, top=20)
        }
    assert before.song == path
    assert after[path.name] >= before.song_confidence - 0.02
    assert after["cover.flac"] > 0.5


def test_songs_without_a_lead_line_are_searched_and_then_refreshed(
    sung, first, tmp_path, run_qbp, caplog, in_process
):
    """The first song is as the first release left it, beside two that are up to date."""
    path, song = first
    index, samples = shutil.copy(sung[0].path, tmp_path), sing(attempt(song), seed=7)
    with closing(sqlite3.connect(index)) as connection, connection:
        song_id = sung[0].songs(only=path)[0].id
        newer = "feature IN ('lead', 'peaks', 'attacks')"
        connection.execute(f"DELETE FROM arrays WHERE {newer} AND song_id = ?", [song_id])
        connection.execute("UPDATE songs SET analyser = 'earlier' WHERE id = ?", [song_id])
    with qbp.Library(index) as library:
        assert library.check() == []
        for _ in range(2):
            assert library.search(samples, sample_rate=RATE)[0].song == path
        assert [
            record.message for record in caplog.records if "Compiling" not in record.message
        ] == [
            "1 song was indexed by an earlier release. To find samples and singing better, run "
            f"`qbp index --refresh --index {index}` once. It needs no audio."
        ]
        assert run_qbp("index", "--refresh", "--index", index).stderr == "1 file refreshed.\n"
        assert library.search(samples, sample_rate=RATE) == sung[0].search(
            samples, sample_rate=RATE
        )


@pytest.mark.skipif(not SPEECH.exists(), reason="It needs recordings of speech.")
def test_speech_finds_no_likely_song(sung):
    results = list(sung[0].search_many(sorted(SPEECH.glob("speech*"))))
    assert results
    assert all(hit.song_confidence < 0.5 for result in results for hit in result.hits)
