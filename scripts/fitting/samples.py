"""What the judge reads for a few made-up searches, which is kept beside its weights.

A test measures it again. So it fails after any change to a stored feature, a reading, a scan, an
alignment, the plan or an input, until the judge is fitted again.
"""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np
import soxr

from qbp.audio.composer import compose, vary
from qbp.audio.synth import render
from qbp.features.analysis import analyse
from qbp.features.settings import FRAME_RATE, SAMPLE_RATE
from qbp.notation.notes import to_hertz
from qbp.runtime.pools import ThreadPool
from qbp.search import plan
from qbp.search.candidates import constants as scan_settings
from qbp.search.judge.calibration import Standings, Verdict
from qbp.search.judge.candidate import Candidate
from qbp.search.judge.ranker import ranker_inputs
from qbp.search.judge.revision import revision_inputs
from qbp.search.judge.several import phrase_inputs
from qbp.search.lookups import Lookup
from qbp.search.phrase.readings import read_phrase
from qbp.search.pipeline import Pipeline
from qbp.search.recordings import Sound
from qbp.search.related.parts import WholeSong
from qbp.search.related.pieces import LENGTH, links_of
from qbp.search.related.relations import Relation, Support, support
from qbp.search.windows import SongInMemory
from qbp.types import Limits, Phrase, Songs

PREFIX = "sample."


def todays() -> dict[str, np.ndarray]:
    song = compose(100, n_sections=4)
    tune = vary(song.phrase, transpose=2, tempo=1.1)
    # The phrase opens the song on one instrument alone, which gives it a lead line.
    solo = render(song.phrase, "organ", sample_rate=SAMPLE_RATE)
    arrays = analyse([solo, song.mix(SAMPLE_RATE)]).arrays
    songs = cast(Songs, SongInMemory(arrays))
    pipeline, played = Pipeline(songs, ThreadPool()), render(tune, "piano", sample_rate=SAMPLE_RATE)
    first = round((len(solo) / SAMPLE_RATE + song.phrase_starts[0]) * FRAME_RATE)
    passage = WholeSong.heard(arrays["activations"], arrays["lead"]).readings(first, first + LENGTH)
    cut = song.mix(SAMPLE_RATE)[round(song.phrase_starts[0] * SAMPLE_RATE) :][: len(solo)]
    searches = {
        "played": (read_phrase(Phrase(played)), plan.PHRASE),
        "written": (read_phrase(Phrase(played, tuple(tune))), [plan.FULL_PASS]),
        "sung": (read_phrase(Phrase(_hummed(tune))), [plan.FULL_PASS]),
        "mix": (read_phrase(Phrase(cut)), [plan.FULL_PASS]),
        "prefiltered": (read_phrase(Phrase(_hummed(tune))), [*map(_prefiltered, plan.PHRASE)]),
        "passage": (list(passage.values()), [plan.PASSAGE_PASS]),
    }
    found = {"plan": _settings()}
    best: dict[str, Candidate] = {}
    for name, (readings, rounds) in searches.items():
        rows = []
        for one in rounds:
            lookups = [
                Lookup(*each, Limits(any_rhythm=True), one.effort) for each in one.sought(readings)
            ]
            for lookup, own in zip(lookups, pipeline.aligned(lookups), strict=True):
                notes, place, harmony = ranker_inputs(songs, lookup.reading, own[:1])
                rows.append(np.append(notes[0].mean(axis=0), place))
                judged = {"reading": lookup.reading, "odds": 1, "harmony": harmony[0]}
                best.setdefault(name, Candidate(**vars(own[0]) | judged))
        found[name] = np.array(rows)
    found |= _after_ranking(songs, best["played"])
    return {PREFIX + name: values.astype(np.float32) for name, values in found.items()}


def todays_recording() -> dict[str, np.ndarray]:
    """The same for the judgement of a recording: a faster cut of a song, under another."""
    song, other = (compose(seed, n_sections=4).mix(SAMPLE_RATE) for seed in (100, 101))
    cut = soxr.resample(song[2 * SAMPLE_RATE : 8 * SAMPLE_RATE], 1.1, 1).astype(np.float32)
    songs = cast(Songs, SongInMemory(analyse([song]).arrays))
    sound, finder = Sound.of(cut + other[: len(cut)] / 2), Pipeline(songs, ThreadPool()).recordings
    found = max((each.inputs for each in finder.compared(sound)), key=np.sum)
    return {PREFIX + "recording": found}


def _prefiltered(one: plan.Round) -> plan.Round:
    return one._replace(effort=one.effort._replace(prefiltered=True))


def _after_ranking(songs: Songs, best: Candidate) -> dict[str, np.ndarray]:
    """The ranker's odds are made up, so that these do not depend on its weights."""
    places = [
        replace(best, song_id=i % 16, odds=2 - i / 3, shift=i % 3, score=1 / (i + 1), harmony=own)
        for i, own in enumerate(np.eye(15)[np.arange(36) % 16 % 15])
    ]
    standings, verdict = Standings(places, hours=3), Verdict(-1, 1, [best], np.ones(1))
    _, odds, phrases = phrase_inputs([[verdict._replace(odds=5)], [verdict._replace(odds=-9)]], 30)
    there = support(songs, list(links_of([verdict], -4)))
    return {
        "revision": revision_inputs(songs, [best, replace(best, path=best.path + 9)]),
        "song": standings.song_inputs(),
        "in_song": standings.place_inputs(),
        "phrases": np.append(odds, phrases),
        "passages": Relation(-1, [], there, Support(), -4).inputs,
    }


def _settings() -> np.ndarray:
    """A short song cannot show how deep a search goes, or what it does in a large library."""
    rounds = [(*one.effort, one.hours[0]) for one in (*plan.PHRASE, *plan.PASSAGE)]
    values = [*rounds, *plan.BUDGETS.values()] + [
        value
        for module in (plan, scan_settings)
        for name, value in vars(module).items()
        if name.isupper() and isinstance(value, int | float)
    ]
    return 100 * np.log1p(np.hstack(values))  # So that the smallest change exceeds the tolerance.


def _hummed(notes: tuple) -> np.ndarray:
    """Between the keys, and with a vibrato."""
    seconds = np.arange(round(notes[-1].end * SAMPLE_RATE)) / SAMPLE_RATE
    numbers = np.searchsorted([note.start for note in notes], seconds, "right").clip(1) - 1
    pitch = np.array([note.pitch - 12 + 0.4 * np.sin(2 * i) for i, note in enumerate(notes)])
    cycles = np.cumsum(to_hertz(pitch[numbers] + 0.3 * np.sin(35 * seconds))) / SAMPLE_RATE
    return (0.2 * (cycles % 1 - 0.5)).astype(np.float32)
