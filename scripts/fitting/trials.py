"""A labelled set's phrases as searches, in libraries of every size, and which answers are right."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

import qbp
from qbp.evaluation.labelled import Query
from qbp.evaluation.measures import TOLERANCE_S
from qbp.features.analysis import analyse
from qbp.features.settings import FRAME_RATE
from qbp.library.internal import songs_view
from qbp.library.phrases import Cut, load_phrase
from qbp.runtime.pools import ThreadPool
from qbp.search.align.alignment import Alignment, View
from qbp.search.lookups import Lookup
from qbp.search.phrase.readings import read_phrase
from qbp.search.phrase.transcription import Transcription
from qbp.search.pipeline import Pipeline
from qbp.search.related.parts import WholeSong
from qbp.types import Limits
from scripts.fitting.labelled_set import FIRST_HELD_OUT, FIRST_TAKE

N_FOLDS = 3
# Besides the phrases that the set leaves out, this share is searched for without its song.
WITHHELD_SHARE = 0.28
# A library has about so many songs, with these chances. The last is the whole set.
LIBRARY_SIZES = {1: 0.04, 5: 0.08, 20: 0.15, 70: 0.28, 200: 0.27, 10**6: 0.18}
# These are cut from whole mixes, and this share of them is read as `qbp related` reads a song.
CUT_FROM_MIXES, PASSAGE_SHARE = ("mix", "cover", "quoted"), 0.8
LOOSE_CONDITIONS = "hesitant", "even"
LIMITS = Limits(any_rhythm=True)


@dataclass(frozen=True, eq=False)
class Trial:
    """One search, in the songs `library` of an `index`. `song_id` is None for an absent phrase.

    A phrase `is_withheld` if the calibration is to search for it without its song. `aligned` keeps
    what its lookups found, since a fit runs each search several times.
    """

    query: Query
    index: Path
    song_id: int | None
    library: frozenset[int]
    is_withheld: bool
    readings: list[Transcription]
    aligned: dict[tuple, list[Alignment]] = field(default_factory=dict)

    @property
    def fold(self) -> int:
        return _numbers(self.query)[0] % N_FOLDS

    @property
    def is_real(self) -> bool:
        return _numbers(self.query)[0] % FIRST_HELD_OUT >= FIRST_TAKE

    @property
    def is_passage(self) -> bool:
        return self.readings[0].part is not None

    @property
    def has_all_places(self) -> bool:
        """Model-labelled places are right, but the song may have more."""
        return not (self.is_real and self.query.condition in ("written", "mix"))

    def limits(self, *, withholds: bool) -> Limits:
        """For a line that its singer repeats, only the other attempts may be found."""
        if self.song_id is not None and withholds and self.is_withheld:
            return replace(LIMITS, excluded=((self.song_id, 0, math.inf),))
        if self.song_id is not None and self.query.condition.endswith("-repeat"):
            own = self.query.truth[0]
            return replace(LIMITS, excluded=((self.song_id, own.start, own.end),))
        return LIMITS

    def pipeline(self) -> Pipeline:
        return _Remembering(_pipeline(self.index, self.library), self.aligned)

    def labels(self, places: Sequence[tuple[Transcription, Alignment]]) -> np.ndarray:
        """1 for the first at each true place, 0 for a wrong one, and -1 where that is not known."""
        labels, claimed = np.zeros(len(places), np.float32), set()
        for i, (reading, place) in enumerate(places):
            if place.song_id == self.song_id:
                true = self._true_place(reading, place)
                if true is None:
                    labels[i] = 0 if self._could_fit(reading, place) else -1
                else:
                    labels[i] = -1 if true in claimed else 1
                    claimed.add(true)
        return labels

    def _true_place(self, reading: Transcription, place: Alignment) -> int | None:
        starts, ends = np.array([(true.start, true.end) for true in self.query.truth]).T
        if reading.is_piece:
            shared = ends.clip(max=place.end) - starts.clip(place.start)
            return int(shared.argmax()) if shared.max() > 0.75 * (place.end - place.start) else None
        if self.query.condition == "half-right":
            return None
        # A cut from a mix is labelled by its own start, which its singer may come in after.
        lead_in = reading.first_frame / FRAME_RATE * (self.query.condition in CUT_FROM_MIXES)
        distances = np.abs(starts - place.start + place.tempo * lead_in)
        return int(distances.argmin()) if distances.min() <= TOLERANCE_S else None

    def _could_fit(self, reading: Transcription, place: Alignment) -> bool:
        """Whether a miss in the right song is the judge's fault, and no partly right answer."""
        is_loose = self.query.condition in LOOSE_CONDITIONS and place.view != View.LOOSE
        is_partial = reading.is_piece or reading.part or self.query.condition == "half-right"
        return self.has_all_places and not (is_loose or is_partial)


