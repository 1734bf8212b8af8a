"""Say what slow work will cost, before it starts."""

from __future__ import annotations

import logging
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qbp.features.feature import Feature
    from qbp.scorers.base import Scorer

_WORTH_A_WARNING_S = 10
_DECODING_CORE_SECONDS_PER_HOUR = 5

# A warning reaches standard error even where logging was never set up.
_log = logging.getLogger("qbp")


def feature_seconds(feature: Feature, hours: float, n_cores: int) -> float:
    return hours * (feature.core_seconds_per_hour + _DECODING_CORE_SECONDS_PER_HOUR) / n_cores


def announce_feature(
    feature: Feature, n_songs: int, hours: float, n_cores: int, *, is_kept: bool
) -> None:
    seconds = feature_seconds(feature, hours, n_cores)
    cost = f"about {_rough_time(seconds)}" if feature.core_seconds_per_hour else "a while"
    if feature.megabytes_per_hour:
        size = _rough_size(hours * feature.megabytes_per_hour)
        cost += f" and {size} of {'disk' if is_kept else 'memory'}"
    songs = "1 song" if n_songs == 1 else f"{n_songs:,} songs"
    how_often = "once" if is_kept else "for this run only, since the index is read-only"
    _log.warning(f"Computing {feature.name} for {songs}, {how_often}. This takes {cost}.")


def announce_search(scorer: Scorer, hours: float, n_phrases: int) -> None:
    seconds = hours * scorer.core_seconds_per_hour()
    if seconds * n_phrases < _WORTH_A_WARNING_S:
        return
    in_all = f", {_rough_time(seconds * n_phrases)} in all" if n_phrases > 1 else ""
    _log.warning(
        f"On {_rough_time(hours * 3600)} of music, {scorer.name} takes about "
        f"{_rough_time(seconds)} of one core for each phrase{in_all}."
    )


def announce_refresh(n_songs: int, index: Path) -> None:
    songs = "1 song was" if n_songs == 1 else f"{n_songs:,} songs were"
    _log.warning(
        f"{songs} indexed by an earlier release. To find samples and singing better, run `qbp "
        f"index --refresh --index {shlex.quote(str(index))}` once. It needs no audio."
    )


def _rough_time(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


def _rough_size(megabytes: float) -> str:
    return f"{megabytes / 1000:,.1f} GB" if megabytes >= 1000 else f"{max(megabytes, 1):.0f} MB"
