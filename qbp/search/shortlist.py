"""The stages before any decomposition: scan, rescore, rank and pick peaks."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import chain

import numpy as np

from qbp.features.settings import FRAME_RATE
from qbp.search.clues import gather_clues
from qbp.search.networks import rank
from qbp.search.peaks import pick_peaks
from qbp.search.pool import pool_for
from qbp.search.query import Limits, Songs
from qbp.search.rescore import Candidate, best_first, rescore
from qbp.search.retune import retuned
from qbp.search.scan import Places, Probe, Scanner, make_probe
from qbp.search.transcribe import Transcription

N_RANKED = 120
_ALIGNMENT_SAY = 4
# Places to rescore in up to three hours of music, and for each further hour.
N_PLACES, _PLACES_PER_HOUR = 1200, 14
SHARD_HOURS = 16
# Below this, the first pass would cost more than it saves.
TWO_PASS_HOURS = 25


class Shard:
    """A part of the library, loaded where it is searched."""

    def __init__(self, songs: Songs, song_ids: list[int]) -> None:
        self._songs = songs
        self._scanner = Scanner(songs, song_ids)

    def aligned(
        self, phrase: Transcription, probe: Probe, limits: Limits, n_places: int
    ) -> list[Candidate]:
        places = self._scanner.shortlist(probe, n_places)
        return rescore(self._songs, phrase, places, limits, N_RANKED)


class Shortlister:
    """Finds the places that are worth a closer look. Threads may share it.

    The shards depend on the library alone, so any number of cores or machines find the same.
    """

    def __init__(self, songs: Songs, *, depth: float = 1) -> None:
        self.hours = sum(songs.durations.values()) / 3600
        ids = list(songs.durations)
        n_shards = min(max(math.ceil(self.hours / SHARD_HOURS), 2), len(ids))
        n_places = N_PLACES + _PLACES_PER_HOUR * max(self.hours - 3, 0)
        self._n_places = math.ceil(depth * n_places / n_shards)
        self._songs, self._pool = songs, pool_for(songs)
        self._shards = self._pool.keep(Shard, [(songs, ids[i::n_shards]) for i in range(n_shards)])

    def candidates(self, phrase: Transcription, limits: Limits) -> list[Candidate]:
        """Distinct places, best first. Their scores are the ranker's log odds."""
        aligned = self.aligned(phrase, limits)
        if not aligned:
            return []
        return ranked_peaks(aligned, rank(gather_clues(self._songs, phrase, aligned)))

    def aligned(self, phrase: Transcription, limits: Limits) -> list[Candidate]:
        """The best alignments, which may overlap."""
        probe = make_probe(phrase, limits, two_passes=self.hours > TWO_PASS_HOURS)
        found = self._pool.call(Shard.aligned, self._shards, phrase, probe, limits, self._n_places)
        return retuned(self._songs, phrase, best_first(chain(*found))[:N_RANKED], limits)


def ranked_peaks(candidates: list[Candidate], log_odds: np.ndarray) -> list[Candidate]:
    """The alignment's own score keeps a say, which steadies the ranker on unfamiliar music."""
    pairs = zip(candidates, log_odds.tolist(), strict=True)
    return pick_peaks(replace(c, score=odds + _ALIGNMENT_SAY * (c.score - 1)) for c, odds in pairs)


def align_at(
    songs: Songs, phrase: Transcription, song_id: int, start: float, transpose: int, tempo: float
) -> Candidate | None:
    """The alignment behind a reported hit, or None if that key leaves the pitch range."""
    place = (song_id, round(start * FRAME_RATE), tempo, -transpose % 12)
    places = Places.of((*place, detune, 0.0) for detune in phrase.detunings)
    found = rescore(songs, phrase, places, Limits((tempo, tempo), (transpose, transpose)), 1)
    return found[0] if found else None
