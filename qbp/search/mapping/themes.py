"""From passages that pairs of songs share to themes, each of which is then sought in all songs."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbp.errors import PhraseError
from qbp.features.settings import FRAME_RATE
from qbp.search.judge.calibration import verdicts, with_caution
from qbp.search.judge.candidate import Candidate
from qbp.search.judge.chains import keys_apart
from qbp.search.judge.several import chance_odds
from qbp.search.mapping.comparison import Span, seconds_shared
from qbp.search.mapping.repeats import SHORTEST_S, Repeat
from qbp.search.phrase.rolls import END, FIRST, PITCH
from qbp.search.phrase.transcription import Part, Transcription, trimmed
from qbp.search.pipeline import Pipeline
from qbp.search.plan import CLOSE_PASS, COPIES_PASS, PASSAGE_PASS
from qbp.search.related.parts import StoredSong
from qbp.search.related.pieces import LIMITS, note_gains
from qbp.search.related.relations import AMPLE, Relation, Support
from qbp.search.related.stock import share_in_runs

# In seconds. A longer passage is quoted up to a note that ends a phrase, from so far in.
LONGEST_S, _QUOTED_S = 20.0, 9.0
# A passage is no new theme if earlier ones cover this share of it, in either song.
_COVERED = 0.5
# A note belongs to the theme if the other song bears it out by this share of what a typical one is.
_SHARED_NOTE = 0.3
# A theme has so many pitch classes and notes at least. Fewer make a drone or an ostinato.
_FEWEST_CLASSES, _FEWEST_NOTES = 4, 8
# A further place needs these log odds, since a theme is sought in every song.
_SURE = 0.5


class Place(NamedTuple):
    song_id: int
    start: float
    end: float
    shift: int
    tempo: float
    odds: float


class Found(NamedTuple):
    """The first of the `places` is the `reading`'s own."""

    reading: Transcription
    odds: float
    places: list[Place]
    merit: float


def themes_in(
    pipeline: Pipeline,
    repeats: Mapping[int, Iterable[Repeat]],
    group_of: Mapping[int, int],
    most: int,
    tell: Callable[[int], None],
) -> list[Found]:
    """Up to `most`, the most distinctive first. `tell` is given their number so far.

    `group_of` has a number for each song, which its versions share.
    """
    ranked = sorted(
        ((i, repeat) for i, own in repeats.items() for repeat in own),
        key=lambda e: -e[1].odds,
    )
    taken: dict[int, list[Span]] = defaultdict(list)
    found: list[Found] = []
    for song_id, repeat in ranked:
        sides = (
            (song_id, (repeat.start, repeat.end)),
            (repeat.other, (repeat.other_start, repeat.other_end)),
        )
        is_of_versions = song_id != repeat.other and group_of[song_id] == group_of[repeat.other]
        if is_of_versions or any(_is_covered(span, taken[i]) for i, span in sides):
            continue
        if theme := _theme(pipeline, song_id, repeat, group_of):
            is_new = not any(_is_covered(p[1:3], taken[p.song_id]) for p in theme.places[:2])
            for i, span in (*sides, *((p.song_id, (p.start, p.end)) for p in theme.places)):
                taken[i].append(span)
            if is_new:
                found.append(theme)
                tell(len(found))
        if len(found) == most:
            break
    return sorted(found, key=lambda theme: (theme.odds < 0, -theme.merit))


def _is_covered(span: Span, others: Sequence[Span]) -> bool:
    return seconds_shared([span], others) >= _COVERED * min(span[1] - span[0], LONGEST_S)


def _theme(
    pipeline: Pipeline, song_id: int, repeat: Repeat, group_of: Mapping[int, int]
) -> Found | None:
    try:
        reading, partner, in_runs = _shared_notes(pipeline, song_id, repeat)
    except PhraseError:
        return None
    start, end = ((reading.first_frame + np.array([1, reading.n_frames])) / FRAME_RATE).tolist()
    n_classes = len(set(reading.notes[:, PITCH].round() % 12))
    if (
        end - start < SHORTEST_S
        or n_classes < _FEWEST_CLASSES
        or len(reading.notes) < _FEWEST_NOTES
    ):
        return None
    pair = [Place(song_id, start, end, 0, 1, repeat.odds), _place(partner, repeat.odds)]
    others = _other_places(pipeline, reading, pair)
    works = {group_of[place.song_id]: place.odds for place in reversed([*pair, *others])}
    further = [
        odds
        for work, odds in works.items()
        if work not in (group_of[song_id], group_of[repeat.other])
    ]
    odds = _with_further(repeat, further, in_runs, chance_odds(len(group_of)))
    places = [
        *(place._replace(odds=odds) for place in pair),
        *(p._replace(odds=min(p.odds, odds)) for p in others),
    ]
    merit = _merit(reading, odds, len(works), len(places), in_runs, len(set(group_of.values())))
    return Found(reading, odds, places, merit)


