"""The one judge: its weights are today's, and its confidences mean what they say."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr

import qbp
from qbp import Match, Phrase
from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.features import version
from qbp.search.judge import inputs, networks
from qbp.search.judge.calibration import as_matches, verdicts
from qbp.search.judge.candidate import Candidate
from qbp.search.judge.peaks import likeliest_song_first
from qbp.search.phrase.readings import transcribe
from scripts.fitting import samples

RATE = 22050
RIVALS = np.linspace(-4, -7, 14).tolist()


@pytest.mark.parametrize(
    ("path", "measure"),
    [(networks.WEIGHTS_FILE, samples.todays), (networks.RECORDING_FILE, samples.todays_recording)],
    ids=["notes", "recording"],
)
def test_the_weights_were_fitted_on_what_the_search_measures_today(path, measure):
    with np.load(path) as stored:
        fitted = {name: stored[name] for name in stored if name.startswith(samples.PREFIX)}
    todays = measure()
    assert todays.keys() == fitted.keys()
    for name, values in todays.items():
        # Processors round differently, which moves a stored code here and there.
        assert values == pytest.approx(fitted[name], abs=0.03), f"{name}: see docs/fitting.md"


def test_an_input_cannot_be_left_out_or_misspelt():
    with pytest.raises(KeyError, match="lenght"):
        inputs.columns({"length": ""}, lenght=1)


def test_an_edit_to_a_stored_features_code_renames_it_and_a_comment_does_not(tmp_path):
    def name_after(old, new):
        folder = shutil.copytree(version._FOLDER, tmp_path / str(len(list(tmp_path.iterdir()))))
        code = (folder / "summary.py").read_text()
        assert old in code
        (folder / "summary.py").write_text(code.replace(old, new))
        return version.weights_id(folder)

    assert name_after("DRONE = 0.5", "DRONE = 0.5  # A remark.") == version.weights_id()
    assert name_after("What the scan reads", "What is scanned") == version.weights_id()
    assert name_after("DRONE = 0.5", "DRONE = 0.4") != version.weights_id()


def test_the_last_releases_indexes_need_not_run_the_networks_again():
    assert version.has_todays_networks("64b5e65984e3"), "If no value changed, see `_SAME_AS`."


@pytest.fixture(scope="module")
def candidate():
    notes = compose(100).phrase
    reading = transcribe(Phrase(np.zeros(int(RATE * (notes[-1].end + 1)), np.float32), notes))

    def make(song_id, odds, frame=0, sounds_like=None):
        alignment = song_id, frame + np.arange(100), 0, 0.0, 1.0, 1.0, 1 + odds / 20
        harmony = np.eye(99)[sounds_like or song_id]
        return Candidate(*alignment, reading=reading, odds=odds, harmony=harmony)

    return make


@pytest.fixture
def first_match(candidate):
    def match(own, rivals, others=()):
        """The best of song 1, whose places have the odds `own`, among songs with the `rivals`."""
        places = [candidate(1, odds, 200 * i) for i, odds in enumerate(own)]
        places += [candidate(number, odds) for number, odds in enumerate(rivals, 2)]
        return next(m for m in as_matches(verdicts([*places, *others], 3)) if m.song_id == 1)

    return match


@pytest.mark.parametrize("kind", ["confidence", "song_confidence"])
def test_a_confidence_follows_the_odds_and_the_rivals(first_match, kind):
    def chance(*arguments):
        return getattr(first_match(*arguments), kind)

    assert chance([-4], RIVALS) < 0.3 < 0.9 < chance([6], RIVALS)
    assert chance([0], np.add(RIVALS, 4)) < chance([0], np.add(RIVALS, -2)) - 0.1


def test_three_weak_hits_in_one_song_say_more_than_one(first_match):
    one, three = first_match([-1], RIVALS), first_match([-1, -1.2, -1.5], RIVALS)
    assert three.song_confidence > one.song_confidence + 0.05


@pytest.mark.parametrize("odds", [-1, 1, 4])
def test_a_second_version_and_forty_copies_leave_the_verdict_alone(first_match, candidate, odds):
    alone = first_match([odds], RIVALS).song_confidence
    assert first_match([odds], [odds + 2, *RIVALS]).song_confidence == pytest.approx(
        alone, abs=0.07
    )
    copies = [candidate(20 + i, odds + 1 - i / 20, sounds_like=1) for i in range(40)]
    assert first_match([odds], RIVALS, copies).song_confidence == pytest.approx(alone)


def test_a_match_is_confident_from_one_half(candidate):
    matches = as_matches(verdicts([candidate(1, 4 - i, 200 * i) for i in range(12)], 1))
    assert [match.confident for match in matches] == [match.confidence >= 0.5 for match in matches]
    assert (matches[0].confident, matches[-1].confident) == (True, False)


def test_the_first_match_is_in_the_likeliest_song():
    first, second, third = (
        Match(i, 0, 1, -i, False, song_confidence=p) for i, p in enumerate((0.3, 0.2, 0.6))
    )
    assert likeliest_song_first([first, second, third]) == [replace(third, score=0), first, second]


def test_every_near_copy_of_a_song_is_found_by_a_phrase_and_as_related(
    own_library, planted, riff, tmp_path, in_process
):
    song, rng = planted[0], np.random.default_rng(0)
    mix = soundfile.read(song.path, dtype="float32")[0][: 24 * RATE]
    for number in range(24):
        copy = soxr.resample(mix, RATE, RATE * rng.uniform(0.95, 1.05))
        copy += rng.normal(0, rng.uniform(0.05, 0.4) * copy.std(), len(copy))
        soundfile.write(tmp_path / f"copy{number}.wav", copy / np.abs(copy).max(), RATE)
    own_library.add(copies := sorted(tmp_path.glob("copy*")))
    found = {hit.song: hit.song_confidence for hit in own_library.search(riff)}
    assert found.keys() == {song.path, *copies}
    assert found[song.path] > 0.98
    assert {other.song for other in own_library.related(song.path)} == set(copies)


@pytest.mark.parametrize("tempo", [0.87, 1.04, 1.2])
def test_a_hit_has_the_tempo_that_was_played_and_limits_hold_to_it(library, planted, tempo):
    played = render(vary(planted[0].composition.phrase, tempo=tempo), "piano", sample_rate=RATE)

    def confident(**limits):
        return [hit for hit in library.search(played, sample_rate=RATE, **limits) if hit.confident]

    assert [hit.tempo for hit in confident()] == pytest.approx([tempo] * 3, abs=0.02)
    assert len(confident(tempo=(tempo - 0.01, tempo + 0.01))) == 3
    assert confident(tempo=tempo / 1.2) == confident(tempo=tempo * 1.12) == []


def test_a_verifier_is_calibrated_like_the_default_method(library, riff):
    best = library.search(riff, method="snmf")[0]
    assert best.song_confidence == pytest.approx(library.search(riff)[0].song_confidence, abs=0.05)
    absent = render(compose(200).phrase, "piano", sample_rate=RATE)
    assert not any(
        map(qbp.results.is_in_likely_song, library.search(absent, sample_rate=RATE, method="snmf"))
    )


def test_a_hopeless_piece_is_neither_the_first_hit_nor_confident(candidate):
    junk = candidate(1, -8, 400)
    junk = replace(junk, reading=replace(junk.reading, is_piece=True))
    rivals = [candidate(number, odds - 3) for number, odds in enumerate(RIVALS, 2)]
    first, second = as_matches(verdicts([candidate(1, -1), junk, *rivals], 3))[:2]
    assert (first.partial, first.confident, second.confident) == (False, True, False)
