"""Search scores whatever their written tempo, by bringing them and the phrase to one pace."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import wraps
from typing import cast

import numpy as np

from qbp.features.written import PACED, STANDARD_FRAMES, Pace, typical_frames
from qbp.search.judge.candidate import Candidate
from qbp.search.phrase.pieces import onsets_of
from qbp.search.phrase.rolls import END, FIRST, ONSET, PITCH
from qbp.search.phrase.transcription import Transcription
from qbp.search.plan import Readings, Sought
from qbp.types import Limits, SongArrays

# A stretch of a tune moves up to so much slower or faster than the whole of it.
_TEMPO = 0.62, 1.62
# A sung note of so many frames or fewer is a scoop into the next.
_SCOOP_FRAMES = 2
# People remember how a tune begins, so a phrase gains these log odds within its first few notes.
_IF_OPENING, _OPENING_FRAMES = 1.5, 4 * STANDARD_FRAMES
# Exact notes fit a bare line better than any mix, by chance too.
_IF_PLAYED = -1.5
# No phrase is made shorter or longer than this, in frames, or stretched by more.
_FEWEST_FRAMES, _MOST_FRAMES, _MOST_STRETCH = 16, 1400, 4


def paces_of(songs: SongArrays) -> Mapping[int, Pace]:
    """The stored songs may be scores, but those of other implementations of `Songs` are not."""
    return getattr(songs, "paces", {})


class PacedScores:
    """The scores among some songs, at the standard pace."""

    def __init__(self, songs: SongArrays) -> None:
        self._songs = songs
        self._stretches = {i: pace.stretch for i, pace in paces_of(songs).items()}
        self.durations = {
            i: s * self._stretches[i] for i, s in songs.durations.items() if i in self._stretches
        }

    @property
    def fingerprints(self) -> Mapping[int, bytes] | None:
        return getattr(self._songs, "fingerprints", None)

    def read(self, feature: str, song_id: int) -> np.ndarray:
        return self._songs.read(PACED + feature, song_id)

    def read_all(self, feature: str) -> Iterator[tuple[int, np.ndarray]]:
        return ((song_id, self.read(feature, song_id)) for song_id in sorted(self.durations))

    def read_windows(
        self, feature: str, windows: Sequence[tuple[int, int, int]]
    ) -> list[np.ndarray]:
        return self._songs.read_windows(PACED + feature, windows)

    def as_written(self, place: Candidate) -> Candidate:
        """The same place, on the clocks of the score and of the phrase."""
        paced = cast(_Paced, place.reading)
        frames, stretch = np.arange(paced.original.n_frames), self._stretches[place.song_id]
        path = np.interp(paced.stretch * frames, np.arange(paced.n_frames), place.path) / stretch
        tempo = place.tempo * paced.stretch / stretch
        odds, path = place.odds + _leaning(place), path.round().astype(int)
        return replace(place, reading=paced.original, path=path, tempo=tempo, odds=odds)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Paced(Transcription):
    original: Transcription
    stretch: float


def _leaning(place: Candidate) -> float:
    """The ranker was fitted on recordings. This adds what differs for a phrase in a score."""
    if (reading := place.reading).part is not None:
        return 0
    is_opening = not reading.is_piece and place.path[0] < _OPENING_FRAMES
    return _IF_OPENING * is_opening + _IF_PLAYED * (not reading.is_sung)


def paced_limits(limits: Limits) -> Limits:
    """A tempo or a place that they name is on the written clock."""
    return replace(limits, tempo=_TEMPO, excluded=())


def at_standard_pace(sought: Callable[[Readings], Sought]) -> Callable[[Readings], Sought]:
    @wraps(sought)
    def paced(readings: Readings) -> Sought:
        return [(_paced(reading), view) for reading, view in sought(readings)]

    return paced


def _pace_of(reading: Transcription) -> float:
    notes = reading.notes
    if reading.is_sung and (is_meant := notes[:, END] - notes[:, FIRST] > _SCOOP_FRAMES).any():
        reading = replace(reading, notes=notes[is_meant])
    return typical_frames(onsets_of(reading))


def _paced(reading: Transcription) -> _Paced:
    stretch = min(STANDARD_FRAMES / _pace_of(reading), _MOST_STRETCH)
    n_frames = int(np.clip(round(stretch * reading.n_frames), _FEWEST_FRAMES, _MOST_FRAMES))
    stretch = n_frames / reading.n_frames
    source = np.minimum((np.arange(n_frames) + 0.5) // stretch, reading.n_frames - 1).astype(int)
    notes = reading.notes.copy()
    notes[:, FIRST] = np.round(stretch * notes[:, FIRST]).clip(max=n_frames - 1)
    notes[:, END] = np.maximum(np.round(stretch * notes[:, END]), notes[:, FIRST] + 1)
    roll = np.take(reading.roll, source, axis=2)
    if not reading.is_sung:  # An onset is as short at any pace.
        roll[1] = 0
        rows, firsts = notes[:, PITCH].round().astype(int), notes[:, FIRST].astype(int)
        for delay, share in ((1, 0.6), (0, 1)):
            roll[1, rows, (firsts + delay).clip(max=n_frames - 1)] = share * notes[:, ONSET]
    own = {field.name: getattr(reading, field.name) for field in fields(Transcription)}
    contour = None if reading.contour is None else reading.contour[source]
    own |= {
        "roll": roll,
        "notes": notes,
        "contour": contour,
        "spectrogram": reading.spectrogram[:0, source],
    }
    return _Paced(**own, original=reading, stretch=stretch)
