"""The decompositions that check the ranked places: GaP-NMF, and those of the other papers."""

from dataclasses import replace

import pytest

from qbp import Limits, Phrase
from qbp.audio.composer import vary
from qbp.audio.synth import render
from qbp.errors import SettingError
from qbp.library.internal import songs_view
from qbp.plugins import make_scorer
from qbp.runtime.pools import ThreadPool
from qbp.search.phrase.readings import transcribe
from qbp.search.pipeline import Pipeline


@pytest.fixture(scope="module")
def decoy_first(library, planted):
    """A phrase, its transcription, and two candidates: a wrong one just ahead of the true one."""
    notes = vary(planted[0].composition.phrase, transpose=2, tempo=1.1)
    phrase = Phrase(render(notes, "piano", sample_rate=22050))
    heard = transcribe(phrase)
    found = Pipeline(songs_view(library), ThreadPool()).candidates([heard], Limits())
    own, other = (library.songs(only=song.path)[0].id for song in planted[:2])
    assert found[0].song_id == own
    return phrase, heard, [replace(found[0], song_id=other, odds=0.1), replace(found[0], odds=0)]


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("snmf", {}),
        ("snmf", {"penalty": "orthogonality"}),
        ("cepstral", {}),
        ("csm", {}),
        ("csm", {"multiresolution": True}),
    ],
)
def test_the_decomposition_tells_the_true_place_from_one_ranked_higher(
    method, settings, library, decoy_first, monkeypatch
):
    phrase, _, candidates = decoy_first
    monkeypatch.setattr(Pipeline, "candidates", lambda *_: candidates)
    search = make_scorer(method, {"share": 1, **settings}).prepare(songs_view(library))
    best, worse = search(phrase, Limits())
    assert (best.song_id, worse.song_id) == (candidates[1].song_id, candidates[0].song_id)
    assert (best.transpose, best.confidence > worse.confidence) == (2, True)


def test_gap_nmf_decides_between_places_that_the_ranker_cannot(library, decoy_first, monkeypatch):
    phrase, _, (decoy, true) = decoy_first
    monkeypatch.setattr(Pipeline, "candidates", lambda *_: [decoy, true])

    def first_song(method):
        return make_scorer(method).prepare(songs_view(library))(phrase, Limits())[0].song_id

    assert first_song("scan") == decoy.song_id
    assert first_song("gap") == true.song_id


@pytest.mark.parametrize("settings", [{"share": 2}, {"candidates": 0}, {"penalty": "cosine"}])
def test_bad_parameters_are_refused(settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        make_scorer("snmf", settings)
