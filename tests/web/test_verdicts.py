"""What the server says of an answer, and what it calls its files."""

from dataclasses import replace
from pathlib import Path

import pytest

import qbp
from qbp.web import models
from qbp.web.downloads import hits_stem
from qbp.web.history import PastSearch
from qbp.web.verdicts import summary
from tests.support.browsing import hit_in
from tests.support.serving import connect, serving

ASKED = PastSearch(models.Query(phrase="a"), "riff.wav", 5.0)


def song(path, title=None, artist=None):
    return qbp.Song(1, Path(path), title, artist, None, 60, 0, 0)


@pytest.mark.parametrize(
    ("chances", "words"),
    [
        ([0.99, 0.95], "Found in 2 songs"),
        ([0.99, 0.6, 0.2], "Found in 1 song, and likely in 1 more"),
        ([0.7], "Likely in 1 song"),
        ([0.2, 0.01], "No convincing match"),
        ([0.01], "No match"),
    ],
)
def test_the_summary_counts_only_what_is_found_as_found(chances, words):
    hits = [hit_in(song(f"/{n}.flac"), chance) for n, chance in enumerate(chances)]
    assert summary(replace(ASKED, hits=hits)) == words


def test_a_label_file_holds_the_hits_that_the_card_shows(library, tmp_path, monkeypatch):
    chosen = library.songs()[0]
    hits = [hit_in(chosen, own, song_confidence=0.99, start=own) for own in (0.9, 0.2, 0.01)]
    monkeypatch.setattr(library, "search", lambda *_, **__: hits)
    with serving(library, tmp_path) as address, connect(address) as client:
        found = client.post("/api/searches", json={"notes": "C D E"}).json()
        labels = client.get(f"/api/searches/{found['id']}/labels?song={chosen.id}").text
    assert [hit["is_long_shot"] for hit in found["hits"]] == [False, False, True]
    assert [float(line.split()[0]) for line in labels.splitlines()] == [0.2, 0.9]


def test_downloads_of_different_songs_have_different_names():
    orchestra = "Königliches Orchester " * 9
    assert hits_stem(ASKED, hit_in(song("/a.flac", "Adagio", orchestra), 1)).endswith(" - Adagio")
    assert hits_stem(ASKED, hit_in(song("/Blue/Track 01.wav"), 1)) == "riff - Blue - Track 01"
