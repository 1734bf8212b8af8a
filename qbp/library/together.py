"""Several phrases as one search: load each, and make one list of their hits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from qbp.errors import SettingError
from qbp.library.searcher import N_GUESSES, Asked, Searcher, naming
from qbp.results import Hit, distinct_names, is_in_likely_song
from qbp.scorers.base import Scorer
from qbp.scorers.gap import GapScorer
from qbp.search.phrase.readings import read_phrase
from qbp.search.pipeline import Pipeline
from qbp.search.together import search_together

MOST_PHRASES = 8


def check_together(asked: Sequence[Asked], scorer: Scorer) -> None:
    if not 1 <= len(asked) <= MOST_PHRASES:
        raise SettingError(
            f"Up to {MOST_PHRASES} phrases can be searched for together, and {len(asked)} were "
            "given. Name two or three parts of one song."
        )
    if not isinstance(scorer, GapScorer):
        raise SettingError(
            f"The method {scorer.name} cannot search for phrases together. Use gap or scan."
        )


def hits_together(searcher: Searcher, asked: Sequence[Asked]) -> list[Hit]:
    """The likeliest song's come first, and within a song the best."""
    loaded, phrases = [], []
    for each in asked:
        own, limits = searcher.load(each)
        loaded.append(own)
        with naming(each.name):
            phrases.append((read_phrase(own.phrase), limits))
    found = search_together(cast(Pipeline, searcher.search), phrases)
    names, hits = distinct_names(each.name for each in asked), []
    for name, own, matches in zip(names, loaded, found, strict=True):
        hits += [replace(hit, phrase=name) for hit in searcher.chosen(matches, own)]
    hits.sort(key=lambda hit: (-(hit.song_confidence or 0), -hit.score))
    if searcher.request.top is not None:
        return hits
    guessed = [*dict.fromkeys(hit.song for hit in hits)][:N_GUESSES]
    return list(filter(is_in_likely_song, hits)) or [hit for hit in hits if hit.song in guessed]
