"""Answer phrases with a prepared method, and choose which of its matches become hits."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qbp.audio.cue import Track, track_at
from qbp.errors import AudioError, PhraseError, SettingError
from qbp.library.phrases import Cut, LoadedPhrase, LongScoreError, PhraseSource, load_with_clock
from qbp.notation.typed import TypedNotes
from qbp.results import Hit, Result, is_in_likely_song
from qbp.scorers.base import Search
from qbp.search.align.alignment import TEMPO_ERROR
from qbp.search.judge.several import any_piece
from qbp.search.pipeline import Pipeline
from qbp.store.records import Song
from qbp.store.selection import under
from qbp.types import Limits, Match, is_excluded

N_GUESSES = 5
# A hit that starts on a bar line may be placed so much before it.
_BAR_SLACK_S = 0.2
_WIDEST = Limits(tempo=(0.25, 4.0), transpose=(-72, 72))


@dataclass(frozen=True)
class Request:
    """How to read the phrases of one search, and which hits are wanted."""

    limits: Limits
    cut: Cut
    top: int | None
    sample_rate: float | None
    track: int | None
    channel: int | None


class Asked(NamedTuple):
    source: PhraseSource
    name: str
    request: Request


@dataclass(frozen=True)
class Searcher:
    """`songs` are those searched, by id, and `files` all that are in the index.

    `bars` gives a score's, as their starts and their numbers.
    """

    search: Search
    songs: Mapping[int, Song]
    files: Sequence[Song]
    tracks: Mapping[int, Sequence[Track]]
    bars: Callable[[int], np.ndarray]
    request: Request

    def hits(
        self,
        source: PhraseSource,
        position: int = 0,
        so_far: Callable[[list[Hit]], None] | None = None,
    ) -> list[Hit]:
        """Only a method that searches in rounds has anything to tell `so_far`."""
        name = name_of(source, position)
        try:
            loaded, limits = self.load(Asked(source, name, self.request))
        except LongScoreError as score:
            return self._in_pieces(source, name, score.pieces)

        def as_hits(matches: list[Match]) -> list[Hit]:
            kept = [m for m in matches if not is_excluded(limits, m.song_id, m.start, m.end)]
            return self.chosen(kept, loaded)

        search = self.search
        if so_far and isinstance(search, Pipeline):
            search = partial(search, tell=lambda matches: so_far(as_hits(matches)))
        with naming(name):
            return as_hits(search(loaded.phrase, limits))

    def load(self, asked: Asked) -> tuple[LoadedPhrase, Limits]:
        """A phrase that is cut from a song of the library must not find its own place."""
        (source, name, request), cut, limits = asked, asked.request.cut, asked.request.limits
        loaded = load_with_clock(
            source, name, cut, request.sample_rate, request.track, request.channel
        )
        if cut != Cut() and isinstance(source, str | os.PathLike):
            own = under(self.files, Path(source))
            limits = replace(limits, excluded=tuple((song.id, cut.start, cut.end) for song in own))
        return loaded, limits

    def chosen(self, matches: Sequence[Match], loaded: LoadedPhrase) -> list[Hit]:
        hits = {
            to_hit(match, self.songs[match.song_id], loaded): match.song_id
            for match in filter(self._keeps_tempo, matches)
        }
        return [self._placed(hit, hits[hit]) for hit in choose(list(hits), self.request.top)]

    def _keeps_tempo(self, match: Match) -> bool:
        """Scores are searched at any tempo, but one that is given is obeyed."""
        limits = self.request.limits
        if limits.any_rhythm or not self.songs[match.song_id].is_score:
            return True
        return limits.tempo[0] / TEMPO_ERROR <= match.tempo <= limits.tempo[1] * TEMPO_ERROR

    def _placed(self, hit: Hit, song_id: int) -> Hit:
        if self.songs[song_id].is_score:
            return _in_bars(hit, *self.bars(song_id))
        return _in_track(hit, self.tracks.get(song_id, ()))

    def _in_pieces(self, source: PhraseSource, name: str, cuts: Sequence[Cut]) -> list[Hit]:
        each, failures = [], []
        for cut in cuts:
            try:
                loaded, limits = self.load(Asked(source, name, replace(self.request, cut=cut)))
                with naming(name):
                    found = self.search(loaded.phrase, limits)
            except PhraseError as error:
                failures.append(error)
                continue
            kept = (m for m in found if not is_excluded(limits, m.song_id, m.start, m.end))
            each.append([_on_sources_clock(match, loaded) for match in kept])
        if not each:
            raise failures[0]
        return self.chosen(any_piece(each), LoadedPhrase(loaded.phrase, 0, 0, math.inf))

    def result(
        self,
        numbered_source: tuple[int, PhraseSource],
        so_far: Callable[[Result], None] | None = None,
    ) -> Result:
        """As `hits`, but a phrase that fails is a result too."""
        position, source = numbered_source
        name = name_of(source, position)
        try:
            tell = (lambda hits: so_far(Result(name, hits))) if so_far else None
            return Result(name, self.hits(source, position, tell))
        except (AudioError, PhraseError) as error:
            return Result(name, [], str(error))


@contextmanager
def naming(name: str) -> Iterator[None]:
    """A search knows what is wrong with a phrase, but not what it is called."""
    try:
        yield
    except PhraseError as error:
        raise PhraseError(f"{name}: {error}") from error


def choose(hits: list[Hit], top: int | None) -> list[Hit]:
    """The best `top` hits. Without `top`, all that are confident, or else a few guesses.

    A likely song with no confident place, like a guess, is shown by its best one.
    """
    if top is not None:
        return hits[:top]
    leaders: dict[Path, Hit] = {}
    for hit in hits:
        leaders.setdefault(hit.song, hit)
    sure = [h for h in hits if h.confident or (h is leaders[h.song] and is_in_likely_song(h))]
    return sure or sorted(leaders.values(), key=lambda hit: -(hit.song_confidence or 0))[:N_GUESSES]


def make_request(
    sample_rate: float | None,
    start: float | None,
    end: float | None,
    top: int | None,
    tempo: float | tuple[float, float] | None,
    transpose: int | tuple[int, int] | None,
    track: int | None,
    channel: int | None,
) -> Request:
    """Check the arguments of `Library.search`."""
    check_count("top", top)
    if channel is not None and not 1 <= channel <= 16:
        raise SettingError(f"A MIDI channel is from 1 to 16, not {channel}.")
    cut = Cut(start or 0.0) if end is None else Cut(start or 0.0, end)
    return Request(make_limits(tempo, transpose), cut, top, sample_rate, track, channel)


def check_count(name: str, value: int | None) -> None:
    if value is not None and value < 1:
        raise SettingError(f"{name} must be 1 or more, not {value}.")


def make_limits(
    tempo: float | tuple[float, float] | None, transpose: int | tuple[int, int] | None
) -> Limits:
    """Check a user's ranges, each a pair, one value for both ends, or None for the default."""
    slowest, fastest = _range("tempo", tempo, Limits().tempo, _WIDEST.tempo)
    lowest, highest = _range("transposition", transpose, Limits().transpose, _WIDEST.transpose)
    if lowest % 1 or highest % 1:
        raise SettingError(f"The transposition must be in whole semitones, not {transpose}.")
    return Limits((slowest, fastest), (int(lowest), int(highest)), any_rhythm=tempo is None)


