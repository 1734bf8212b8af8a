"""The chance that the phrase is in a song, and at each place, given how the other songs stand."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qbp.features.convnet import sigmoid
from qbp.features.settings import FRAME_RATE
from qbp.results import CONFIDENT
from qbp.search.judge.candidate import Candidate
from qbp.search.judge.chains import keys_apart
from qbp.search.judge.inputs import PLACE_STANDING, SONG_STANDING, columns
from qbp.search.judge.networks import log_odds
from qbp.search.judge.peaks import likeliest_song_first
from qbp.search.judge.ranker import kinds_of, scaled
from qbp.types import Match

# A rival that is not there has these log odds, and none counts for less.
NO_RIVAL = -10.0
# Two songs whose harmony at the phrase correlates this well are copies.
SAME_HARMONY = 0.7
# The fit's phrases are made hard on purpose, so a faint match is right there more often than for
# real people. These log odds come off every song's. More come off if the phrase is sung, and in a
# library with too few songs to show what fits by chance, where a mere piece pays twice.
CAUTION, IF_SUNG, IF_NO_RIVALS = 0.3, 1.0, 2.0
_N_RIVALS = 12
# The fit met no library beyond these sizes. In a larger one, the stronger rivals tell the rest.
_FITTED_HOURS = 0.01, 16


class Verdict(NamedTuple):
    """The log odds that the phrase is in a song, and if it is, that it is at each of its places."""

    song_id: int
    odds: float
    places: list[Candidate]
    place_odds: np.ndarray

    @property
    def overall_odds(self) -> np.ndarray:
        """For each place, the log odds that the phrase is in this song and there."""
        return -np.logaddexp(
            np.logaddexp(-self.odds, -self.place_odds), -self.odds - self.place_odds
        )


class Standings:
    """A search's candidates, song by song. Both `songs` and each one's places come best first."""

    def __init__(self, candidates: Iterable[Candidate], hours: float) -> None:
        by_song: dict[int, list[Candidate]] = {}
        for candidate in sorted(candidates, key=lambda candidate: -candidate.odds):
            by_song.setdefault(candidate.song_id, []).append(candidate)
        self.songs, self._hours = list(by_song.values()), hours
        self.leaders = [places[0] for places in self.songs]
        self._rivals, self._margins = _rivals(self.leaders)

    def song_inputs(self) -> np.ndarray:
        odds = np.array([leader.odds for leader in self.leaders])
        repeats = [_repeats(places) for places in self.songs]
        return columns(
            SONG_STANDING,
            odds=odds / 4,
            second_place=[max(own.max(initial=-8), -8) / 4 for own in repeats],
            repeats=[np.log1p(np.exp(own / 3).sum()) for own in repeats],
            near_rivals=self._rivals[:, 2:5].mean(axis=1) / 4,
            far_rivals=self._rivals[:, 5:].mean(axis=1) / 4,
            margin=self._margins,
            library_size=np.log(np.clip(self._hours, *_FITTED_HOURS)) / 2,
            **kinds_of(self.leaders),
        )

    def place_inputs(self) -> np.ndarray:
        """Song after song."""
        places = [place for own in self.songs for place in own]
        owners = np.repeat(range(len(self.songs)), list(map(len, self.songs)))
        odds, keys, tempi = np.array([(p.odds, p.key, p.tempo) for p in places]).T
        best = np.searchsorted(owners, owners)
        return columns(
            PLACE_STANDING,
            odds=odds / 4,
            behind=(odds[best] - odds) / 4,
            leads=best == np.arange(len(places)),
            same_key=keys_apart(keys, keys[best]) < 0.6,
            tempo_gap=(15 * np.abs(np.log(tempi / tempi[best]))).clip(max=2),
            far_rivals=self._rivals[owners, 5:].mean(axis=1) / 4,
            # No label says that a piece is wrong in its own song, so it is judged like a whole.
            **kinds_of(places) | {"is_piece": [0] * len(places)},
        )


def verdicts(candidates: Sequence[Candidate], hours: float) -> list[Verdict]:
    """The likeliest song first."""
    if not candidates:
        return []
    standings = Standings(candidates, hours)
    song_odds = log_odds("song", standings.song_inputs()).tolist()
    bounds = np.cumsum(list(map(len, standings.songs)))
    place_odds = np.split(log_odds("in_song", standings.place_inputs()), bounds[:-1])
    # Within a song the ranker's order stands.
    each = zip(song_odds, standings.songs, map(np.minimum.accumulate, place_odds), strict=True)
    found = (Verdict(places[0].song_id, odds, places, own) for odds, places, own in each)
    return sorted(found, key=lambda verdict: -verdict.odds)


def with_caution(judged: Sequence[Verdict]) -> list[Verdict]:
    """The verdicts for a phrase that somebody gave, the likeliest song first."""
    for_few = IF_NO_RIVALS * max(1 - (len(judged) - 1) / _N_RIVALS, 0)

    def cautious(verdict: Verdict) -> Verdict:
        reading = verdict.places[0].reading
        caution = CAUTION + IF_SUNG * reading.is_sung + for_few * (1 + reading.is_piece)
        return verdict._replace(odds=verdict.odds - caution)

    return sorted(map(cautious, judged), key=lambda verdict: -verdict.odds)


def as_matches(judged: Iterable[Verdict]) -> list[Match]:
    """Best first. A score is the log odds of the match's confidence."""
    matches = []
    for verdict in judged:
        odds = verdict.overall_odds
        *chances, song_chance = sigmoid(np.append(odds, verdict.odds)).tolist()
        for place, score, chance in zip(verdict.places, odds.tolist(), chances, strict=True):
            first = place.reading.first_frame
            matches.append(
                Match(
                    place.song_id,
                    place.start,
                    place.end,
                    score,
                    confident=chance >= CONFIDENT,
                    transpose=-place.shift,
                    tempo=place.tempo,
                    confidence=chance,
                    song_confidence=song_chance,
                    partial=place.reading.is_piece,
                    query_start=(first + 1) / FRAME_RATE,
                    query_end=(first + place.reading.n_frames) / FRAME_RATE,
                )
            )
    return likeliest_song_first(sorted(matches, key=lambda match: -match.score))


def _rivals(leaders: Sequence[Candidate]) -> tuple[np.ndarray, np.ndarray]:
    """For each song: its best rivals' log odds, and its alignment's margin over theirs."""
    harmony = np.array([leader.harmony for leader in leaders], np.float32)
    is_copy = harmony @ harmony.T > SAME_HARMONY
    np.fill_diagonal(is_copy, True)
    is_first = is_copy.argmax(axis=1) == np.arange(len(leaders))
    odds, scores = np.array([(c.odds, scaled(c.view, c.score)) for c in leaders]).T
    rivals, margins = np.full((len(leaders), _N_RIVALS), NO_RIVAL), np.zeros(len(leaders))
    for song, copies in enumerate(is_copy):
        others = np.flatnonzero(is_first & ~copies)[:_N_RIVALS]
        rivals[song, : len(others)] = odds[others].clip(NO_RIVAL)
        if len(others) > 4:
            margins[song] = scores[song] - scores[others[2:]].mean()
    return rivals, 2 * margins


def _repeats(places: Sequence[Candidate]) -> np.ndarray:
    """A part returns in its key and tempo, as chance matches do not: those places' lost odds."""
    best, *others = places
    return np.array(
        [
            other.odds - best.odds
            for other in others
            if keys_apart(other.key, best.key) < 0.6 and 0.94 < other.tempo / best.tempo < 1.06
        ]
    )
