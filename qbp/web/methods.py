"""What each method would cost on this library, and which the server refuses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import cache

import qbp
from qbp import plugins
from qbp.indexing.cost_notices import feature_seconds
from qbp.indexing.drives import is_missing
from qbp.runtime.cores import count_cores
from qbp.store.indexes import Indexes
from qbp.store.records import Sources
from qbp.web import models

# A few slow searches would shut everybody out.
_LONGEST_SEARCH_S = 300


def search_seconds(method: str, songs: Sequence[qbp.Song]) -> float:
    """Raises `SettingError` for a method that would take too long."""
    hours = sum(song.duration for song in songs) / 3600
    seconds = hours * plugins.make_scorer(method).core_seconds_per_hour()
    if seconds > _LONGEST_SEARCH_S:
        raise qbp.SettingError(
            f"{method} would take about {seconds / 60:,.0f} minutes on this library. "
            f"Choose another method, or run `qbp query --method {method}`."
        )
    return seconds


def described_methods(library: qbp.Library, songs: Sequence[qbp.Song]) -> list[models.Method]:
    with ExitStack() as opened:
        indexes = opened.enter_context(closing(Indexes(library.paths))) if songs else None
        lacking = cache(lambda key: indexes.lacking(key) if indexes else [])
        return [_described(name, songs, lacking) for name in _descriptions()]


@cache
def _descriptions() -> dict[str, str]:
    return {name: plugins.summary(scorer) for name, scorer in plugins.scorers().items()}


def _described(
    name: str, songs: Sequence[qbp.Song], lacking: Callable[[str], list[Sources]]
) -> models.Method:
    method = models.Method(name=name, description=_descriptions()[name])
    try:
        method.seconds = search_seconds(name, songs)
    except qbp.SettingError as error:
        return method.model_copy(update={"refusal": str(error)})
    for feature in plugins.make_scorer(name).features():
        if not (work := lacking(feature.key)):
            continue
        hours = sum(song.duration for song in work) / 3600
        method.setup_seconds += feature_seconds(feature, hours, min(count_cores(), len(work)))
        method.setup_megabytes += hours * feature.megabytes_per_hour
        if gone := [song.path for song in work if all(map(is_missing, song.files))]:
            method.refusal = (
                f"It needs every song's audio, and {models.as_text(gone[0].name)} is gone. "
                "Put that back, or drop it from the library."
            )
    return method
