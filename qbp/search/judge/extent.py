"""How much of a phrase fits at a place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qbp.search.align.alignment import View
from qbp.search.judge.candidate import Candidate
from qbp.search.judge.inputs import NOTE
from qbp.search.judge.ranker import ranker_inputs
from qbp.search.phrase.pieces import onsets_of, piece
from qbp.search.phrase.rolls import FIRST
from qbp.search.phrase.transcription import Transcription
from qbp.types import SongArrays

# A note fits if it has this share of the evidence of a typical one.
FITTING_NOTE = 0.5
# A phrase fits as a whole if this share of its notes does.
NEARLY_ALL = 0.7

_EVIDENCE = [
    list(NOTE).index(name)
    for name in ("sounds_first_half", "template_first_half", "starts_nearby", "lead_first_half")
]


def cut_to_fit(songs: SongArrays, whole: Transcription, places: list[Candidate]) -> list[Candidate]:
    """One song's places, grown or trimmed to the run of notes that the first bears out best."""
    found, onsets = places[0].reading, onsets_of(whole)
    first = found.first_frame - whole.first_frame
    inside = (onsets >= first) & (onsets < first + found.n_frames)
    if places[0].view == View.LOOSE or not inside.any():
        return places
    owners = np.searchsorted(onsets, whole.notes[:, FIRST], "right") - 1
    each_note = note_evidence(songs, [carried_over(places[0], whole)])[0]
    evidence = np.bincount(owners, each_note) / np.bincount(owners)
    typical = np.percentile(evidence[inside], 60 if found.is_piece else 80)
    run = onsets[best_run(evidence.clip(max=typical) - FITTING_NOTE * typical)]
    part = whole if len(run) >= NEARLY_ALL * len(onsets) else piece(whole, run)
    if part is None or (part is whole and not found.is_piece):
        return places
    return [place if place.view == View.LOOSE else carried_over(place, part) for place in places]


def best_run(gains: np.ndarray) -> slice:
    """The neighbours with the largest sum, of which there is at least one."""
    totals = np.append(0, np.cumsum(gains))
    stop = 1 + int((totals[1:] - np.minimum.accumulate(totals)[:-1]).argmax())
    return slice(int(totals[:stop].argmin()), stop)


def note_evidence(songs: SongArrays, places: Sequence[Candidate]) -> np.ndarray:
    """How well the song bears out each note of their one reading: (n_places, n_notes)."""
    reading = places[0].reading
    inputs = ranker_inputs(songs, reading, places, most_notes=len(reading.notes))
    return inputs.notes[..., _EVIDENCE].sum(axis=-1)


def carried_over(place: Candidate, other: Transcription) -> Candidate:
    """The same place, for another stretch of the same phrase."""
    frames = other.first_frame - place.reading.first_frame + np.arange(other.n_frames)
    inside = frames.clip(0, place.reading.n_frames - 1)
    path = place.path[inside] + np.round(place.tempo * (frames - inside)).astype(int)
    return replace(place, path=path, reading=other)
