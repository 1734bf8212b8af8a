"""What the index stores about a score, drawn straight from its notes.

A score's written tempo means little. So what a search reads is drawn twice: on the score's own
clock, and at a standard pace, to which a phrase is brought too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qbp.features import lead
from qbp.features.activations import N_CHANNELS, SOUNDS, STARTS, TEMPLATE
from qbp.features.settings import (
    BINS_PER_SEMITONE,
    FRAME_RATE,
    LOWEST_BIN_PITCH,
    LOWEST_PITCH,
    N_BINS,
    N_LEAD_ROWS,
    N_PITCHES,
)
from qbp.features.summary import summarise
from qbp.notation.notes import Note

# The names of the arrays at the standard pace begin with this.
PACED = "paced "
# There, a typical note lasts so many frames.
STANDARD_FRAMES = 7.0
# A longer wait than this many times the median is a rest, and says nothing about the pace.
_LONGEST_WAIT = 4
# Notes that start within so many seconds are one chord.
_TOGETHER_S = 0.04
# With more notes than this to a chord, a score is an arrangement rather than a tune.
_ONE_LINE = 1.3
# Codes, about as the networks give them for a clear part: a held note, an onset from the frame
# before it on, a note's template, and the lead line's strength and onset.
_HELD, _ONSET, _TEMPLATE, _SUNG, _SUNG_ONSET = 13, (5, 13, 9), 10, 14, 12
# The spectrogram's codes: its floor, a fundamental, an attack's gain, and the next bin's loss.
_FLOOR, _LEVEL, _ATTACK, _BESIDE = 100, 138, 3, 5
_N_HARMONICS = 6


class Pace(NamedTuple):
    """A score takes `stretch` times as long at the standard pace.

    An arrangement's parts each move at a pace of their own, so it is searched as written too.
    """

    stretch: float
    is_arrangement: bool


def typical_frames(onsets: np.ndarray) -> float:
    """The geometric mean of the frames from one of these onsets to the next."""
    if not len(waits := np.diff(onsets)):
        return STANDARD_FRAMES
    return float(np.exp(np.log(waits.clip(max=_LONGEST_WAIT * np.median(waits))).mean()))


def is_arrangement(notes: Sequence[Note]) -> bool:
    return len(notes) > _ONE_LINE * len(_top_line(np.array(notes, float)))


def draw(notes: Sequence[Note], duration: float) -> dict[str, np.ndarray]:
    """The notes are in order of time."""
    rows, n_frames = np.array(notes, float), duration * FRAME_RATE
    top = _top_line(rows)
    n_paced = round(
        n_frames * np.clip(STANDARD_FRAMES / typical_frames(top[:, 0] * FRAME_RATE), 0.1, 8)
    )
    written, paced = (
        _heard(rows, top, n / duration, int(np.ceil(n))) for n in (n_frames, max(n_paced, 1))
    )
    spectrogram = _spectrogram(written["activations"])
    return {"spectrogram": spectrogram, **written, **{PACED + k: v for k, v in paced.items()}}


def _top_line(rows: np.ndarray) -> np.ndarray:
    """Each chord's highest note, unless a higher one is held over it."""
    chords = np.cumsum(np.diff(rows[:, 0], prepend=-np.inf) > _TOGETHER_S)
    order = np.lexsort((rows[:, 2], chords))
    kept: list[list[float]] = []
    for note in rows[order[np.diff(chords[order], append=np.inf) > 0]].tolist():
        if not kept or note[2] >= kept[-1][2] or kept[-1][1] < (note[0] + note[1]) / 2:
            kept.append(note)
    return np.array(kept)


def _heard(rows: np.ndarray, top: np.ndarray, rate: float, n_frames: int) -> dict[str, np.ndarray]:
    """At so many frames for each of the score's seconds."""
    activations = np.zeros((N_CHANNELS, N_PITCHES, n_frames + 4), np.uint8)
    for first, end, row in _in_frames(rows, rate, range(N_PITCHES)):
        activations[SOUNDS, row, first + 1 : end + 1] = _HELD
        activations[TEMPLATE, row, first + 1 : end + 1] = _TEMPLATE
        onset = activations[STARTS, row, first : first + len(_ONSET)]
        np.maximum(onset, np.array(_ONSET, np.uint8), out=onset)
    activations = np.ascontiguousarray(activations[..., 1 : n_frames + 1])
    line = np.zeros((N_LEAD_ROWS, n_frames + 1), np.uint8)
    lowest = max(lead.ZERO_ROW + 1, 0)
    for first, end, row in _in_frames(top, rate, range(lowest, lead.ZERO_ROW + 64)):
        line[lead.PITCH, first:end] = lead.CODES_PER_SEMITONE * (row - lead.ZERO_ROW)
        line[lead.STRENGTH, first:end], line[lead.ONSET, first] = _SUNG, _SUNG_ONSET
    return {"activations": activations, "summary": summarise(activations), "lead": line[:, :-1]}


def _in_frames(rows: np.ndarray, rate: float, allowed: range) -> list[list[int]]:
    """Each note's first frame, its end, and its row, which is moved by octaves into `allowed`."""
    first, end = np.round(rows[:, :2].T * rate)
    row = rows[:, 2] - LOWEST_PITCH
    row += 12 * np.ceil((allowed.start - row).clip(0) / 12)
    row -= 12 * np.ceil((row - allowed[-1]).clip(0) / 12)
    return np.column_stack([first, np.maximum(end, first + 2), row]).astype(int).tolist()


def _spectrogram(activations: np.ndarray) -> np.ndarray:
    """A comb of harmonics for each note, for the decomposition and for plots."""
    codes = np.full((N_BINS, activations.shape[-1]), _FLOOR, np.uint8)
    used = np.flatnonzero(activations[SOUNDS].any(axis=1))
    sounds, starts = activations[SOUNDS, used] > 0, activations[STARTS, used] > _ONSET[0]
    level = np.where(sounds, np.uint8(_LEVEL) + np.uint8(_ATTACK) * starts, np.uint8(_FLOOR))
    for harmonic in range(1, _N_HARMONICS + 1):
        pitches = used + LOWEST_PITCH - LOWEST_BIN_PITCH + 12 * np.log2(harmonic)
        for side in (-1, 0, 1):
            bins = np.round(BINS_PER_SEMITONE * pitches).astype(int) + side
            inside, quieter = bins < N_BINS, 3 * (harmonic - 1) + _BESIDE * abs(side)
            codes[bins[inside]] = np.maximum(codes[bins[inside]], level[inside] - quieter)
    return codes
