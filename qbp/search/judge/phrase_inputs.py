"""Measure a reading of the phrase: the inputs of `READING` and `NOTE_IN_PHRASE`."""

from __future__ import annotations

import functools
from itertools import pairwise

import numpy as np

from qbp.features.settings import FRAME_RATE
from qbp.search.judge.inputs import NOTE_IN_PHRASE, columns
from qbp.search.phrase.pieces import onsets_of
from qbp.search.phrase.rolls import END, FIRST
from qbp.search.phrase.transcription import Transcription

_SIMPLE_LENGTHS = np.array([0, 1 / 2, 1, 1.5, 2, 3, 4], np.float32)


@functools.lru_cache(maxsize=16)
def reading_inputs(reading: Transcription) -> dict[str, float]:
    pitch, first, end, sustain, _ = reading.notes.T
    rows, gaps = np.round(pitch).astype(int), np.diff(onsets_of(reading))
    shares = np.bincount(rows % 12, (end - first) * sustain + 1e-3)
    shares = shares[shares > 0] / shares.sum()
    line, weight, onset = reading.line
    held = (weight[1:] > 0) & (weight[:-1] > 0) & (onset[1:] == 0)
    return {
        "is_sung": reading.is_sung,
        "is_extract": reading.is_extract,
        "is_piece": reading.is_piece,
        "is_passage": reading.part is not None,
        "is_even": len(gaps) > 1 and np.log(gaps).std() < 0.15,
        "unclarity": 3 * (1 - reading.clarity),
        "unsteadiness": 4 * np.abs(np.diff(line))[held].clip(max=1).sum() / (held.sum() + 1),
        "legato": np.log((end - first).mean() / 6),
        "n_notes": np.log(len(rows) / 20),
        "n_voices": np.log(len(rows) / (len(gaps) + 1)),
        "length": np.log(reading.n_frames / FRAME_RATE / 6),
        "register": min(pitch.mean(), 54) / 12 - 2.5,
        "pitch_entropy": 2 * (-shares @ np.log(shares) - 1.5),
        "pitch_spread": np.log(line[weight > 0].std() / 3 + 0.1),
        "n_moves": np.log(len(set(pairwise(rows))) / 12),
    }


def notes_in_phrase(
    reading: Transcription, notes: np.ndarray, frames: np.ndarray, tempi: np.ndarray
) -> np.ndarray:
    """For some of its `notes`, given their first and last `frames` at each place, and its tempo."""
    pitch, first, end, sustain, onset = notes.T
    same = np.abs(pitch[:, None] - pitch) < 0.6
    together = (first[:, None] < end - 1) & (end[:, None] > first + 1)
    follows = np.abs(first[:, None] - end) <= 3
    np.fill_diagonal(follows, False)
    lengths = (frames[..., 1] - frames[..., 0]).clip(0) + 2
    stretches = np.log(lengths / (tempi[:, None] * (notes[:, END] - notes[:, FIRST] - 1) + 2))
    return columns(
        NOTE_IN_PHRASE,
        length=np.log(end - first) - 1.5,
        sustain=sustain,
        onset=onset,
        n_same_pitch=np.log(same.sum(axis=1)),
        n_together=np.log(together.sum(axis=1).clip(1)),
        repeats=(same & follows).any(axis=1),
        is_repeated=(same & follows).any(axis=0),
        is_followed=follows.any(axis=0),
        from_middle=np.abs(first + end - reading.n_frames) / reading.n_frames,
        is_sung=reading.is_sung,
        follows=follows.any(axis=1),
        step=np.abs(np.diff(pitch, prepend=pitch[0])).clip(max=5) / 2,
        stretch=3 * np.abs(stretches).clip(max=1),
        off_grid=_off_grid(frames[..., 0]),
    )


def _off_grid(starts: np.ndarray) -> np.ndarray:
    """A song's notes last simple multiples of each other, which a chance alignment's do not."""
    gaps = np.diff(starts, axis=1, append=starts[:, -1:]).astype(np.float32)
    typical = np.median(gaps, axis=1, keepdims=True).clip(2)
    errors = np.abs(gaps[..., None] - typical[..., None] * _SIMPLE_LENGTHS)
    return errors.min(axis=2).clip(max=3) / 1.5
