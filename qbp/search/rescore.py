"""Align the phrase with each shortlisted place, at full pitch range and frame rate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qbp.compiling import kernel
from qbp.features.settings import FRAME_RATE, N_PITCHES
from qbp.lanes import larger, load, neighbour, repeat, store
from qbp.search.evidence import evidence
from qbp.search.query import Limits, Match, Songs
from qbp.search.scan import TEMPO_STEP, Places
from qbp.search.sliding import TEMPO_PRIOR
from qbp.search.transcribe import Transcription
from qbp.search.windows import activation_batches, window_at

# The alignment may lie half this many frames either side of a steady tempo.
LAGS = 32
MARGIN = 28
SLIP_PENALTY = np.float32(0.035)
_TEMPO_NUDGES = TEMPO_STEP ** (np.array([0, -1, 1, -2, 2]) / 3)
_SCAN_SHARE = 0.2
# For sustain and onset: the share of the weight, and the most cells that carry it.
_CHANNELS = ((0.45, 700), (0.55, 280))


class Cells(NamedTuple):
    """The roll's non-zero cells in time order; frame `t` owns those from `bounds[t]` on."""

    channel: np.ndarray
    pitch: np.ndarray
    weight: np.ndarray
    bounds: np.ndarray


@dataclass(frozen=True, eq=False)
class Candidate:
    """A place where the phrase may sound.

    `path` gives the song's frame for each frame of the phrase's transcription, and `shift` the
    song's pitch minus the phrase's, once `detune` semitones are added to a sung one.
    """

    song_id: int
    path: np.ndarray
    shift: int
    detune: float
    tempo: float
    scan_score: float
    score: float

    @property
    def start(self) -> float:
        return max(int(self.path[0]) + 1, 0) / FRAME_RATE

    @property
    def end(self) -> float:
        return max(int(self.path[-1]), 1) / FRAME_RATE

    def match(self, score: float, *, confident: bool, confidence: float | None = None) -> Match:
        return Match(
            self.song_id,
            self.start,
            self.end,
            score,
            confident,
            -self.shift,
            self.tempo,
            confidence,
        )


def cells_of(roll: np.ndarray) -> Cells:
    roll = roll.copy()
    for values, (share, most) in zip(roll, _CHANNELS, strict=True):
        if values.size > most:
            values *= values >= np.partition(values.ravel(), -most)[-most]
        values *= share / (values.sum() + 1e-9)
    frame, channel, pitch = np.nonzero(roll.transpose(2, 0, 1))
    bounds = np.searchsorted(frame, np.arange(roll.shape[-1] + 1))
    return Cells(channel.copy(), pitch.copy(), roll[channel, pitch, frame], bounds)


def rescore(
    songs: Songs, phrase: Transcription, places: Places, limits: Limits, count: int
) -> list[Candidate]:
    """The best `count` places, best first, each in its best octave and tempo."""
    readings = {detune: cells_of(phrase.roll_at(detune)) for detune in phrase.detunings}
    shifts = _allowed_shifts(readings[phrase.detunings[0]], limits)
    places = places.where(np.isin(places.key, shifts % 12))
    candidates = [
        candidate
        for detune, cells in readings.items()
        for candidate in _best(
            songs, cells, places.where(places.detune == detune), shifts, limits, count
        )
    ]
    return best_first(candidates)[:count]


