"""What a scorer is told of the tempo, and how its stretch of the phrase reaches the user."""

import csv
import io
from dataclasses import dataclass, field

import numpy as np
import pytest

import qbp
from qbp.export.wording import describe


@dataclass(frozen=True)
class Fits(qbp.Scorer):
    """Matches a set stretch of every phrase, and keeps the limits that it is given."""

    name = "fits"
    stretch: tuple = (None, None)
    seen: list = field(default_factory=list, compare=False)

    def prepare(self, songs):
        def search(phrase, limits):
            self.seen.append(limits)
            start, end = self.stretch
            fit = {"partial": start is not None, "query_start": start, "query_end": end}
            return [qbp.Match(min(songs.durations), 3, 5, 1, True, **fit)]

        return search


@pytest.fixture
def use(monkeypatch):
    """Put a scorer in the place of the default method."""
    return lambda scorer: monkeypatch.setattr("qbp.library.choosing.make_scorer", lambda *_: scorer)


def stretch(library, phrase, matched, **options):
    (hit,) = library.search(phrase, method=Fits(matched), **options)
    return hit.partial, hit.query_start, hit.query_end


def test_audio_keeps_the_clock_of_its_file(library):
    samples, options = np.ones(80_000), {"sample_rate": 8000, "start": 2, "end": 8}
    assert stretch(library, samples, (None, None), **options) == (False, 2, 8)
    assert stretch(library, samples, (np.float32(1), 2.5), **options) == (True, 3, 4.5)
    assert stretch(library, samples, (-1, 99), **options) == (True, 2, 8)


def test_notes_keep_the_clock_of_their_file(library, write_phrase, tmp_path):
    path = write_phrase(tmp_path / "late.mid", [qbp.Note(t, t + 1, 60 + t) for t in range(20, 28)])

    @dataclass(frozen=True)
    class SecondNote(Fits):
        def prepare(self, songs):
            return lambda phrase, limits: Fits(phrase.notes[1][:2]).prepare(songs)(phrase, limits)

    assert stretch(library, path, (None, None)) == (False, 20, 28)
    (hit,) = library.search(path, method=SecondNote(), start=22.5)
    assert (hit.query_start, hit.query_end) == (24, 25)
    (hit,) = library.search(qbp.TypedNotes("r C D:2 E"), method=SecondNote())
    assert (hit.query_start, hit.query_end) == (0.8, 1.6)


@pytest.mark.parametrize("matched", [(None, None), (1, 2.5)])
def test_only_a_part_is_mentioned_to_people(library, riff, run_qbp, use, matched):
    use(Fits(matched))
    table = run_qbp("query", riff, "--index", library.path).stdout
    caption = describe(library.search(riff, method=Fits(matched))[0])
    for text in (table, caption):
        assert ("of the phrase" in text) == (matched[0] is not None)
        assert ("0:01.0 to 0:02.5" in text) == (matched[0] is not None)


def test_the_stretch_is_in_csv(library, riff, run_qbp, use):
    use(Fits((1, 2.5)))
    run = run_qbp("query", riff, "--index", library.path, "--format", "csv")
    assert [row[17:20] for row in csv.reader(io.StringIO(run.stdout))] == [
        ["partial", "query_start", "query_end"],
        ["true", "1.0", "2.5"],
    ]


def test_any_rhythm_is_allowed_unless_a_tempo_is_given(library, riff, run_qbp, use):
    use(scorer := Fits())
    for options in ([], ["--transpose", "0"], ["--tempo", "0.68:1.71"], ["--tempo", "1"]):
        run_qbp("query", riff, "--index", library.path, *options)
    assert [limits.any_rhythm for limits in scorer.seen] == [True, True, False, False]
