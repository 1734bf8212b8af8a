"""Measure what a song's mix does at each note of a phrase: the inputs of `NOTE_IN_MIX`."""

from __future__ import annotations

import numpy as np

from qbp.features.activations import SOUNDS, STARTS, TEMPLATE
from qbp.features.settings import N_PITCHES
from qbp.runtime.compiling import inlined, kernel
from qbp.search.windows import window_at

# The frames that a window needs on either side of the notes.
MARGIN = 8
_CODE = np.float32(1 / 6)


@kernel
def measure_each(
    joined: np.ndarray, bounds: np.ndarray, pitches: np.ndarray, frames: np.ndarray, out: np.ndarray
) -> None:
    """Fill the record `out[candidate, note]`, given the note's pitch, first frame and last."""
    for i in range(len(out)):
        _measure(window_at(joined, bounds, i), pitches[i], frames[i], out[i])


@inlined
def _measure(window: np.ndarray, pitches: np.ndarray, frames: np.ndarray, out: np.ndarray) -> None:
    n = window.shape[2]
    sounds, starts, template = window[SOUNDS], window[STARTS], window[TEMPLATE]
    for number in range(len(pitches)):
        row, note = round(pitches[number]), out[number]
        side = 1 if pitches[number] >= row else -1
        a, b = frames[number, 0], max(frames[number, 0], frames[number, 1]) + 1
        middle = (a + b) // 2
        note.sounds_before = _mean(sounds, row, a - 5, a - 1)
        note.sounds_first_half = _mean(sounds, row, a, middle + 1)
        note.sounds_second_half = _mean(sounds, row, middle, b)
        note.sounds_after = _mean(sounds, row, b + 2, b + 6)
        note.sounds_throughout = _mean(sounds, row, 0, n)
        note.template_before = _mean(template, row, a - 5, a - 1)
        note.template_first_half = _mean(template, row, a, middle + 1)
        note.template_second_half = _mean(template, row, middle, b)
        note.template_after = _mean(template, row, b + 2, b + 6)
        note.template_throughout = _mean(template, row, 0, n)
        note.starts_on_time = _peak(starts, row, a - 1, a + 2)
        note.starts_nearby = _peak(starts, row, a - 3, a + 4)
        note.starts_inside = _peak(starts, row, a + 3, b - 1)
        note.starts_at_end = _peak(starts, row, b - 1, b + 3)
        note.starts_throughout = _mean(starts, row, 0, n)
        near, far = row + side, row - side
        note.nearer_sounds, note.nearer_template = _sustains(window, near, a, b)
        note.nearer_starts, note.nearer_before = _entry(window, near, a)
        note.farther_sounds, note.farther_template = _sustains(window, far, a, b)
        note.farther_starts, note.farther_before = _entry(window, far, a)
        note.octave_up_sounds, note.octave_up_template = _sustains(window, row + 12, a, b)
        note.octave_up_starts, note.octave_up_before = _entry(window, row + 12, a)
        note.octave_down_sounds, note.octave_down_template = _sustains(window, row - 12, a, b)
        note.octave_down_starts, note.octave_down_before = _entry(window, row - 12, a)
        for other in range(row % 12, N_PITCHES, 12):
            note.class_sounds = max(note.class_sounds, _mean(sounds, other, a, b))
            note.class_starts = max(note.class_starts, _peak(starts, other, a - 1, a + 2))
        for other in range(N_PITCHES):
            body = _CODE * sounds[other, middle]
            attack = _CODE * max(starts[other, a], starts[other, a + 1])
            note.mean_sounds += body * 4 / N_PITCHES
            note.mean_starts += attack * 4 / N_PITCHES
            note.strongest_start = max(note.strongest_start, attack)
            if other < row - 5:
                note.lower_rival = max(note.lower_rival, body)
            elif other > row + 5:
                note.upper_rival = max(note.upper_rival, body)
            elif abs(other - row) >= 2:
                note.close_rival_sounds = max(note.close_rival_sounds, body)
                note.close_rival_starts = max(note.close_rival_starts, attack)
        for other in range(row - 5, row + 6):
            note.skipped_start = max(note.skipped_start, _peak(starts, other, a + 2, b - 1))
        note.off_key, note.register = 4 * abs(pitches[number] - row), row / 18 - 2


@inlined
def _sustains(window: np.ndarray, row: int, first: int, end: int) -> tuple[float, float]:
    return _mean(window[SOUNDS], row, first, end), _mean(window[TEMPLATE], row, first, end)


@inlined
def _entry(window: np.ndarray, row: int, first: int) -> tuple[float, float]:
    """The onset at a frame, and the sustain before it."""
    onset = _peak(window[STARTS], row, first - 1, first + 2)
    return onset, _mean(window[SOUNDS], row, first - 5, first - 1)


@inlined
def _mean(values: np.ndarray, row: int, first: int, end: int) -> float:
    total = 0
    if 0 <= row < N_PITCHES:
        for frame in range(first, end):
            total += values[row, np.uint64(frame)]
    return float(_CODE * total / (end - first))


@inlined
def _peak(values: np.ndarray, row: int, first: int, end: int) -> float:
    top = 0
    if 0 <= row < N_PITCHES:
        for frame in range(first, end):
            top = max(top, values[row, np.uint64(frame)])
    return float(_CODE * top)
