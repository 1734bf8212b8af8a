"""The chance that a place is the phrase's very recording, and its standing among the other hits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qbp.features.convnet import sigmoid
from qbp.results import CONFIDENT
from qbp.search.judge.chains import Link, keys_apart
from qbp.search.judge.inputs import RECORDING, columns
from qbp.search.judge.networks import log_odds
from qbp.search.judge.peaks import likeliest_song_first, pick_peaks
from qbp.types import Match

# A sample that covers this share of the phrase is all of it, since a quiet end is hard to trace.
WHOLE = 0.7
# To call a replayed part a sample is the worse mistake, so these log odds come off every place's.
CAUTION = 1.5


@dataclass(frozen=True, eq=False)
class Sample(Link):
    """A stretch of a sound that is a song's own. Its `evidence` is the log odds of that.

    The sound is `tempo` times as fast as the song, and `key` semitones lower.
    """

    song_id: int
    tempo: float

    @property
    def confidence(self) -> float:
        return float(sigmoid(np.array(self.evidence)))

    @property
    def cents(self) -> float:
        return round(-100 * self.key) + 0.0


def recording_inputs(
    likeness: dict[str, float], n_frames: int, tempo: float, key: float, *, by_attacks: bool
) -> np.ndarray:
    semitones = 12 * np.log2(tempo)
    return columns(
        RECORDING,
        **likeness,
        length=np.log(n_frames / 64),
        amount=likeness["changes"] * (n_frames / 64) ** 0.5,
        flicker_amount=likeness["flicker"] * (n_frames / 64) ** 0.5,
        is_resampled=abs(semitones + key) < 0.15,
        by_attacks=by_attacks,
    )


def recording_odds(inputs: np.ndarray) -> float:
    return float(log_odds("recording", inputs[None])[0]) - CAUTION


def with_samples(matches: Sequence[Match], samples: Sequence[Sample], length: float) -> list[Match]:
    """The matches of a phrase of `length` seconds, and its samples among them, best first."""
    if not samples:
        return list(matches)
    others, own = list(matches), []
    for sample in pick_peaks([_as_match(each, length) for each in samples]):
        twin = next((match for match in others if _is_twin(match, sample)), None)
        if twin and twin.confident and sample.partial:
            # The notes show where the whole phrase lies, though only some of it could be traced.
            own_span = "start", "end", "partial", "query_start", "query_end"
            sample = replace(sample, **{name: getattr(twin, name) for name in own_span})
        if twin and twin.score > sample.score:
            sample = replace(sample, score=twin.score, confidence=twin.confidence)
        others = [m for m in others if len(pick_peaks([replace(sample, score=np.inf), m])) == 2]
        own.append(sample)
    chances: dict[int, float] = {}
    for match in (*own, *matches):
        chances[match.song_id] = max(chances.get(match.song_id, 0), match.song_confidence or 0)
    merged = (replace(match, song_confidence=chances[match.song_id]) for match in own + others)
    return likeliest_song_first(sorted(merged, key=lambda match: -match.score))


def _as_match(sample: Sample, length: float) -> Match:
    first, last = sample.query_start, sample.query_end
    if is_whole := last - first >= WHOLE * length:
        first, last = 0, length
    return Match(
        sample.song_id,
        max(sample.start - sample.tempo * (sample.query_start - first), 0),
        sample.end + sample.tempo * (last - sample.query_end),
        sample.evidence,
        confident=sample.confidence >= CONFIDENT,
        transpose=round(-sample.key),
        tempo=sample.tempo,
        confidence=sample.confidence,
        song_confidence=sample.confidence,
        partial=not is_whole,
        query_start=first,
        query_end=last,
        cents=sample.cents,
    )


def _is_twin(match: Match, sample: Match) -> bool:
    """Whether the notes were found at the same place, in the same key."""
    if match.song_id != sample.song_id or keys_apart(match.transpose, sample.transpose) > 1:
        return False
    one, other = (m.start - m.tempo * (m.query_start or 0) for m in (match, sample))
    return abs(one - other) < 0.5
