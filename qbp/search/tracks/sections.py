"""Cut a long recording into overlapping sections, and hear what each of them holds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from qbp.features.settings import FRAME_RATE, HOP
from qbp.features.spectrogram import estimate_tuning, spectrogram
from qbp.search.pipeline import Pipeline
from qbp.search.recordings import Sound
from qbp.search.tracks.by_notes import same_notes
from qbp.search.tracks.by_sound import same_recordings
from qbp.search.tracks.stretch import Stretch
from qbp.types import SongArrays

# In frames. A song that fades in too late for one section is followed back in the next.
_STEP, _OVERLAP = 4096, 512
# Notes are sought where no recording explains so many seconds, and so many more on either side.
_SHORTEST_GAP_S, _MARGIN_S = 12, 1
# A shorter sample explains nothing, since it may be one part of a song that is in the library too.
_LONGEST_SAMPLE_S = 10


def sections_of(blocks: Iterable[np.ndarray]) -> Iterator[Sound]:
    """From mono samples, of which no more than a section is held."""
    waiting, first = [np.empty(0, np.float32)], 0
    for block in blocks:
        waiting.append(block)
        while sum(map(len, waiting)) > (_STEP + _OVERLAP) * HOP:
            samples = np.concatenate(waiting)
            yield _sound(samples[: (_STEP + _OVERLAP) * HOP], first)
            waiting, first = [samples[_STEP * HOP :]], first + _STEP
    yield _sound(np.concatenate(waiting), first)


def stored_sections(songs: SongArrays, song_id: int) -> Iterator[Sound]:
    n_frames = round(songs.durations[song_id] * FRAME_RATE)
    for first in range(0, max(n_frames - _OVERLAP, 1), _STEP):
        yield Sound.stored(songs, song_id, first, min(first + _STEP + _OVERLAP, n_frames))


def heard_in(pipeline: Pipeline, section: Sound) -> list[Stretch]:
    found = list(same_recordings(pipeline, section))
    spans = sorted((s.query_start, s.query_end) for s in found if s.length > _LONGEST_SAMPLE_S)
    since, last = section.first / FRAME_RATE, section.end
    for start, end in [*spans, (last, last)]:
        if start - since >= _SHORTEST_GAP_S:
            frames = (round(FRAME_RATE * s) for s in (since - _MARGIN_S, start + _MARGIN_S))
            found += same_notes(pipeline, section.cut(*frames))
        since = max(since, end)
    return found


def _sound(samples: np.ndarray, first: int) -> Sound:
    tuning = estimate_tuning(samples)
    return Sound(spectrogram(samples, tuning=tuning), tuning, first)
