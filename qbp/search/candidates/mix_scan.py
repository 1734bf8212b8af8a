"""Slide the phrase's strongest notes over the songs, in every key and at every tempo.

The scan folds the octaves and works in steps of two frames. It only has to contain the answer:
later stages rank the places that it shortlists.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qbp.features.summary import FRAMES_PER_STEP, fold_octaves
from qbp.search.candidates.blocks import best_peaks, shortlist
from qbp.search.candidates.constants import TEMPO_STEP
from qbp.search.candidates.excerpts import Excerpts
from qbp.search.candidates.note_sums import MOST_NOTES, SCALE, STRIP, Plan, make_plan, slide
from qbp.search.candidates.prefilter import Prefiltered
from qbp.search.candidates.summaries import Summaries
from qbp.search.phrase.rolls import notes_in, strongest
from qbp.search.phrase.transcription import Transcription
from qbp.types import Limits

# A tile's tables fit the second-level cache.
_TILE = 8 * STRIP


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

    def shortlisted(self, count: int) -> Places:
        """In order of song and frame, in which they are quickest to read."""
        best = self.where(np.array(shortlist(self.song_id, self.score, count), int))
        return best.where(np.lexsort((best.frame, best.song_id)))


class Probe(NamedTuple):
    """A phrase made ready for scanning. The plan's variants are (detunings, keys, tempi).

    The phrase takes at most `span` steps of a song.
    """

    plan: Plan
    detunings: np.ndarray
    keys: np.ndarray
    tempi: np.ndarray
    span: float


def make_probe(phrase: Transcription, limits: Limits, *, prefiltered: bool) -> Probe:
    detunings, tempi = np.array(phrase.detunings), tempo_grid(limits.tempo, TEMPO_STEP)
    keys = keys_near(phrase) if prefiltered else allowed_keys(limits)
    shifts = (detunings[:, None] + keys).ravel()
    plan = make_plan(strongest(notes_to_scan(phrase), MOST_NOTES), tempi, shifts, _TILE)
    return Probe(plan, detunings, keys, tempi, phrase.n_frames * tempi.max() / FRAMES_PER_STEP)


def notes_to_scan(phrase: Transcription) -> np.ndarray:
    return phrase.notes if phrase.is_sung else notes_in(fold_octaves(phrase.roll))


def keys_near(phrase: Transcription) -> np.ndarray:
    """Those to try around the prefilter's, which knows a singer's only to the nearest semitone."""
    return np.array([-1, 0, 1] if phrase.is_sung else [0])


def allowed_keys(limits: Limits) -> np.ndarray:
    """The song's pitch minus the phrase's, within an octave."""
    return np.unique(-np.arange(limits.transpose[0], limits.transpose[1] + 1) % 12)


def tempo_grid(span: tuple[float, float], step: float) -> np.ndarray:
    """Powers of `step`, moved into the span, that leave none of it over half a step away."""
    low, high = np.round(np.log(span) / np.log(step))
    return np.clip(step ** np.arange(low, high + 1), *span)


def scan(
    summaries: Summaries, probe: Probe, count: int, prefiltered: Prefiltered | None = None
) -> Places:
    """The `count` best places, at least 0.7 s apart: anywhere, or among the `prefiltered`."""
    if prefiltered is None:
        scores, steps, variants = slide(summaries.mix, probe.plan)
        chosen = best_peaks(scores, steps, summaries.n_steps, count)
        steps, moved = steps[chosen], np.zeros_like(chosen)
    else:
        excerpts = Excerpts(prefiltered.frame // FRAMES_PER_STEP, prefiltered.key, probe.span)
        scores, steps, variants = slide(summaries.mix_in(excerpts), probe.plan)
        (chosen, steps), moved = excerpts.best(scores, steps), prefiltered.key
    shape = len(probe.detunings), len(probe.keys), len(probe.tempi)
    detune, key, tempo = np.unravel_index(variants[chosen], shape)
    return Places(
        *summaries.locate(steps),
        probe.tempi[tempo],
        (probe.keys[key] + moved) % 12,
        probe.detunings[detune],
        scores[chosen] / SCALE,
    ).shortlisted(count)
