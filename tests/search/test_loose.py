"""Phrases as beginners give them: hesitant, without rhythm, or only partly right."""

import numpy as np
import pytest

from qbp import Note
from qbp.audio.composer import compose, vary
from qbp.explain.study import Study
from qbp.library.phrases import Cut, load_phrase
from qbp.search import plan


def keyed(pitches, gaps):
    starts = np.cumsum(gaps) - gaps
    return [
        Note(t, t + min(0.85 * gap, 1), int(pitch))
        for t, gap, pitch in zip(starts, gaps, pitches, strict=True)
    ]


def pitches_and_gaps(notes):
    return [note.pitch for note in notes], np.diff(
        [note.start for note in notes], append=notes[-1].end
    )


def hesitant(notes):
    """At a third of the speed, uneven, with two pauses and a wrong note that is put right."""
    pitches, gaps = pitches_and_gaps(notes)
    gaps = 3 * gaps * np.exp(np.random.default_rng(0).normal(0, 0.2, len(gaps)))
    gaps[[3, 8]] += 1.2
    return keyed(np.insert(pitches, 6, pitches[6] + 1), np.insert(gaps, 6, 0.3))


def even(notes):
    return keyed([note.pitch for note in notes], np.full(len(notes), 1.0))


def with_leaps_turned(notes):
    """As notes that are typed without octaves are read: each as near as can be to the last."""
    steps = (np.diff([note.pitch for note in notes]) + 3) % 12 - 3
    return keyed(notes[0].pitch + np.cumsum([0, *steps]), np.full(len(notes), 0.5))


@pytest.fixture
def song(planted):
    return planted[1]


@pytest.mark.parametrize(
    ("habit", "suffix"),
    [(hesitant, ".mid"), (hesitant, ".wav"), (even, ".mid"), (with_leaps_turned, ".mid")],
)
def test_a_loose_phrase_is_found_and_explained(
    library, song, write_phrase, tmp_path, habit, suffix
):
    path = write_phrase(
        tmp_path / f"loose{suffix}", habit(vary(song.composition.phrase, transpose=2))
    )
    best = library.search(path)[0]
    assert (best.song, best.transpose % 12, best.song_confidence > 0.5) == (song.path, 2, True)
    assert min(abs(best.start - start) for start in song.composition.phrase_starts) < 1
    notes = Study(library, load_phrase(path, "", Cut(), None), best).explanation().notes
    part = song.composition.parts[0].notes
    right = [any(n.pitch == m.pitch and abs(m.start - n.start) < 0.15 for m in part) for n in notes]
    assert sum(right) >= 0.75 * len(song.composition.phrase)


def test_an_explicit_tempo_is_obeyed(library, song, write_phrase, tmp_path):
    path = write_phrase(tmp_path / "slow.mid", hesitant(song.composition.phrase))
    assert all(
        0.68 <= hit.tempo <= 1.71 for hit in library.search(path, tempo=(0.68, 1.71), top=30)
    )
    best = library.search(path, tempo=(0.25, 0.5))[0]
    assert (best.song, 0.25 <= best.tempo <= 0.5) == (song.path, True)


@pytest.mark.parametrize(
    ("before", "after"), [(0, 1), (1, 0), (0.5, 0.5)], ids=["start", "end", "middle"]
)
def test_the_part_that_fits_is_found(library, song, write_phrase, tmp_path, before, after):
    pitches, gaps = pitches_and_gaps(song.composition.phrase)
    rng, (n_before, n_after) = (
        np.random.default_rng(1),
        (int(share * len(gaps)) for share in (before, after)),
    )
    all_pitches = [*rng.integers(55, 85, n_before), *pitches, *rng.integers(55, 85, n_after)]
    all_gaps = np.array([*rng.choice(gaps, n_before), *gaps, *rng.choice(gaps, n_after)])
    notes = vary(keyed(all_pitches, all_gaps), delay=2)
    best = library.search(write_phrase(tmp_path / "half.mid", notes))[0]
    assert (best.song, best.confident, best.partial) == (song.path, True, True)
    right = notes[n_before].start, notes[n_before + len(gaps) - 1].end
    assert (best.query_start, best.query_end) == pytest.approx(right, abs=0.9)
    assert min(abs(best.start - start) for start in song.composition.phrase_starts) < 0.9


def test_a_steady_phrase_that_is_found_costs_no_further_search(library, riff, monkeypatch):
    for name in ("melody", "pieces"):
        monkeypatch.setattr(plan, name, lambda *_: pytest.fail("It searched on."))
    best = library.search(riff)[0]
    assert (best.confident, best.partial) == (True, False)


@pytest.mark.parametrize("habit", [hesitant, even])
def test_loose_phrases_that_are_absent_seldom_find_a_song(library, write_phrase, tmp_path, habit):
    paths = [write_phrase(tmp_path / f"{n}.mid", habit(compose(n).phrase)) for n in range(201, 211)]
    verdicts = [result.hits[0].song_confidence for result in library.search_many(paths)]
    assert sum(verdict >= 0.5 for verdict in verdicts) <= 1