def best_first(candidates: Iterable[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: -candidate.score)


def _best(
    songs: Songs, cells: Cells, places: Places, shifts: np.ndarray, limits: Limits, count: int
) -> list[Candidate]:
    """As `rescore`, for places that share one reading of the phrase."""
    n_places, n_frames = len(places.frame), len(cells.bounds) - 1
    tempi = np.clip(places.tempo[:, None] * _TEMPO_NUDGES, *limits.tempo)
    # A shorter stretch of song matches more easily by chance, so slow phrases pay more.
    priors = TEMPO_PRIOR * (np.abs(np.log(tempi)) - 0.4 * np.log(tempi))
    firsts = places.frame - MARGIN
    stops = places.frame + MARGIN + np.ceil(n_frames * tempi.max(axis=1)).astype(int)
    fits, paths = np.empty((n_places, 3)), np.empty((n_places, n_frames), np.int64)
    for batch, joined, bounds in activation_batches(songs, places.song_id, firsts, stops):
        options = shifts, places.key[batch], tempi[batch], priors[batch]
        _fit_each(joined, bounds, cells, *options, fits[batch], paths[batch])
    scores, best_shifts, best_tempi = fits.T
    scores += _SCAN_SHARE * (places.score - scores)
    return [
        Candidate(
            song_id=int(places.song_id[i]),
            path=firsts[i] + paths[i],
            shift=int(best_shifts[i]),
            detune=float(places.detune[i]),
            tempo=float(best_tempi[i]),
            scan_score=float(places.score[i]),
            score=float(scores[i]),
        )
        for i in np.argsort(-scores, kind="stable")[:count].tolist()
    ]


def _allowed_shifts(cells: Cells, limits: Limits) -> np.ndarray:
    """Those within the limits that keep the phrase within the pitch range."""
    middle = int(np.average(cells.pitch, weights=cells.weight))
    lowest, highest = limits.transpose
    return np.arange(max(-middle, -highest), min(N_PITCHES - middle, 1 - lowest))


@kernel
def _fit_each(
    joined: np.ndarray,
    bounds: np.ndarray,
    cells: Cells,
    shifts: np.ndarray,
    keys: np.ndarray,
    tempi: np.ndarray,
    priors: np.ndarray,
    fits: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Fill in each window's score, shift and tempo, and its path."""
    for i in range(len(keys)):
        values = evidence(window_at(joined, bounds, i))
        octaves = shifts[(keys[i] - shifts[0]) % 12 :: 12]
        fit = _fit(values, cells, octaves, tempi[i], priors[i], paths[i])
        fits[i, 0], fits[i, 1], fits[i, 2] = fit


@kernel
def _align(values: np.ndarray, cells: Cells, shift: int, tempo: float, totals: np.ndarray) -> float:
    """Fill `totals[t, 1 + lag]` with the best score from frame `t` on. Return the best of all."""
    channel, pitch, weight, bounds = cells
    n, total = values.shape[2], repeat(np.float32(0), LAGS)
    for t in range(len(bounds) - 2, -1, -1):
        slipped = larger(neighbour(total, -1), neighbour(total, 1)) - SLIP_PENALTY
        total = larger(total, slipped)
        first = shift * n + _earliest(t, tempo)
        # Unsigned indices spare the check for negative ones.
        for cell in range(np.uint64(bounds[t]), np.uint64(bounds[t + 1])):
            if 0 <= pitch[cell] + shift < N_PITCHES:
                row = channel[cell] * N_PITCHES + pitch[cell]
                total = total + load(values, row * n + first, LAGS) * weight[cell]
        store(totals, t * totals.shape[1] + 1, total)
    return totals[0].max()


@kernel
def _earliest(t: int, tempo: float) -> int:
    """The window's frame that lag 0 gives to frame `t` of the phrase."""
    return int(MARGIN - LAGS // 2 + 0.5 + t * tempo)


@kernel
def _fit(
    values: np.ndarray,
    cells: Cells,
    shifts: np.ndarray,
    tempi: np.ndarray,
    priors: np.ndarray,
    path: np.ndarray,
) -> tuple[float, int, float]:
    """The best shift at the first tempo, then the best tempo at that shift. Fills their `path`."""
    n = len(path)
    both = np.full((2, n + 1, LAGS + 2), -1e9, np.float32)
    both[:, n] = 0
    totals, spare = both[0], both[1]
    best, shift, tempo = -1e9, shifts[0], tempi[0]
    for option in shifts:
        score = _align(values, cells, option, tempo, spare) - priors[0]
        if score > best:
            best, shift, totals, spare = score, option, spare, totals
    for i in range(1, len(tempi)):
        score = _align(values, cells, shift, tempi[i], spare) - priors[i]
        if score > best:
            best, tempo, totals, spare = score, tempi[i], spare, totals
    lag = totals[0].argmax()
    for t in range(n):
        path[t] = _earliest(t, tempo) + lag - 1
        later = totals[t + 1]
        moved = lag - 1 if later[lag - 1] > later[lag + 1] else lag + 1
        if later[moved] - SLIP_PENALTY > later[lag]:
            lag = moved
    return best, shift, tempo