def _with_further(repeat: Repeat, further: Sequence[float], in_runs: float, chance: float) -> float:
    """Its place in a third work bears a short theme out, as a further passage would."""
    if not further:
        return repeat.odds
    evidence = [repeat.evidence, *(odds - chance for odds in further)]
    total = min(sum(evidence), AMPLE)
    both = Support(min(max(evidence), total), total, in_runs * total)
    return max(repeat.odds, Relation(repeat.other, [], both, both, chance).odds)


def _shared_notes(
    pipeline: Pipeline, song_id: int, repeat: Repeat
) -> tuple[Transcription, Candidate, float]:
    """The notes that both songs play, their place in the other, and the share that is mere runs."""
    first = round(repeat.start * FRAME_RATE) - 2
    stop = round(min(repeat.end, repeat.start + LONGEST_S - 0.2) * FRAME_RATE) + 2
    readings = StoredSong(pipeline.songs, song_id).readings(first, stop)
    if (reading := readings.get(Part(repeat.part))) is None:
        raise PhraseError
    if repeat.end - repeat.start > LONGEST_S:
        reading = _first_phrase(reading)
    before, after = repeat.other_start - 4, repeat.other_start + 4
    found = pipeline.within([repeat.other]).ranked([reading], LIMITS, CLOSE_PASS)
    near = [
        at for at in found if before <= at.start <= after and keys_apart(at.key, repeat.key) < 1
    ]
    if not near:
        raise PhraseError
    partner = max(near, key=lambda place: place.odds)
    gains = note_gains(pipeline.songs, partner)
    in_runs = share_in_runs(reading.notes, gains)
    if reading.part == Part.MIX:
        reading = _only(reading, gains > _SHARED_NOTE * np.percentile(gains, 80))
    return reading, partner, in_runs


def _first_phrase(reading: Transcription) -> Transcription:
    """Up to the longest wait for a next note, within the length that is quoted."""
    starts = np.unique(reading.notes[:, FIRST])
    waits = np.diff(starts) * (starts[1:] >= _QUOTED_S * FRAME_RATE)
    if not waits.any():
        return reading
    stop = starts[1 + waits.argmax()]
    notes = reading.notes[reading.notes[:, FIRST] < stop]
    notes[:, END] = notes[:, END].clip(max=stop)
    return trimmed(replace(reading, notes=notes))


def _only(reading: Transcription, is_kept: np.ndarray) -> Transcription:
    """With the same first frame and length."""
    notes, cells = reading.notes[is_kept], np.zeros(reading.roll.shape[1:], bool)
    for row, first, end in notes[:, [PITCH, FIRST, END]].astype(int).tolist():
        cells[row, max(first - 1, 0) : end] = True
    if not len(notes):
        raise PhraseError
    return replace(reading, notes=notes, roll=reading.roll * cells)


def _other_places(
    pipeline: Pipeline, reading: Transcription, known: Sequence[Place]
) -> list[Place]:
    """Those that are likelier than not, the clearest first."""
    own = known[0]
    limits = replace(LIMITS, excluded=((own.song_id, own.start, own.end),))
    rounds = PASSAGE_PASS, COPIES_PASS._replace(when=bool), CLOSE_PASS._replace(hours=(0, math.inf))
    # As a phrase, since no label taught the judge where a song's part is wrong in the right song.
    phrase = replace(reading, part=None)
    judged = with_caution(verdicts(pipeline.candidates([phrase], limits, rounds), pipeline.hours))
    found = [
        _place(place, odds)
        for verdict in judged
        for place, odds in zip(verdict.places, verdict.overall_odds.tolist(), strict=True)
        if odds >= _SURE
    ]
    new = [
        p
        for p in found
        if not _is_covered(p[1:3], [k[1:3] for k in known if k.song_id == p.song_id])
    ]
    return sorted(new, key=lambda place: -place.odds)


def _place(found: Candidate, odds: float) -> Place:
    return Place(found.song_id, found.start, found.end, found.shift, found.tempo, odds)


def _merit(
    reading: Transcription, odds: float, n_works: int, n_places: int, in_runs: float, n_all: int
) -> float:
    """A distinctive theme is sure, varied and in several works, but not in most of many."""
    pitches = reading.notes[:, PITCH].round() % 12
    n_moves = len(set(zip(pitches[:-1].tolist(), pitches[1:].tolist(), strict=True)))
    spread = math.log2(min(n_works, 8) + min(n_places, 16) / 16) - 4 * (
        n_works > max(10, n_all / 3)
    )
    return (
        min(odds, 4)
        + 2 * spread
        + math.log2(min(n_moves, 16))
        - 6 * in_runs
        - 2 * (reading.part == Part.BASS)
    )
