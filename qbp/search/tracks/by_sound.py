"""Look a section's pieces up as samples, and follow each song that is found as far as it goes."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import linear_regression
from typing import NamedTuple

import numpy as np

from qbp.features.settings import FRAME_RATE
from qbp.search.judge.recording import Sample
from qbp.search.pipeline import Pipeline
from qbp.search.recordings import Sound, in_bins
from qbp.search.tracks.stretch import Stretch
from qbp.search.verify.likeness import Overlay, by_frame

# A song is followed in blocks of so many frames, until so many in a row agree by less than this.
_BLOCK, _PATIENCE, _LOCKED = 48, 12, 0.1
# Each block may lie so many frames and bins from where it was expected.
_LAGS, _SHIFTS = (0, -0.4, 0.4, -1, 1), (-0.3, 0.3)
# The tempo is measured over so many blocks.
_BASELINE = 8
# A song that is fading is still there while its frames agree by this much.
_FAINTEST = 0.035
# A piece is looked up unless this share of it is explained, and so many of its places are followed.
_EXPLAINED, _N_FOLLOWED = 0.6, 3


class _Lock(NamedTuple):
    """A frame of the section, and the song's that it lies on."""

    frame: float
    in_song: float


def same_recordings(pipeline: Pipeline, section: Sound) -> Iterator[Stretch]:
    is_explained = np.zeros(section.codes.shape[1], bool)
    for piece in section.pieces() if pipeline.recordings.are_indexed else ():
        if is_explained[piece.first - section.first :][: piece.codes.shape[1]].mean() < _EXPLAINED:
            samples = sorted(pipeline.recordings.in_piece(piece), key=lambda each: -each.evidence)
            each = [followed(pipeline, section, sample) for sample in samples[:_N_FOLLOWED]]
            if best := max(each, key=lambda stretch: stretch.fit, default=None):
                first, stop = (
                    round(s * FRAME_RATE) - section.first
                    for s in (best.query_start, best.query_end)
                )
                is_explained[first:stop] = True
                yield best


def followed(pipeline: Pipeline, section: Sound, sample: Sample) -> Stretch:
    n_frames = section.codes.shape[1]
    middle = (sample.query_start + sample.query_end) / 2 * FRAME_RATE - section.first
    in_song = (sample.start + sample.end) / 2 * FRAME_RATE
    reach = 1.1 * sample.tempo * np.array([-middle, n_frames - middle])
    song = pipeline.recordings.around(sample.song_id, *(in_song + reach))
    seed, shift = _Lock(middle, in_song - song.first), in_bins(sample.key, section, song)
    agrees = np.zeros(n_frames)
    earlier, later = (
        _walk(section, song, [seed], sample.tempo, shift, step, agrees)
        for step in (-_BLOCK, _BLOCK)
    )
    # The ends lie in the outermost blocks that agreed, or in the faint ones beyond.
    inner, outer = (
        int(min(earlier[-1].frame + _BLOCK, middle)),
        int(max(later[-1].frame - _BLOCK, middle)),
    )
    first = inner - 1 - int(np.cumsum(agrees[:inner][::-1] - _FAINTEST).argmax())
    stop = outer + 1 + int(np.cumsum(agrees[outer:] - _FAINTEST).argmax())
    (since, a), (until, b) = earlier[-1], later[-1]
    tempo = (b - a) / (until - since) if until - since > 2 * _BLOCK else sample.tempo
    start, end = (
        song.first + np.array([a + tempo * (first - since), b + tempo * (stop - until)])
    ) / FRAME_RATE
    return Stretch(
        (section.first + first) / FRAME_RATE,
        (section.first + stop) / FRAME_RATE,
        float(start),
        float(end),
        sample.key,
        sample.evidence,
        sample.song_id,
        tempo,
        same_recording=True,
        fit=float(agrees[first:stop].sum()),
        heard=frozenset(range(int(start), int(end) + 1)),
    )


def _walk(
    section: Sound,
    song: Sound,
    locks: list[_Lock],
    tempo: float,
    shift: float,
    step: int,
    agrees: np.ndarray,
) -> list[_Lock]:
    """Go one way from the first lock and add to them. Enter how each frame `agrees` on the way."""
    own, other, edge = section.textures.changes, song.textures.changes, int(locks[0].frame)
    for near in range(edge, len(own) if step > 0 else 0, step):
        frames = range(max(min(near, near + step), 0), min(max(near, near + step), len(own)))
        if abs(near - locks[-1].frame) > _PATIENCE * _BLOCK:
            break
        overlay = Overlay(locks[-1].in_song - tempo * locks[-1].frame, tempo, shift)

        def agreement(tried: Overlay, frames: range = frames) -> float:
            return float(by_frame(own, other, tried, frames).sum()) / _BLOCK

        best = max((overlay._replace(start=overlay.start + lag) for lag in _LAGS), key=agreement)
        if agreement(best) >= _LOCKED:
            overlay = max(best, *(best._replace(shift=shift + s) for s in _SHIFTS), key=agreement)
            middle, shift = (frames.start + frames.stop) / 2, overlay.shift
            locks.append(_Lock(middle, overlay.at(middle)))
            if len(locks) > 3:
                tempo = linear_regression(*zip(*locks[-_BASELINE:], strict=True)).slope
        agrees[frames.start : frames.stop] = by_frame(own, other, overlay, frames)
    return locks
