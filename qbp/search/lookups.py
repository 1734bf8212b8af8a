"""A lookup is one reading of the phrase in one view of the songs: a scan, and then alignments."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from typing import Any

from qbp.search.align.alignment import Alignment, View, best_of, held_to
from qbp.search.align.lead_rescore import rescore_lead
from qbp.search.align.loose_rescore import rescore_loosely
from qbp.search.align.rescore import rescore
from qbp.search.candidates.lead_scan import make_lead_probe, scan_lead
from qbp.search.candidates.loose_scan import make_loose_probe, scan_loosely
from qbp.search.candidates.mix_scan import make_probe, scan
from qbp.search.candidates.shards import Shard
from qbp.search.phrase.transcription import Transcription
from qbp.search.plan import BUDGETS, Effort
from qbp.types import Limits, is_excluded

_PROBES = {View.MIX: make_probe, View.LEAD: make_lead_probe, View.LOOSE: make_loose_probe}


class Lookup:
    """It travels to where the shards are kept, so that only their best alignments travel back.

    Those of one `series` have the same reading and limits, and so can share a coarse pass.
    """

    def __init__(
        self,
        reading: Transcription,
        view: View,
        limits: Limits,
        effort: Effort,
        series: Hashable | None = None,
    ) -> None:
        self.reading, self.view, self.limits, self.effort = reading, view, limits, effort
        self.n_ranked = math.ceil(BUDGETS[view].ranked * effort.ranked)
        self._series = series if effort.coarse else None
        self._probe: Any = _PROBES[view](reading, limits, coarse=effort.coarse)

    def aligned(self, shard: Shard) -> list[Alignment]:
        reading, limits, probe, count = self.reading, self.limits, self._probe, self.n_ranked
        n_places = math.ceil(shard.n_places * BUDGETS[self.view].places * self.effort.places)
        name = self._series and (self._series, shard.first_id)
        if self.view == View.MIX:
            places = scan(shard.summaries, probe, n_places, name)
            found = rescore(shard.songs, reading, places, limits, count)
        elif self.view == View.LEAD:
            in_lines = scan_lead(shard.lead_lines, probe, n_places, name)
            found = rescore_lead(shard.lead_lines, reading, in_lines, limits, count)
        else:
            places = scan_loosely(shard.summaries, probe, n_places)
            found = rescore_loosely(shard.songs, reading, places, count)
        return self.allowed(found)

    def allowed(self, found: Iterable[Alignment]) -> list[Alignment]:
        held = held_to(self.limits, found)
        return [a for a in held if not is_excluded(self.limits, a.song_id, a.start, a.end)]


def align_each(shard: Shard, lookups: Sequence[Lookup]) -> list[list[Alignment]]:
    return [lookup.aligned(shard) for lookup in lookups]


def merged(
    lookups: Sequence[Lookup], found: Iterable[list[list[Alignment]]]
) -> list[list[Alignment]]:
    """Of what several shards found for each lookup, those that go on to the ranker."""
    each = zip(lookups, *found, strict=True)
    return [best_of(list(chain(*own)), lookup.n_ranked) for lookup, *own in each]
