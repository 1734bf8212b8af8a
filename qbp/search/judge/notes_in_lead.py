"""Measure what a song's lead line does at each note of a phrase, and along the whole of it."""

from __future__ import annotations

import numpy as np

from qbp.features import lead
from qbp.features.lead import ONSET, OTHER_PITCH, OTHER_STRENGTH, PITCH, STRENGTH, TOP_CODE
from qbp.runtime.compiling import inlined, kernel
from qbp.runtime.loops import sum_of

# Semitones within which a voice is on a note, and roughly on it, and simply wrong.
_NEAR, _ROUGHLY, _WRONG = 0.6, 1.5, 3.0


def decoded(codes: np.ndarray) -> np.ndarray:
    """Windows of lead codes, with pitches as rows of a roll and the rest from 0 to 1."""
    values = codes * np.float32(1 / TOP_CODE)
    values[:, [PITCH, OTHER_PITCH]] = lead.roll_rows(codes[:, [PITCH, OTHER_PITCH]])
    return values


@kernel
def measure_each(
    windows: np.ndarray, pitches: np.ndarray, frames: np.ndarray, out: np.ndarray
) -> None:
    """Fill the record `out[candidate, note]` of `NOTE_IN_LEAD`, as `notes_in_mix` does its own."""
    for i in range(len(out)):
        window, middle, last_error, last_sings = (
            windows[i],
            sum_of(pitches[i]) / pitches.shape[1],
            0.0,
            0.0,
        )
        if sum_of(window[STRENGTH]) == 0:
            continue
        for number in range(pitches.shape[1]):
            pitch, note = pitches[i, number], out[i, number]
            a, b = frames[i, number, 0], max(frames[i, number, 0], frames[i, number, 1]) + 1
            half, mass, error = (a + b) // 2, 0.1, 0.0
            for t in range(a, b):
                distance, strength = window[PITCH, t] - pitch, window[STRENGTH, t]
                near = _nearness(window, pitch, _NEAR, t, t + 1)
                note.lead_best_frame = max(note.lead_best_frame, 2 * near)
                note.lead_in_octave += 2 * strength * (abs(distance) < _ROUGHLY) / (b - a)
                mass += strength**2
                error += strength**2 * min(max(_folded(distance), -_WRONG), _WRONG)
            error, sings = error / mass, _mean(window[STRENGTH], a, b)
            note.lead_sings, note.lead_error = sings, abs(error)
            note.lead_wider = error * min(max((pitch - middle) / 2, -1), 1)
            note.lead_step_error = min(abs(error - last_error), _WRONG) * min(sings, last_sings)
            last_error, last_sings = error, sings
            note.lead_first_half = 2 * _nearness(window, pitch, _NEAR, a, half + 1)
            note.lead_second_half = 2 * _nearness(window, pitch, _NEAR, half, b)
            note.lead_roughly = 2 * _nearness(window, pitch, _ROUGHLY, a, b)
            note.lead_before = 2 * _nearness(window, pitch, _NEAR, a - 5, a - 1)
            note.lead_after = 2 * _nearness(window, pitch, _NEAR, b + 2, b + 6)
            note.lead_starts_on_time = _onset(window, a - 1, a + 2)
            note.lead_starts_nearby = _onset(window, a - 3, a + 4)
            note.lead_starts_inside = _onset(window, a + 3, b - 1)
            note.lead_sings_before = _mean(window[STRENGTH], a - 5, a - 1)
            note.lead_sings_after = _mean(window[STRENGTH], b + 2, b + 6)


def along_line(windows: np.ndarray, paths: np.ndarray, line: np.ndarray) -> dict[str, np.ndarray]:
    """The lead line's inputs of `PLACE`. `paths` are frames of the windows."""
    each = np.arange(len(windows))[:, None]
    theirs, sings = windows[each, PITCH, paths], windows[each, STRENGTH, paths] ** 2
    own, weight, _ = line
    both = sings * weight
    weights = both / (both.sum(axis=1, keepdims=True) + 1)
    own = own - (weights * own).sum(axis=1, keepdims=True) / (
        weights.sum(axis=1, keepdims=True) + 1e-9
    )
    offset = np.angle(
        (weights * np.exp(2j * np.pi * (theirs - own) / 12)).sum(axis=1, keepdims=True)
    )
    # A frame that was heard in the wrong octave must not decide the correlation.
    theirs = own + (theirs - own - 6 * offset / np.pi + 6) % 12 - 6
    own_power, their_power = ((weights * each**2).sum(axis=1) + 0.1 for each in (own, theirs))
    edges = np.hstack([paths[:, :1] - np.arange(2, 7), paths[:, -1:] + np.arange(2, 7)])
    share = both.sum(axis=1) / weight.sum()
    return {
        "lead_share": 2 * share,
        "lead_correlation": 3
        * share
        * (weights * own * theirs).sum(axis=1)
        / np.sqrt(own_power * their_power),
        "lead_spread": share * np.log(their_power / own_power),
        "lead_in_rests": 2 * (sings * (weight == 0)).sum(axis=1) / ((weight == 0).sum() + 5),
        "lead_runs_on": windows[each, STRENGTH, edges].mean(axis=1),
    }


@inlined
def _folded(semitones: float) -> float:
    return semitones - 12 * np.floor(semitones / 12 + 0.5)


@inlined
def _nearness(window: np.ndarray, pitch: float, spread: float, first: int, end: int) -> float:
    total = 0.0
    for t in range(first, end):
        best = 0.0
        for own, strength in ((PITCH, STRENGTH), (OTHER_PITCH, OTHER_STRENGTH)):
            # A bell that costs no exponential.
            bell = max(1 - (_folded(window[own, t] - pitch) / (2.5 * spread)) ** 2, 0) ** 3
            best = max(best, window[strength, t] * bell)
        total += best
    return total / (end - first)


@inlined
def _mean(values: np.ndarray, first: int, end: int) -> float:
    return sum_of(values[first:end]) / (end - first)


@inlined
def _onset(window: np.ndarray, first: int, end: int) -> float:
    top = 0.0
    for t in range(first, end):
        top = max(top, window[ONSET, t] * window[STRENGTH, t])
    return top
