"""A lookup is one reading of the phrase in one view of the songs: a scan, and then alignments.

In a large library the prefilter goes first, and the scan visits only what that passes.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain
from typing import Any

from qbp.search.align.alignment import Alignment, View, best_of, held_to
from qbp.search.align.lead_rescore import rescore_lead
from qbp.search.align.loose_rescore import rescore_loosely
from qbp.search.align.rescore import rescore
from qbp.search.candidates.constants import PREFILTERED_PER_PLACE
from qbp.search.candidates.lead_scan import make_lead_probe, scan_lead
from qbp.search.candidates.loose_scan import make_loose_probe, scan_loosely
from qbp.search.candidates.mix_scan import make_probe, scan
from qbp.search.candidates.patterns import lead_pattern, loose_pattern, mix_pattern
from qbp.search.candidates.prefilter import Prefiltered, prefilter
from qbp.search.candidates.recent import once
from qbp.search.candidates.shards import Shard
from qbp.search.phrase.transcription import Transcription
from qbp.search.plan import BUDGETS, Effort
from qbp.types import Limits, is_excluded

_PROBES = {View.MIX: make_probe, View.LEAD: make_lead_probe, View.LOOSE: make_loose_probe}
_PATTERNS = {View.MIX: mix_pattern, View.LEAD: lead_pattern, View.LOOSE: loose_pattern}


class Lookup:
    """It travels to where the shards are kept, so that only their best alignments travel back.

    Those of one `series` have the same reading and limits, and share a pass of the prefilter.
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
        self.n_ranked, self._series = math.ceil(BUDGETS[view].ranked * effort.ranked), series
        self._probe: Any = _PROBES[view](reading, limits, prefiltered=effort.prefiltered)
        self._pattern = _PATTERNS[view](reading, limits) if effort.prefiltered else None

    def aligned(self, shard: Shard) -> list[Alignment]:
        reading, limits, probe, quota = self.reading, self.limits, self._probe, shard.quota
        growth = quota.growth if self.effort.grows else 1
        most_places = BUDGETS[self.view].places * quota.n_places * growth
        n_places = math.ceil(self.effort.places * most_places)
        count = quota.of(self.n_ranked)
        prefiltered = self._prefiltered(shard, n_places, most_places)
        if prefiltered and not len(prefiltered.frame):
            return []
        if self.view == View.MIX:
            places = scan(shard.summaries, probe, n_places, prefiltered)
            found = rescore(shard.songs, reading, places, limits, count)
        elif self.view == View.LEAD:
            in_lines = scan_lead(shard.lead_lines, probe, n_places, prefiltered)
            found = rescore_lead(shard.lead_lines, reading, in_lines, limits, count)
        else:
            places = scan_loosely(shard.summaries, probe, n_places, prefiltered)
            found = rescore_loosely(shard.songs, reading, places, count)
        return self.allowed(found)

    def _prefiltered(self, shard: Shard, n_places: int, most_places: float) -> Prefiltered | None:
        """A later round may want `most_places`, so enough for those are kept."""
        if (pattern := self._pattern) is None:
            return None
        table = shard.lead_table if self.view == View.LEAD else shard.mix_table
        name = self._series and (self._series, shard.first_id)
        count, most = (math.ceil(PREFILTERED_PER_PLACE * n) for n in (n_places, most_places + 1))
        return once(name, lambda: prefilter(table, pattern, most)).first(count)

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
