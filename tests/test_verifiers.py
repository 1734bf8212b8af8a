"""The scorers that check the shortlist with the other papers' decompositions."""

import pytest

from qbp.audio.composer import vary
from qbp.errors import SettingError
from qbp.plugins import make_scorer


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
def test_the_decomposition_alone_ranks_a_planted_phrase_first(
    method, settings, library, planted, write_phrase, tmp_path
):
    song = planted[0]
    riff = write_phrase(
        tmp_path / "riff.wav", vary(song.composition.phrase, transpose=2, tempo=1.1)
    )
    best, *_ = library.search(riff, method=method, settings={"share": 1, **settings}, top=3)
    assert (best.song, best.transpose, best.confidence) == (song.path, 2, None)
    assert min(abs(best.start - start) for start in song.composition.phrase_starts) < 0.3


@pytest.mark.parametrize("settings", [{"share": 2}, {"candidates": 0}, {"penalty": "cosine"}])
def test_bad_parameters_are_refused(settings):
    with pytest.raises(SettingError, match=next(iter(settings))):
        make_scorer("snmf", settings)
