"""From the samples that two songs share to passages, of which a loop is one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qbp.results import Passage
from qbp.search.judge.recording import Sample
from qbp.search.phrase.transcription import Part

# Two turns are of one loop if they share this much of their sound.
_SAME_SOUND = 0.5
# A loop goes on over a rest of up to so many turns.
_LONGEST_REST = 2.5
# A turn may be found up to so many times as long as it is.
_OVERRUN = 1.4


def sampled_passages(samples: Sequence[Sample]) -> list[Passage]:
    """One song's, the longest first. Either song may be the one that loops."""
    waiting, found = sorted(samples, key=lambda s: s.query_start - s.query_end), []
    while waiting:
        turns = max((_turns_of(waiting[0], waiting, side) for side in (0, 1)), key=len)
        waiting = [sample for sample in waiting if sample not in turns]
        found.append(_as_passage(turns))
    return sorted(found, key=lambda p: p.query_start - p.query_end + p.start - p.end)


def _spans(sample: Sample) -> np.ndarray:
    return np.array([[sample.query_start, sample.query_end], [sample.start, sample.end]])


def _turns_of(first: Sample, samples: Sequence[Sample], side: int) -> list[Sample]:
    """Those that share its sound in one song, and follow each other closely in the other."""
    (start, end), length = _spans(first)[1 - side], np.ptp(_spans(first)[side])

    def is_same_sound(other: Sample) -> bool:
        a, b = _spans(other)[1 - side]
        return bool(min(b, end) - max(a, start) >= _SAME_SOUND * min(b - a, end - start))

    runs: list[list[Sample]] = []
    for sample in sorted(filter(is_same_sound, samples), key=lambda s: _spans(s)[side, 0]):
        rest = _spans(sample)[side, 0] - _spans(runs[-1][-1])[side, 1] if runs else np.inf
        if rest > _LONGEST_REST * length:
            runs.append([])
        runs[-1].append(sample)
    return next(run for run in runs if first in run)


def _as_passage(turns: Sequence[Sample]) -> Passage:
    spans, best = np.array(list(map(_spans, turns))), max(turns, key=lambda turn: turn.evidence)
    (query_start, start), (query_end, end) = spans[..., 0].min(axis=0), spans[..., 1].max(axis=0)
    # Stretches of one turn have the same offset between the songs.
    offsets = np.sort([turn.start - best.tempo * turn.query_start for turn in turns])
    gaps = np.diff(offsets)[np.diff(offsets) > 0.4]
    # A turn between two others may be drowned by the other parts, and counts all the same.
    n_turns = 1 + int(np.round(gaps / gaps.min(initial=np.inf)).sum())
    # A copy of repetitive music also matches at many offsets, but turns cannot overlap.
    room = max(query_end - query_start, end - start) / np.ptp(spans, axis=-1).max()
    n_turns = min(n_turns, round(_OVERRUN * room))
    return Passage(
        round(float(query_start), 3),
        round(float(query_end), 3),
        round(max(float(start), 0), 3),
        round(float(end), 3),
        str(Part.MIX),
        round(-best.key),
        round(best.tempo, 3),
        round(best.confidence, 4),
        same_recording=True,
        cents=best.cents,
        repeats=n_turns,
    )
