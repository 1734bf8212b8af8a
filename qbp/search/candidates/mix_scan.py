"""Slide the phrase's strongest notes over every song, in every key and at every tempo.

The scan folds the octaves and works in steps of two frames. It only has to contain the answer:
later stages rank the places that it shortlists. In a large library a first pass, at half that
rate and with fewer notes and tempi, chooses the few regions that the full one visits.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from qbp.features.summary import fold_octaves
from qbp.search.candidates.blocks import BLOCK, best_peaks, largest
from qbp.search.candidates.constants import (
    COARSE_NOTES,
    COARSE_TEMPO_STEP,
    REGIONS_PER_PLACE,
    TEMPO_STEP,
)
from qbp.search.candidates.note_sums import MOST_NOTES, SCALE, STRIP, Plan, make_plan, slide
from qbp.search.candidates.recent import once
from qbp.search.candidates.summaries import Summaries
from qbp.search.phrase.rolls import notes_in, strongest
from qbp.search.phrase.transcription import Transcription
from qbp.types import Limits

# A tile's tables fit the second-level cache.
_TILE, _REGION = 8 * STRIP, STRIP


class Places(NamedTuple):
    """Parallel arrays. The phrase starts at `frame`, and `key` is the song's minus its own."""

    song_id: np.ndarray
    frame: np.ndarray
    tempo: np.ndarray
    key: np.ndarray
    detune: np.ndarray
    score: np.ndarray

    @classmethod
    def of(cls, rows: Iterable[tuple[int, int, float, int, float, float]]) -> Places:
        return cls(*map(np.array, zip(*rows, strict=True)))

    def where(self, chosen: np.ndarray) -> Places:
        return Places(*(column[chosen] for column in self))


class Probe(NamedTuple):
    """A phrase made ready for scanning. A plan's variants are (detunings, keys, tempi)."""

    fine: Plan
    coarse: Plan | None
    detunings: np.ndarray
    keys: np.ndarray
    tempi: np.ndarray


def make_probe(phrase: Transcription, limits: Limits, *, coarse: bool) -> Probe:
    notes = phrase.notes if phrase.is_sung else notes_in(fold_octaves(phrase.roll))
    detunings, tempi = np.array(phrase.detunings), tempo_grid(limits.tempo, TEMPO_STEP)
    keys = allowed_keys(limits)
    shifts = (detunings[:, None] + keys).ravel()
    first = None
    if coarse:
        few_tempi = tempo_grid(limits.tempo, COARSE_TEMPO_STEP)
        first = make_plan(strongest(notes, COARSE_NOTES), few_tempi, shifts, _TILE, stride=2)
    fine = make_plan(strongest(notes, MOST_NOTES), tempi, shifts, _REGION if coarse else _TILE)
    return Probe(fine, first, detunings, keys, tempi)


def allowed_keys(limits: Limits) -> np.ndarray:
    """The song's pitch minus the phrase's, within an octave."""
    return np.unique(-np.arange(limits.transpose[0], limits.transpose[1] + 1) % 12)


def tempo_grid(span: tuple[float, float], step: float) -> np.ndarray:
    """Powers of `step`, moved into the span, that leave none of it over half a step away."""
    low, high = np.round(np.log(span) / np.log(step))
    return np.clip(step ** np.arange(low, high + 1), *span)


def scan(summaries: Summaries, probe: Probe, count: int, name: Hashable | None = None) -> Places:
    """The `count` best places, at least 0.7 s apart. Scans of one `name` share a first pass."""
    best, step, variant = slide(summaries.mix, _tiles(summaries, probe, count, name), probe.fine)
    peaks = best_peaks(best, step, summaries.n_steps, count)
    shape = len(probe.detunings), len(probe.keys), len(probe.tempi)
    detune, key, tempo = np.unravel_index(variant[peaks], shape)
    song_ids, frames = summaries.locate(step[peaks])
    return Places(
        song_ids,
        frames,
        probe.tempi[tempo],
        probe.keys[key],
        probe.detunings[detune],
        best[peaks] / SCALE,
    )


def _tiles(summaries: Summaries, probe: Probe, count: int, name: Hashable | None) -> np.ndarray:
    """The first steps of the stretches that the full pass visits."""
    n_steps = summaries.n_steps
    if (plan := probe.coarse) is None:
        return np.arange(0, n_steps, _TILE)

    def first_pass() -> tuple[np.ndarray]:
        best = slide(summaries.mix, np.arange(0, n_steps // 2 + 1, _TILE), plan)[0]
        return (best.reshape(-1, _REGION // BLOCK // 2).max(axis=1),)

    (by_region,) = once(name, first_pass)
    return _REGION * largest(by_region[: -(-n_steps // _REGION)], REGIONS_PER_PLACE * count)
