import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import threadpoolctl

import qbp
from qbp.library.searcher import choose
from qbp.runtime.threads import map_in_order, one_blas_thread
from qbp.scorers.gap import GapScorer


def titles(songs):
    return sorted(song.title for song in songs)


def test_every_public_name_loads():
    assert [getattr(qbp, name).__name__ for name in qbp.__all__] == qbp.__all__
    assert not hasattr(qbp, "Libary")


def test_help_imports_nothing_slow():
    code = "import sys, qbp.cli; qbp.cli.main(['-h'], standalone_mode=False); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "Usage:" in output
    assert not {"av", "numba", "numpy", "rich", "sqlalchemy"} & set(output.splitlines()[-1].split())


def test_only_selects_by_folder_artist_title_or_song(library, music):
    assert titles(library.songs(only=music / "rock")) == ["First Light", "Second Wind"]
    assert titles(library.songs(only="grace")) == ["Second Wind", "Third Rail"]
    assert titles(library.songs(only=["wall", "ada"])) == ["First Light", "Fourth Wall"]
    assert library.songs(only=library.songs()[1:3]) == library.songs()[1:3]


def test_a_search_keeps_to_the_selected_songs(library, riff):
    assert {hit.artist for hit in library.search(riff, only="edsger")} == {"Edsger"}


def test_hits_come_best_first(library, riff):
    scores = [hit.score for hit in library.search(riff, top=8)]
    assert len(scores) == 8
    assert scores == sorted(scores, reverse=True)


@pytest.mark.parametrize(
    ("n_confident", "top", "n_chosen"),
    [(7, None, 7), (1, None, 1), (0, None, 5), (7, 2, 2), (1, 8, 8)],
)
def test_which_hits_are_shown(n_confident, top, n_chosen):
    hits = [hit_in(f"song{rank}", rank < n_confident) for rank in range(10)]
    assert choose(hits, top) == hits[:n_chosen]


def hit_in(song, confident, song_confidence=None, start=0):
    return qbp.Hit(
        Path(song), None, None, start, start + 1, 0, 1, 0, None, confident, song_confidence
    )


def test_guesses_are_different_songs_and_the_likeliest_come_first():
    chances = dict(zip("abcdefg", [0.4, 0.1, 0.3, 0.05, 0.01, 0.2, 0], strict=True))
    hits = [
        hit_in(song, False, chance, start) for song, chance in chances.items() for start in (0, 9)
    ]
    assert [(hit.song.name, hit.start) for hit in choose(hits, None)] == [(s, 0) for s in "acfbd"]


def test_a_likely_song_is_shown_by_its_best_place_although_that_is_a_guess():
    hits = [hit_in("a", False, 0.9), hit_in("a", False, 0.9, 9), hit_in("b", False, 0.2)]
    assert choose(hits, None) == hits[:1]


def test_a_batch_equals_single_searches_and_survives_a_bad_phrase(library, riff, tmp_path):
    missing = tmp_path / "missing.wav"
    first, failed, last = library.search_many([riff, missing, riff], jobs=2)
    assert first == last == qbp.Result(str(riff), library.search(riff))
    assert (failed.query, failed.hits) == (str(missing), [])
    assert "no such file" in failed.error


def blas_threads():
    pools = threadpoolctl.threadpool_info()
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}


def test_a_search_on_any_thread_holds_blas_to_one_thread():
    def search():
        with one_blas_thread:
            return blas_threads()

    with ThreadPoolExecutor(1) as other:
        assert search() | other.submit(search).result() | search() <= {1}


def test_a_batch_keeps_its_order_and_holds_blas_to_one_thread():
    before = blas_threads()
    numbers, during = zip(
        *map_in_order(lambda n: (n, blas_threads()), range(20), jobs=2), strict=True
    )
    assert numbers == tuple(range(20))
    assert all(threads <= {1} for threads in during)
    assert blas_threads() == before


def test_songs_are_prepared_once_until_the_index_changes(own_library, planted, riff, monkeypatch):
    sizes = []
    prepare = GapScorer.prepare_on

    def counting(scorer, songs, pool):
        sizes.append(len(songs.durations))
        return prepare(scorer, songs, pool)

    monkeypatch.setattr(GapScorer, "prepare_on", counting)
    assert own_library.search(riff) == own_library.search(riff)
    with qbp.Library(own_library.path) as other:
        assert titles(other.remove(planted[0].path)) == ["First Light"]
    assert planted[0].path not in {hit.song for hit in own_library.search(riff)}
    assert sizes == [4, 3]


def test_a_search_needs_no_audio_files(planted, riff, tmp_path):
    song = tmp_path.resolve() / "song.flac"
    shutil.copy(planted[0].path, song)
    with qbp.Library() as library:
        library.add(song)
        song.unlink()
        assert library.search(riff)[0].song == song


def test_reading_never_creates_an_index(riff):
    library = qbp.Library()
    for read in (library.songs, library.info, lambda: library.search(riff)):
        with pytest.raises(qbp.LibraryError, match="no index"):
            read()
    assert not library.path.exists()


def test_an_empty_library_says_what_to_do(own_library, music, riff):
    own_library.remove(music)
    with pytest.raises(qbp.LibraryError, match=r"holds no songs.*qbp index"):
        own_library.search(riff)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"top": 0}, "1 or more"),
        ({"tempo": (2, 1)}, "lower end first"),
        ({"tempo": 120}, "within 0.25 to 4"),
        ({"tempo": float("nan")}, "within 0.25 to 4"),
        ({"tempo": "fast"}, "a number or a pair"),
        ({"transpose": 0.5}, "whole semitones"),
        ({"start": 5, "end": 2}, "an end after it"),
        ({"only": "nobody"}, "No song"),
        ({"method": "magic"}, "Choose from gap"),
    ],
)
def test_bad_settings_are_refused_before_any_phrase_is_read(library, setting, message):
    with pytest.raises(qbp.SettingError, match=message):
        library.search_many(["missing.wav"], **setting)
