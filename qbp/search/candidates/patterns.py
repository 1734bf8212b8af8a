"""What the prefilter reads in each view: the songs' table, and the phrase's pattern."""

from __future__ import annotations

import numpy as np

from qbp.features.lead import CODES_PER_SEMITONE
from qbp.runtime.compiling import kernel
from qbp.search.candidates.constants import (
    LEAD_TEMPO_STEP,
    LONGEST_FRAMES,
    MOST_CHAINED,
    PREFILTER_LEAD_CELLS,
    PREFILTER_LEAD_PRIOR,
    PREFILTER_NOTES,
    PREFILTER_RANGE,
    PREFILTER_SHORT_FRAMES,
    PREFILTER_SLIP,
    PREFILTER_TEMPO_PRIOR,
    PREFILTER_TEMPO_STEP,
    PREFILTER_TYPICAL_FRAMES,
    REST_WEIGHT,
)
from qbp.search.candidates.lead_lines import UNIT, evidence_by_class, tabulate
from qbp.search.candidates.lead_scan import Line
from qbp.search.candidates.loose_scan import gaps_of, length_costs
from qbp.search.candidates.mix_scan import allowed_keys, notes_to_scan, tempo_grid
from qbp.search.candidates.prefilter import FRAMES_PER_STEP, Pattern, Stage, as_table, make_pattern
from qbp.search.phrase.rolls import END, FIRST, PITCH, strongest, tuning_of
from qbp.search.phrase.transcription import Transcription
from qbp.types import Limits

_CELLS_PER_STAGE = 4
_SLIPS = np.array([(0, 0), (-1, PREFILTER_SLIP), (1, PREFILTER_SLIP)])
# The mix's table counts halves of a deviation.
_MIX_UNIT = 2
_REST_ROW = 12


def mix_table(summary: np.ndarray) -> np.ndarray:
    """For a note that starts in a step: its onset, and its sustain over that step and the next."""
    sustain, onset = summary[..., : summary.shape[-1] // 2 * 2]
    held = (sustain[:, ::2] + sustain[:, 1::2]).astype(np.int16)
    total = 4 * np.maximum(onset[:, ::2], onset[:, 1::2]).astype(np.int16) + held
    total[:, :-1] += held[:, 1:]
    # Rounding down takes off about the mean.
    return as_table((total >> 5).clip(*PREFILTER_RANGE))


def lead_table(codes: np.ndarray) -> np.ndarray:
    """How well the voice fits each pitch class, and a rest, from -4 to 4."""
    fits = np.empty((_REST_ROW + 2, -(-codes.shape[1] // FRAMES_PER_STEP)), np.int16)
    _tabulate(codes, 0, FRAMES_PER_STEP, evidence_by_class(12), fits)
    centred = (np.arange(UNIT + 1) - (UNIT + 1) / 2) / 4
    classes, rests = (np.round(weight * centred).astype(np.int8) for weight in (1, REST_WEIGHT))
    return as_table(np.vstack([classes[fits[:_REST_ROW]], rests[fits[_REST_ROW]]]))


@kernel
def _tabulate(
    codes: np.ndarray, first: int, stride: int, evidence: np.ndarray, fits: np.ndarray
) -> None:
    tabulate(codes, first, stride, evidence, fits)


def mix_pattern(phrase: Transcription, limits: Limits) -> Pattern:
    """A cell for the start of each strong note."""
    notes = strongest(notes_to_scan(phrase), PREFILTER_NOTES)
    pitch = notes[:, PITCH] - tuning_of(notes[:, PITCH], notes[:, END] - notes[:, FIRST])
    tempi, prior = _tempi(phrase, limits, PREFILTER_TEMPO_STEP), PREFILTER_TEMPO_PRIOR * len(notes)
    steps = np.round(tempi[:, None] * notes[:, FIRST] / FRAMES_PER_STEP)
    return _steady(np.round(pitch) % 12, steps, prior * np.abs(np.log(tempi)), limits)


def lead_pattern(phrase: Transcription, limits: Limits) -> Pattern:
    """Cells along the line, closer together where it has more weight."""
    line = Line.of(phrase)
    pitch, sings, weights = line.pitch / CODES_PER_SEMITONE, line.pitch >= 0, np.cumsum(line.weight)
    n_cells = min(PREFILTER_LEAD_CELLS, len(pitch) // 3 + 1)
    frames = np.searchsorted(weights, (np.arange(n_cells) + 0.5) * weights[-1] / n_cells)
    classes = np.round(pitch - tuning_of(pitch, line.weight * sings)) % 12
    tempi = _tempi(phrase, limits, LEAD_TEMPO_STEP)
    steps, costs = tempi[:, None] * frames // FRAMES_PER_STEP, np.abs(np.log(tempi))
    rows = np.where(sings, classes, _REST_ROW)[frames]
    return _steady(rows, steps, PREFILTER_LEAD_PRIOR * costs, limits)


def loose_pattern(melody: Transcription, limits: Limits) -> Pattern:
    """A stage for each note, whose moves are the lengths that it may take."""
    tempi = np.array(PREFILTER_TYPICAL_FRAMES) / np.median(gaps_of(melody.notes))
    frames, each = np.arange(0, LONGEST_FRAMES + 1, FRAMES_PER_STEP), []
    for costs in length_costs(melody.notes, tempi, frames)[:, :MOST_CHAINED]:
        costs[:, 0] += 1  # A dropped note still reads its cell, where the next one starts.
        likeliest = costs[:, 1:].argmin(axis=1) + 1
        cells = np.column_stack(
            [melody.notes[:MOST_CHAINED, PITCH] % 12, np.cumsum(likeliest) - likeliest]
        )
        stages = []
        for cell, own, length in zip(cells, costs, likeliest, strict=True):
            tried = np.flatnonzero(np.isfinite(own))
            moves = np.column_stack([tried - length, np.round(_MIX_UNIT * own[tried])])
            stages.append(Stage(cell[None], moves))
        each.append(stages)
    return make_pattern(each, np.zeros(len(tempi)), allowed_keys(limits))


def _tempi(phrase: Transcription, limits: Limits, step: float) -> np.ndarray:
    return tempo_grid(limits.tempo, step ** np.clip(PREFILTER_SHORT_FRAMES / phrase.n_frames, 1, 2))


def _steady(rows: np.ndarray, steps: np.ndarray, costs: np.ndarray, limits: Limits) -> Pattern:
    """`steps` has a row for each tempo. The phrase may slip by a step after every few cells."""
    bounds = range(_CELLS_PER_STAGE, len(rows), _CELLS_PER_STAGE)
    each = (np.split(np.column_stack([rows, own]), bounds) for own in steps)
    tempi = [[Stage(cells, _SLIPS) for cells in groups] for groups in each]
    return make_pattern(tempi, costs, allowed_keys(limits))