def _range(
    name: str,
    value: float | tuple[float, float] | None,
    default: tuple[float, float],
    widest: tuple[float, float],
) -> tuple[float, float]:
    if value is None:
        return default
    try:
        low, high = np.broadcast_to(np.asarray(value, float), 2).tolist()
    except (TypeError, ValueError) as error:
        raise SettingError(f"The {name} must be a number or a pair, not {value!r}.") from error
    if not widest[0] <= low <= high <= widest[1]:
        raise SettingError(
            f"The {name} cannot run from {low:g} to {high:g}. "
            f"Give the lower end first, and keep within {widest[0]:g} to {widest[1]:g}."
        )
    return low, high


def name_of(source: PhraseSource, position: int) -> str:
    if isinstance(source, TypedNotes):
        return " ".join(source.text.split())
    return f"array {position}" if isinstance(source, np.ndarray) else os.fspath(source)


def to_hit(match: Match, song: Song, loaded: LoadedPhrase) -> Hit:
    """Scorers compute with numpy scalars, which JSON cannot hold."""
    query_start, query_end = loaded.in_source(match.query_start, match.query_end)
    return Hit(
        song=song.path,
        title=song.title,
        artist=song.artist,
        start=round(float(match.start), 3),
        end=round(float(match.end), 3),
        transpose=int(match.transpose),
        tempo=round(float(match.tempo), 3),
        score=round(float(match.score), 4),
        confidence=_rounded(match.confidence),
        confident=bool(match.confident),
        song_confidence=_rounded(match.song_confidence),
        partial=bool(match.partial),
        query_start=round(float(query_start), 3),
        query_end=round(float(query_end), 3),
        same_recording=match.cents is not None,
        cents=None if match.cents is None else float(match.cents),
    )


def _on_sources_clock(match: Match, loaded: LoadedPhrase) -> Match:
    start, end = loaded.in_source(match.query_start, match.query_end)
    return replace(match, partial=True, query_start=start, query_end=end)


def _in_bars(hit: Hit, starts: np.ndarray, numbers: np.ndarray) -> Hit:
    if not len(starts):
        return hit
    slack = min(_BAR_SLACK_S, (hit.end - hit.start) / 2)
    places = np.searchsorted(starts, [hit.start + slack, hit.end - slack], "right") - 1
    first, last = numbers[places.clip(0)].astype(int).tolist()
    return replace(hit, bar=first, last_bar=last)


def _in_track(hit: Hit, tracks: Sequence[Track]) -> Hit:
    if (track := track_at(tracks, hit.start)) is None:
        return hit
    return replace(
        hit,
        track_number=track.number,
        track_title=track.title,
        track_artist=track.artist,
        start_in_track=round(max(hit.start - track.start, 0.0), 3),
    )


def _rounded(chance: float | None) -> float | None:
    return None if chance is None else round(float(chance), 4)
