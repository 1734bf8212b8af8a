"""Look for one song that holds several phrases, each in its own key and tempo."""

from __future__ import annotations

from collections.abc import Sequence

from qbp.search.judge.calibration import as_matches
from qbp.search.judge.candidate import best_places
from qbp.search.judge.several import together
from qbp.search.pipeline import Pipeline
from qbp.search.plan import CLOSE_PASS, N_CLOSE, Readings
from qbp.types import Limits, Match


def search_together(
    pipeline: Pipeline, phrases: Sequence[tuple[Readings, Limits]]
) -> list[list[Match]]:
    """Each phrase's matches. Their `song_confidence` is the chance that the song holds them all."""
    found = [pipeline.candidates(readings, limits) for readings, limits in phrases]
    # A phrase that is too faint to be shortlisted may still fit where another one leads.
    leaders = {i for own in found for i in [*dict.fromkeys(c.song_id for c in own)][: N_CLOSE // 2]}
    if not leaders:
        return [[] for _ in phrases]
    closer = pipeline.within(sorted(leaders))
    each = [
        pipeline.judged(readings, best_places(own + closer.ranked(readings, limits, CLOSE_PASS)))
        for (readings, limits), own in zip(phrases, found, strict=True)
    ]
    return list(map(as_matches, together(each, len(pipeline.songs.durations))))
