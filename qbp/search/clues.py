"""What the ranker is told about a candidate: how each note fares in the song, and the whole.

Every clue is scaled to about 1. Changing one means fitting the ranker again.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qbp.compiling import kernel
from qbp.features.activations import SOUNDS, STARTS, TEMPLATE
from qbp.features.settings import FRAME_RATE, N_PITCHES
from qbp.search.query import Songs
from qbp.search.rescore import Candidate
from qbp.search.rolls import END, FIRST, PITCH, strongest
from qbp.search.transcribe import Transcription
from qbp.search.windows import activation_batches, window_at

MAX_NOTES = 40
_MARGIN = 8
_N_HEARD = 40
_CODE = np.float32(1 / 6)


class Clues(NamedTuple):
    """`notes` is (n_candidates, n_notes, n_clues), and `whole` (n_candidates, n_clues)."""

    notes: np.ndarray
    whole: np.ndarray


def gather_clues(songs: Songs, phrase: Transcription, candidates: Sequence[Candidate]) -> Clues:
    notes = strongest(phrase.notes, MAX_NOTES)
    song_ids, paths, shifts, detunes, tempi, scores, scan_scores = (
        np.array([getattr(candidate, name) for candidate in candidates])
        for name in ("song_id", "path", "shift", "detune", "tempo", "score", "scan_score")
    )
    firsts, lasts = paths[:, 0], paths[:, -1]
    frames = np.take(paths, (notes[:, [FIRST, END]] - [0, 1]).astype(np.int64), axis=1)
    frames = _MARGIN + np.clip(frames - firsts[:, None, None], 0, (lasts - firsts)[:, None, None])
    pitches = notes[:, PITCH] + shifts[:, None] + detunes[:, None]
    heard = np.empty((len(candidates), len(notes), _N_HEARD), np.float32)
    for batch, joined, bounds in activation_batches(
        songs, song_ids, firsts - _MARGIN, lasts + _MARGIN + 1
    ):
        _hear_each(joined, bounds, pitches[batch], frames[batch], heard[batch])
    played = _played(notes, phrase)
    played = np.broadcast_to(played, (len(candidates), *played.shape))
    slips, speeds = abs(lasts - firsts - tempi * (phrase.n_frames - 1)) / 8, 4 * np.log(tempi)
    whole = 2 * scores, 2 * scan_scores, speeds, abs(speeds), slips, shifts == 0, *_overall(phrase)
    return Clues(
        np.concatenate([heard, played], axis=2),
        np.stack(np.broadcast_arrays(*whole), axis=1, dtype=np.float32),
    )


def _played(notes: np.ndarray, phrase: Transcription) -> np.ndarray:
    """Each note's place in the phrase."""
    pitch, first, end, sustain, onset = notes.T
    same = np.abs(pitch[:, None] - pitch) < 0.6
    together = (first[:, None] < end - 1) & (end[:, None] > first + 1)
    follows = np.abs(first[:, None] - end) <= 3
    np.fill_diagonal(follows, False)
    columns = [
        np.log(end - first) - 1.5,
        sustain,
        onset,
        np.log(same.sum(axis=1)),
        np.log(together.sum(axis=1).clip(1)),
        (same & follows).any(axis=1),
        (same & follows).any(axis=0),
        follows.any(axis=0),
        np.abs(first + end - phrase.n_frames) / phrase.n_frames,
        np.full(len(notes), phrase.is_sung),
    ]
    return np.array(columns, np.float32).T


def _overall(phrase: Transcription) -> list[float]:
    """How much the phrase has to say: a long, varied one seldom matches by chance."""
    pitch, first, end, sustain, _ = phrase.notes.T
    rows = np.round(pitch).astype(int) % N_PITCHES
    shares = np.bincount(rows, (end - first) * sustain + 1e-3)
    shares = shares[shares > 0] / shares.sum()
    moves = set(zip(rows[:-1].tolist(), rows[1:].tolist(), strict=True))
    return [
        np.log(len(rows) / 20),
        np.log(phrase.n_frames / FRAME_RATE / 6),
        -shares @ np.log(shares) - 2,
        np.log(len(moves) / 12),
        phrase.is_sung,
        3 * (1 - phrase.clarity),
    ]


@kernel
def _hear_each(
    joined: np.ndarray, bounds: np.ndarray, pitches: np.ndarray, frames: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(out)):
        _hear(window_at(joined, bounds, i), pitches[i], frames[i], out[i])


@kernel
def _hear(window: np.ndarray, pitches: np.ndarray, frames: np.ndarray, out: np.ndarray) -> None:
    """What the song does at each note, before and after it, and at the pitches around it."""
    n = window.shape[2]
    sounds, starts, template = window[SOUNDS], window[STARTS], window[TEMPLATE]
    bodies, attacks = np.empty(N_PITCHES, np.float32), np.empty(N_PITCHES, np.float32)
    for note in range(len(pitches)):
        row, clues = round(pitches[note]), out[note]
        side = 1 if pitches[note] >= row else -1
        a, b = frames[note, 0], max(frames[note, 0], frames[note, 1]) + 1
        middle = (a + b) // 2
        for i, values in enumerate((sounds, template)):
            clues[5 * i] = _mean(values, row, a - 5, a - 1)
            clues[5 * i + 1] = _mean(values, row, a, middle + 1)
            clues[5 * i + 2] = _mean(values, row, middle, b)
            clues[5 * i + 3] = _mean(values, row, b + 2, b + 6)
            clues[5 * i + 4] = _mean(values, row, 0, n)
        clues[10] = _peak(starts, row, a - 1, a + 2)
        clues[11] = _peak(starts, row, a - 3, a + 4)
        clues[12] = _peak(starts, row, a + 3, b - 1)
        clues[13] = _peak(starts, row, b - 1, b + 3)
        clues[14] = _mean(starts, row, 0, n)
        for i, step in enumerate((side, -side, 12, -12)):
            clues[15 + 4 * i] = _mean(sounds, row + step, a, b)
            clues[16 + 4 * i] = _mean(template, row + step, a, b)
            clues[17 + 4 * i] = _peak(starts, row + step, a - 1, a + 2)
            clues[18 + 4 * i] = _mean(sounds, row + step, a - 5, a - 1)
        for other in range(N_PITCHES):
            bodies[other] = _CODE * sounds[other, middle]
            attacks[other] = _CODE * max(starts[other, a], starts[other, a + 1])
        clues[31], clues[32], clues[33] = 4 * bodies.mean(), 4 * attacks.mean(), attacks.max()
        clues[34:38] = 0
        for other in range(N_PITCHES):
            if 2 <= abs(other - row) <= 5:
                clues[34], clues[35] = max(clues[34], bodies[other]), max(clues[35], attacks[other])
            elif abs(other - row) > 5:
                above = 36 + (other > row)
                clues[above] = max(clues[above], bodies[other])
        clues[38], clues[39] = 4 * abs(pitches[note] - row), row / 18 - 2


@kernel
def _mean(values: np.ndarray, row: int, first: int, end: int) -> float:
    total = 0
    if 0 <= row < N_PITCHES:
        for frame in range(first, end):
            total += values[row, np.uint64(frame)]
    return float(_CODE * total / (end - first))


@kernel
def _peak(values: np.ndarray, row: int, first: int, end: int) -> float:
    top = 0
    if 0 <= row < N_PITCHES:
        for frame in range(first, end):
            top = max(top, values[row, np.uint64(frame)])
    return float(_CODE * top)
