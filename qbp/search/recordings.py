"""Find a sound's very recording in the songs: nominate places, compare the spectrograms, and judge.

A phrase and a whole song are looked up alike, in pieces of a few seconds whose places are chained.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from qbp.features.attacks import swings
from qbp.features.settings import BINS_PER_SEMITONE, FRAME_RATE
from qbp.features.spectrogram import spectrogram
from qbp.search.candidates.drum_scan import drum_pattern
from qbp.search.candidates.landmarks import (
    MOMENT_FRAMES,
    PIECE_FRAMES,
    Nominee,
    Triples,
    asked_triples,
    tunings_of,
)
from qbp.search.candidates.prefilter import Pattern
from qbp.search.candidates.shards import Shard, Shards
from qbp.search.judge.chains import Leeway, chains
from qbp.search.judge.extent import best_run
from qbp.search.judge.recording import CAUTION, Sample, recording_inputs, recording_odds
from qbp.search.verify import likeness
from qbp.search.verify.likeness import Overlay, Textures
from qbp.types import Limits, SongArrays, is_excluded


class Depth(NamedTuple):
    """So many nominees with the `fewest` votes or more are compared.

    The search ends early once `patience` in a row are nothing like the piece. A song of the
    library is looked up `without` itself.
    """

    n_nominees: int
    fewest: int
    patience: int
    without: int | None = None


# A phrase is a sample from end to end, but a whole song may hold one of a second or two.
PHRASE, WHOLE_SONG, DRUMS = Depth(32, 4, 12), Depth(200, 3, 200), Depth(32, 0, 32)
# A place is not worth judging if its texture agrees less than this, or for fewer frames.
LEAST_LIKENESS, FEWEST_FRAMES = 0.05, 16
# A frame belongs to a sample if it agrees by this share of what the frames that voted do.
STILL_AGREES = 0.4
# Drums: their bins stand out from their neighbours by fewer codes than this, and their level swings
# by more than so many, which that of a noise or a full mix does not.
MOST_TONE, LEAST_SWING = 2.25, 3.0
# A sample of up to so many seconds may be looped. Its turns agree by this share of the best one's
# likeness, lie within so many seconds of it, and are counted up to so many.
LONGEST_LOOP_S, TURN_LIKENESS, LOOP_REACH_S, MOST_TURNS = 12, 0.5, 300, 64
# That is done in so many songs.
N_LOOPING = 8
LEEWAY = Leeway(key=0.4, early=0.15, late=0.15, gap=8.0)
_MARGIN = 12


@dataclass(frozen=True, eq=False)
class Sound:
    """A spectrogram whose bins lie `tuning` semitones above A440's, from the frame `first` on."""

    codes: np.ndarray
    tuning: float = 0.0
    first: int = 0

    @classmethod
    def of(cls, samples: np.ndarray) -> Sound:
        return cls(spectrogram(samples, tuning=0))

    @classmethod
    def stored(cls, songs: SongArrays, song_id: int, first: int, stop: int) -> Sound:
        (codes,) = songs.read_windows("spectrogram", [(song_id, first, stop)])
        return cls(codes, tunings_of(songs).get(song_id, 0), first)

    @property
    def end(self) -> float:
        """In seconds."""
        return (self.first + self.codes.shape[1] - 1) / FRAME_RATE

    @cached_property
    def textures(self) -> Textures:
        return Textures(self.codes)

    @cached_property
    def is_percussive(self) -> bool:
        if self.codes.shape[1] < FEWEST_FRAMES:
            return False
        loudness, swing = self.codes.mean(axis=0), swings(self.codes[:, 2:-3]).std(axis=1)
        tones = self.textures.tones[loudness >= np.median(loudness), 60:]
        return bool(tones.std() < MOST_TONE and np.median(swing) > LEAST_SWING)

    def cut(self, first: int, stop: int) -> Sound:
        """In frames of the whole recording, as far as this reaches."""
        first = max(first, self.first)
        return Sound(self.codes[:, first - self.first : stop - self.first], self.tuning, first)

    def pieces(self) -> list[Sound]:
        n_frames = self.codes.shape[1]
        edges = np.linspace(0, n_frames, math.ceil(n_frames / PIECE_FRAMES) + 1).astype(int)
        cuts = pairwise((self.first + edges).tolist())
        return [self.cut(first, stop) for first, stop in cuts if stop - first >= FEWEST_FRAMES]


class Compared(NamedTuple):
    """A place that is still to be judged by its `inputs`."""

    sample: Sample
    inputs: np.ndarray

    def judged(self) -> Sample:
        return replace(self.sample, evidence=recording_odds(self.inputs))