class _Remembering(Pipeline):
    def __init__(self, pipeline: Pipeline, kept: dict[tuple, list[Alignment]]) -> None:
        vars(self).update(vars(pipeline))
        self._kept = kept

    def aligned(self, lookups: Sequence[Lookup]) -> list[list[Alignment]]:
        return [lookup.allowed(self._remembered(lookup)) for lookup in lookups]

    def _remembered(self, lookup: Lookup) -> list[Alignment]:
        reading, view, effort = lookup.reading, lookup.view, lookup.effort
        key = view, effort, reading.first_frame, reading.notes.tobytes()
        if key not in self._kept:
            (found,) = super().aligned([Lookup(reading, view, LIMITS, effort)])
            self._kept[key] = [replace(each, path=each.path.astype(np.int16)) for each in found]
        return [replace(each, path=each.path.astype(np.int64)) for each in self._kept[key]]


def trials_of(index: Path, query: Query) -> list[Trial]:
    """A song's phrases share a few libraries, so that they can also be searched for together."""
    song, number = _numbers(query)
    rng, ids = np.random.default_rng([3, song, number % 4]), _song_ids(index)
    song_id = ids[query.truth[0].song] if query.truth else None
    library = _some_songs(rng, list(ids.values()), song_id)
    is_withheld = rng.random() < WITHHELD_SHARE
    phrase, each = load_phrase(query.path, query.path.name, Cut(), None, None), []
    with suppress(qbp.QbpError):
        is_cut = query.condition in CUT_FROM_MIXES
        if is_cut and np.random.default_rng([4, song, number]).random() < PASSAGE_SHARE:
            arrays = analyse([phrase.samples]).arrays
            whole = WholeSong.heard(arrays["activations"], arrays["lead"])
            each = [[reading] for reading in whole.readings(0, whole.n_frames).values()]
        else:
            each = [read_phrase(phrase)]
    return [Trial(query, index, song_id, library, is_withheld, readings) for readings in each]


def _numbers(query: Query) -> list[int]:
    """Its song's and its own."""
    return list(map(int, query.path.stem.split("-")))


def _some_songs(rng: np.random.Generator, ids: list[int], own: int | None) -> frozenset[int]:
    """Neighbours in `ids` are of one kind, as a small library often is: all sung, or all folk."""
    size = int(rng.choice(list(LIBRARY_SIZES), p=list(LIBRARY_SIZES.values())))
    position = int(rng.integers(len(ids))) if own is None else ids.index(own)
    n_libraries = max(round(len(ids) / size), 1)
    if rng.random() < 0.4:
        return frozenset(ids[position % n_libraries :: n_libraries])
    groups = np.arange(len(ids)) * n_libraries // len(ids)
    return frozenset(np.compress(groups == groups[position], ids).tolist())


@functools.cache
def _library(index: Path) -> qbp.Library:
    return qbp.Library(index)


@functools.cache
def _song_ids(index: Path) -> dict[str, int]:
    songs = sorted(_library(index).songs(), key=lambda song: int(song.path.stem[len("song") :]))
    return {song.path.name: song.id for song in songs}


@functools.lru_cache(maxsize=48)
def _pipeline(index: Path, library: frozenset[int]) -> Pipeline:
    return Pipeline(songs_view(_library(index), library), ThreadPool())
