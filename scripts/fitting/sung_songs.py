"""Songs and phrases from MIR-1K's real singers: each take in a mix, and its lines sung again."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qbp.features.settings import SAMPLE_RATE
from scripts.fitting import effects, mir1k
from scripts.fitting.another_singer import resung
from scripts.fitting.mir1k import LABEL_SECONDS
from scripts.fitting.recording import Query, in_a_room, over_music

CONDITIONS = {"voice": 0.55, "verse": 0.15, "over-music": 0.3}
_LABEL_SAMPLES = round(LABEL_SECONDS * SAMPLE_RATE)
# A line is repeated where the singer is within a semitone for this share of it.
_REPEATED = 0.62


def read_take(paths: Sequence[Path]) -> tuple[mir1k.Clip, np.ndarray]:
    """The clips end to end, and the label at which each begins."""
    backings, voices, pitches = [], [], []
    for clip in map(mir1k.read_clip, paths):
        n_labels = min(len(clip.voice) // _LABEL_SAMPLES, len(clip.pitch))
        backings.append(clip.backing[: n_labels * _LABEL_SAMPLES])
        voices.append(clip.voice[: n_labels * _LABEL_SAMPLES])
        pitches.append(clip.pitch[:n_labels])
    take = mir1k.Clip(*map(np.concatenate, (backings, voices, pitches)))
    return take, np.cumsum([0, *map(len, pitches)])


def mixed(rng: np.random.Generator, take: mir1k.Clip) -> np.ndarray:
    """The lead network has heard these voices, so the backing is louder than in most songs."""
    stems = [effects.equalise(rng, stem, rng.uniform(0, 4)) for stem in (take.voice, take.backing)]
    return effects.mix(rng, stems, np.array([0, rng.uniform(0, 8)]))


def phrases(
    rng: np.random.Generator,
    take: mir1k.Clip,
    bounds: np.ndarray,
    count: int,
    backings: Sequence[Path],
) -> Iterator[Query]:
    """A line that the take repeats is a real second attempt, if its own place is left out."""
    for _ in range(count):
        condition = str(rng.choice(list(CONDITIONS), p=list(CONDITIONS.values())))
        line = int(rng.integers(len(bounds) - 1))
        first, stop = (
            bounds[line],
            bounds[min(line + (3 if condition == "verse" else 1), len(bounds) - 1)],
        )
        if condition != "verse" and rng.random() < 0.35:  # As far as a live search has heard.
            stop = min(stop, first + int(rng.uniform(2, 6) / LABEL_SECONDS))
        sung = first + np.flatnonzero(take.pitch[first:stop])
        if len(sung) < 1.2 / LABEL_SECONDS:
            continue
        first, stop = max(sung[0] - 2, 0), sung[-1] + 2
        own, *repeats = _starts(take.pitch, first, stop)
        is_repeat = bool(repeats) and rng.random() < 0.8
        voice = take.voice[first * _LABEL_SAMPLES : stop * _LABEL_SAMPLES]
        care = rng.uniform(0.4, 1) if is_repeat else rng.uniform(0, 0.55)
        hurried = condition == "verse" or rng.random() < 0.3
        voice = resung(rng, voice, take.pitch[first:stop], care, hurried=hurried)
        samples = (
            over_music(rng, voice, backings) if condition == "over-music" else in_a_room(rng, voice)
        )
        seconds = (stop - first) * LABEL_SECONDS
        places = [(own, "occurrence"), *((start, "variant") for start in repeats)]
        yield Query(f"{condition}-repeat" if is_repeat else condition, samples, seconds, places)


def _starts(pitch: np.ndarray, first: int, stop: int) -> list[float]:
    """The seconds at which the line is sung, its own first."""
    line = pitch[first:stop]
    windows = sliding_window_view(np.pad(pitch, (0, len(line))), len(line))
    shares = (np.abs(windows - line)[:, line > 0] < 1).mean(axis=1)
    starts = []
    while shares.max() >= _REPEATED:
        starts.append(best := int(shares.argmax()))
        shares[max(best - len(line) // 2, 0) : best + len(line) // 2] = 0
    return [start * LABEL_SECONDS for start in starts]