class Recordings:
    """Looks sounds up in one set of songs. Threads may share it."""

    def __init__(self, songs: SongArrays, shards: Shards) -> None:
        self._songs, self._shards = songs, shards

    @cached_property
    def are_indexed(self) -> bool:
        """An index from an earlier release has no peaks, nor have songs that are in no index."""
        return bool(tunings_of(self._songs)) and self._shards.search(_has_peaks, any)

    def find(self, sound: Sound, limits: Limits) -> list[Sample]:
        """Every stretch of a phrase that is likelier than not a song's own sound."""
        found = chain.from_iterable(map(self.in_piece, sound.pieces()))
        return [each for each in self.joined(sound, found) if _is_allowed(each, limits)]

    def in_piece(self, piece: Sound, depth: Depth = PHRASE) -> list[Sample]:
        judged = (each.judged() for each in self.compared(piece, depth))
        return [sample for sample in judged if sample.evidence >= 0]

    def joined(self, sound: Sound, found: Iterable[Sample], *, loops: bool = False) -> list[Sample]:
        """Its pieces' samples in chains, and a short one's other turns in its song.

        With `loops`, also its other turns in the sound itself.
        """
        by_song: dict[int, list[Sample]] = {}
        for sample in sorted(found, key=lambda sample: -sample.evidence):
            by_song.setdefault(sample.song_id, []).append(sample)
        samples: list[Sample] = []
        for rank, links in enumerate(by_song.values()):
            own = list(map(_as_one, chains(links, LEEWAY)))
            best = max(own, key=lambda sample: (sample.end - sample.start) * sample.evidence)
            if rank < N_LOOPING and best.query_end - best.query_start <= LONGEST_LOOP_S:
                turns = [*self._turns_in_song(sound, best)]
                turns += self._turns_in_sound(sound, best) if loops else []
                for turn in turns:
                    own += [] if any(_is_same_place(turn, known) for known in own) else [turn]
            samples += own
        return samples

    def compared(self, piece: Sound, depth: Depth = PHRASE) -> Iterator[Compared]:
        """The nominees that are at all like the piece."""
        asked: list[tuple[Triples | Pattern, Depth]] = [
            (asked_triples(piece.codes, piece.tuning), depth)
        ]
        if depth.without is None and piece.is_percussive:
            asked.append((drum_pattern(piece.codes), DRUMS))
        for each, own in asked:
            middle, n_misses = piece.codes.shape[1] // 2, 0
            for nominee in self._shards.search(_nominate, partial(_best, own), each, middle, own):
                if found := self._compare(piece, nominee):
                    n_misses = 0
                    yield found
                elif (n_misses := n_misses + 1) == own.patience:
                    break

    def _compare(self, piece: Sound, nominee: Nominee) -> Compared | None:
        n_frames, tempo = piece.codes.shape[1], nominee.tempo
        start = nominee.frame - tempo * (n_frames // 2)
        song = self.around(nominee.song_id, start, start + tempo * n_frames)
        key = -nominee.pitch / BINS_PER_SEMITONE
        overlay = Overlay(start - song.first, tempo, in_bins(key, piece, song))
        voted = [t for t in range(n_frames) if nominee.moments >> t // MOMENT_FRAMES & 1]
        frames = range(voted[0], min(voted[-1] + FEWEST_FRAMES, n_frames))
        overlay = likeness.best_lag(piece.textures, song.textures, overlay, frames, reach=5)
        return _compared(piece, song, nominee.song_id, overlay, frames)

    def around(self, song_id: int, start: float, stop: float) -> Sound:
        """In frames."""
        first, length = int(start) - _MARGIN, int(self._songs.durations[song_id] * FRAME_RATE) + 1
        first = min(max(first, 0), length - 1)
        stop = max(min(int(stop) + _MARGIN, length), first + 2)
        return Sound.stored(self._songs, song_id, first, stop)

    def _turns_in_song(self, sound: Sound, sample: Sample) -> Iterator[Sample]:
        own = sound.cut(*_frames(sample.query_start, sample.query_end))
        song = self.around(
            sample.song_id, *_frames(sample.start - LOOP_REACH_S, sample.end + LOOP_REACH_S)
        )
        overlay = Overlay(0, sample.tempo, in_bins(sample.key, own, song))
        for start in _best_starts(own, song, overlay):
            near = song.cut(
                start - _MARGIN, start + round(sample.tempo * len(own.codes.T)) + _MARGIN
            )
            yield from _sure(own, near, sample.song_id, overlay._replace(start=start - near.first))

    def _turns_in_sound(self, sound: Sound, sample: Sample) -> Iterator[Sample]:
        source = Sound.stored(self._songs, sample.song_id, *_frames(sample.start, sample.end))
        reach = sample.query_start - LOOP_REACH_S, sample.query_end + LOOP_REACH_S
        overlay = Overlay(0, sample.tempo, in_bins(sample.key, sound, source))
        for start in _best_starts(source, sound.cut(*_frames(*reach)), overlay.inverse()):
            own = sound.cut(start, start + round(len(source.codes.T) / sample.tempo))
            yield from _sure(own, source, sample.song_id, overlay)


def _has_peaks(shard: Shard) -> bool:
    return bool(shard.landmarks)


def _nominate(shard: Shard, asked: Triples | Pattern, middle: int, depth: Depth) -> list[Nominee]:
    count = shard.quota.of(depth.n_nominees)
    if isinstance(asked, Triples):
        return shard.landmarks.nominees(asked, middle, count, depth.fewest, depth.without)
    return shard.attacks.nominees(asked, middle, count)


def _best(depth: Depth, each: Iterable[list[Nominee]]) -> list[Nominee]:
    return sorted(chain(*each), key=lambda nominee: -nominee.votes)[: depth.n_nominees]


def _compared(
    piece: Sound, song: Sound, song_id: int, overlay: Overlay, frames: range
) -> Compared | None:
    """Starting from `frames`, find how far the two agree, and how well."""
    own, other = piece.textures, song.textures
    if likeness.likeness(own.changes, other.changes, overlay, frames) < LEAST_LIKENESS:
        return None
    overlay = likeness.refined(own, other, overlay, frames)
    agrees = likeness.by_frame(own.changes, other.changes, overlay, range(len(own.changes)))
    run = best_run(agrees - STILL_AGREES * agrees[frames.start : frames.stop].mean())
    if len(frames := range(len(agrees))[run]) < FEWEST_FRAMES:
        return None
    overlay = likeness.refined(own, other, overlay, frames)
    key = song.tuning - piece.tuning - overlay.shift / BINS_PER_SEMITONE
    ends = np.array([frames.start, frames.stop])
    times = np.append(piece.first + ends, song.first + overlay.start + overlay.tempo * ends)
    query_start, query_end, start, end = (times / FRAME_RATE).tolist()
    measured = likeness.measures(own, other, overlay, frames)
    # A short sample's pitch shows its speed more closely than its length does.
    speed = 2 ** (-key / 12)
    tempo = speed if abs(speed - overlay.tempo) * len(frames) < 1 else overlay.tempo
    return Compared(
        Sample(query_start, query_end, start, end, key, 0, song_id, tempo),
        recording_inputs(measured, len(frames), overlay.tempo, key, by_attacks=piece.is_percussive),
    )


def _sure(piece: Sound, song: Sound, song_id: int, overlay: Overlay) -> Iterator[Sample]:
    """Another turn of a sample that is known to be there needs no caution."""
    found = _compared(piece, song, song_id, overlay, range(piece.codes.shape[1]))
    if found and (odds := found.judged().evidence + CAUTION) >= 0:
        yield replace(found.sample, evidence=odds)


def _best_starts(short: Sound, long: Sound, overlay: Overlay) -> list[int]:
    """The frames of the long sound at which the short one agrees with it best, and well enough."""
    agrees, length = likeness.slid(short.textures.changes, long.textures.changes, overlay)
    starts: list[int] = []
    for at in np.argsort(-agrees).tolist():
        if agrees[at] < TURN_LIKENESS * agrees.max() or len(starts) == MOST_TURNS:
            break
        if all(abs(at - other) > 0.7 * length for other in starts):
            starts.append(at)
    return [long.first + at for at in starts]


def in_bins(key: float, sound: Sound, song: Sound) -> float:
    """The shift between their spectrograms, if the song is `key` semitones higher."""
    return BINS_PER_SEMITONE * (song.tuning - sound.tuning - key)


def _frames(start: float, end: float) -> tuple[int, int]:
    return round(start * FRAME_RATE), round(end * FRAME_RATE)


def _as_one(links: Sequence[Sample]) -> Sample:
    first, last = min(links, key=lambda link: link.query_start), links[-1]
    return replace(
        max(links, key=lambda link: link.evidence),
        query_start=first.query_start,
        query_end=last.query_end,
        start=first.start,
        end=last.end,
        tempo=(last.end - first.start) / (last.query_end - first.query_start),
    )


def _is_same_place(one: Sample, other: Sample) -> bool:
    expected = other.start + other.tempo * (one.query_start - other.query_start)
    overlaps = one.query_start < other.query_end and other.query_start < one.query_end
    return overlaps and abs(one.start - expected) < 0.3


def _is_allowed(sample: Sample, limits: Limits) -> bool:
    (slowest, fastest), (lowest, highest) = limits.tempo, limits.transpose
    return (
        (limits.any_rhythm or slowest <= round(sample.tempo, 2) <= fastest)
        and lowest <= round(-sample.key) <= highest
        and not is_excluded(limits, sample.song_id, sample.start, sample.end)
    )
