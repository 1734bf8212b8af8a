"""Align the phrase with each shortlisted place, at full pitch range and frame rate."""

from __future__ import annotations

import numpy as np

from qbp.features.settings import FRAME_RATE, N_PITCHES
from qbp.search.align.alignment import Alignment, best_of, slopes
from qbp.search.align.constants import MARGIN, SCAN_SHARE, SLOW_BIAS, TEMPO_NUDGES
from qbp.search.align.lags import Cells, cells_of, fit_each
from qbp.search.candidates.blocks import shortlist
from qbp.search.candidates.constants import TEMPO_PRIOR
from qbp.search.candidates.mix_scan import Places
from qbp.search.phrase.transcription import Transcription
from qbp.search.windows import activation_batches
from qbp.types import Limits, SongArrays


def rescore(
    songs: SongArrays, phrase: Transcription, places: Places, limits: Limits, count: int
) -> list[Alignment]:
    """The best `count` places, best first, each in its best octave and tempo."""
    readings = {detune: cells_of(phrase.roll_at(detune)) for detune in phrase.detunings}
    shifts = _allowed_shifts(readings[phrase.detunings[0]], limits)
    places = places.where(np.isin(places.key, shifts % 12))
    found = [
        alignment
        for detune, cells in readings.items()
        for alignment in _best(
            songs, cells, places.where(places.detune == detune), shifts, limits, count
        )
    ]
    return best_of(found, count)


def align_at(
    songs: SongArrays,
    phrase: Transcription,
    song_id: int,
    start: float,
    transpose: int,
    tempo: float,
) -> Alignment | None:
    """The alignment behind a reported hit, or None if that key leaves the pitch range."""
    place = (song_id, round(start * FRAME_RATE), tempo, -transpose % 12)
    places = Places.of((*place, detune, 0.0) for detune in phrase.detunings)
    found = rescore(songs, phrase, places, Limits((tempo, tempo), (transpose, transpose)), 1)
    return found[0] if found else None


def _best(
    songs: SongArrays, cells: Cells, places: Places, shifts: np.ndarray, limits: Limits, count: int
) -> list[Alignment]:
    """As `rescore`, for places that share one reading of the phrase."""
    n_places, n_frames = len(places.frame), len(cells.bounds) - 1
    tempi = np.clip(places.tempo[:, None] * TEMPO_NUDGES, *limits.tempo)
    # A shorter stretch of song matches more easily by chance, so slow phrases pay more.
    priors = TEMPO_PRIOR * (np.abs(np.log(tempi)) - SLOW_BIAS * np.log(tempi))
    firsts = places.frame - MARGIN
    stops = places.frame + MARGIN + np.ceil(n_frames * tempi.max(axis=1)).astype(int)
    fits, paths = np.empty((n_places, 2)), np.empty((n_places, n_frames), np.int64)
    for batch, joined, bounds in activation_batches(songs, places.song_id, firsts, stops):
        options = shifts, places.key[batch], tempi[batch], priors[batch]
        fit_each(joined, bounds, cells, *options, fits[batch], paths[batch])
    (scores, best_shifts), path_tempi = fits.T, slopes(paths)
    scores += SCAN_SHARE * (places.score - scores)
    return [
        Alignment(
            song_id=int(places.song_id[i]),
            path=firsts[i] + paths[i],
            shift=int(best_shifts[i]),
            detune=float(places.detune[i]),
            tempo=float(path_tempi[i]),
            scan_score=float(places.score[i]),
            score=float(scores[i]),
        )
        for i in shortlist(places.song_id, scores, count)
    ]


def _allowed_shifts(cells: Cells, limits: Limits) -> np.ndarray:
    """Those within the limits that keep the phrase within the pitch range."""
    middle = int(np.average(cells.pitch, weights=cells.weight))
    lowest, highest = limits.transpose
    return np.arange(max(-middle, -highest), min(N_PITCHES - middle, 1 - lowest))
