"""The ranker: a network judges how each note fares in the song, and another the whole place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qbp.search.align.alignment import Alignment, View
from qbp.search.judge import networks, notes_in_lead, notes_in_mix
from qbp.search.judge.candidate import Candidate
from qbp.search.judge.chroma import chroma_inputs
from qbp.search.judge.inputs import NOTE_IN_LEAD, NOTE_IN_MIX, PLACE, as_columns, columns, records
from qbp.search.judge.phrase_inputs import notes_in_phrase, reading_inputs
from qbp.search.phrase.rolls import END, FIRST, PITCH, strongest_of
from qbp.search.phrase.transcription import Transcription
from qbp.search.windows import activation_batches
from qbp.types import SongArrays

# The ranker looks at this many of the strongest notes, since more add time but no accuracy.
MAX_NOTES = 40
# A middling score in each view, and the factor that gives all views' scores a like spread.
_SCALES = {View.MIX: (1.0, 2.0), View.LEAD: (0.82, 7.5), View.LOOSE: (2.5, 3.0)}


class RankerInputs(NamedTuple):
    """`notes` is (n_places, n_notes, n_inputs), and `place` (n_places, n_inputs)."""

    notes: np.ndarray
    place: np.ndarray
    harmony: np.ndarray


def rank(
    songs: SongArrays, reading: Transcription, alignments: Sequence[Alignment]
) -> list[Candidate]:
    if not alignments:
        return []
    notes, place, harmony = ranker_inputs(songs, reading, alignments)
    judged = networks.answers("notes", notes.reshape(-1, notes.shape[2])).clip(0)
    mean = judged.reshape(len(judged), *notes.shape[:2], -1).mean(axis=2)
    place = np.broadcast_to(place, (len(mean), *place.shape))
    rows = np.concatenate([mean, mean * notes.shape[1] ** 0.5 / 4, place], axis=2)
    each = zip(alignments, networks.log_odds("place", rows).tolist(), harmony, strict=True)
    return [Candidate(**vars(a), reading=reading, odds=odds, harmony=h) for a, odds, h in each]


def scaled(view: View, score: float) -> float:
    middling, factor = _SCALES[view]
    return factor * (score - middling)


def kind_inputs(reading: Transcription, view: View) -> dict[str, float]:
    """Those of `READING` and `VIEW`."""
    return reading_inputs(reading) | {"in_lead": view == View.LEAD, "is_loose": view == View.LOOSE}


def kinds_of(candidates: Sequence[Candidate]) -> dict[str, list[float]]:
    each = [kind_inputs(candidate.reading, candidate.view) for candidate in candidates]
    return {name: [own[name] for own in each] for name in each[0]}


def ranker_inputs(
    songs: SongArrays,
    reading: Transcription,
    alignments: Sequence[Alignment],
    most_notes: int = MAX_NOTES,
) -> RankerInputs:
    """The alignments are all of one view."""
    song_ids, paths, shifts, tempi = (
        np.array([getattr(alignment, name) for alignment in alignments])
        for name in ("song_id", "path", "shift", "tempo")
    )
    all_pitches = np.array([reading.notes[:, PITCH] + a.octaves + a.key for a in alignments])
    chosen, view = strongest_of(reading.notes, most_notes), alignments[0].view
    notes, pitches = reading.notes[chosen], np.ascontiguousarray(all_pitches[:, chosen])
    starts, stops = paths[:, 0] - notes_in_mix.MARGIN, paths[:, -1] + notes_in_mix.MARGIN + 1
    inside = paths.clip(paths[:, :1], paths[:, -1:]) - starts[:, None]
    frames = np.take(inside, (notes[:, [FIRST, END]] - [0, 1]).astype(np.int64), axis=1)

    in_mix, in_lead = records(NOTE_IN_MIX, pitches.shape), records(NOTE_IN_LEAD, pitches.shape)
    for batch, joined, bounds in activation_batches(songs, song_ids, starts, stops):
        notes_in_mix.measure_each(joined, bounds, pitches[batch], frames[batch], in_mix[batch])
    longest = int((stops - starts).max())
    spans = [(i, a, a + longest) for i, a in zip(song_ids.tolist(), starts.tolist(), strict=True)]
    voices = notes_in_lead.decoded(np.array(songs.read_windows("lead", spans)))
    notes_in_lead.measure_each(voices, pitches, frames, in_lead)
    in_phrase = notes_in_phrase(reading, notes, frames, tempi)

    in_chroma, harmony = chroma_inputs(songs, song_ids, paths, reading.notes, all_pitches)
    lags = paths - tempi[:, None] * np.arange(reading.n_frames)
    place = columns(
        PLACE,
        score=[scaled(view, alignment.score) for alignment in alignments],
        scan_score=[scaled(view, alignment.scan_score) for alignment in alignments],
        speed=4 * np.log(tempi),
        speed_change=4 * abs(np.log(tempi)),
        wander=np.log1p(lags.std(axis=1)) - 1,
        same_pitch=shifts == 0,
        same_key=shifts % 12 == 0,
        higher=shifts.clip(0, 24) / 12,
        lower=(-shifts).clip(0, 24) / 12,
        **kind_inputs(reading, view),
        **in_chroma,
        **notes_in_lead.along_line(voices, inside, reading.line),
    )
    each_note = np.concatenate([as_columns(in_mix), as_columns(in_lead), in_phrase], axis=2)
    return RankerInputs(each_note, place, harmony)
