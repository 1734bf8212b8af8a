"""Lay two songs' notes on each other at a link, and find how far they have any in common.

This needs no reading, so it holds where a reading mixes the shared part with others.
"""

from __future__ import annotations

import numpy as np

from qbp.features.settings import FRAME_RATE
from qbp.features.smoothing import mean_over_time, moving_max
from qbp.search.related.parts import StoredSong, WholeSong
from qbp.search.related.pieces import LENGTH, Shared
from qbp.types import SongArrays

# Tempi to try around the link's, and frames around its place.
_TEMPI, _LAGS = np.exp(np.linspace(-0.045, 0.045, 19)), np.arange(-6, 7)
# Beside an onset, a held note counts for this much.
_SUSTAIN_WEIGHT = 0.7
# The two songs part where they agree by less than this share of what they do at the link.
_PARTED = 0.3


def common_ends(
    songs: SongArrays, whole: WholeSong | StoredSong, link: Shared
) -> list[list[float]]:
    """The start and the end, each in both songs, within a piece's length of the link."""
    place = link.place
    first, n_link = place.reading.first_frame - LENGTH, place.reading.n_frames
    frames, inside = np.arange(n_link + 2 * LENGTH), slice(LENGTH, LENGTH + n_link)
    steps = place.tempo * _TEMPI[:, None, None] * (frames - frames.mean()) + _LAGS[:, None]
    paths = (place.path.mean() + steps).round().astype(int).reshape(-1, len(frames))
    own = _changes(whole.roll_in(first, first + len(frames)))
    other = _changes(StoredSong(songs, place.song_id).roll_in(paths.min(), paths.max() + 1))
    other = np.roll(other, -place.shift, axis=1)
    products = np.tensordot(own[..., inside], other, axes=([0, 1], [0, 1]))
    path = paths[products[np.arange(n_link), paths[:, inside] - paths.min()].sum(axis=1).argmax()]
    cells = (own * other[..., path - paths.min()]).sum(axis=0)
    # The pitches that agree at the link are those of the shared part.
    agrees = np.sqrt(cells[:, inside].sum(axis=1).clip(0)) @ cells
    smooth = mean_over_time(agrees[None], LENGTH // 4)[0]
    anchor = inside.start + int(smooth[inside].argmax())
    typical = max(smooth[anchor], 0)
    gains = mean_over_time(agrees[None], 2)[0].clip(max=3 * typical) - _PARTED * typical
    ends = [
        anchor - np.cumsum(gains[:anchor][::-1]).argmax(),
        anchor + np.cumsum(gains[anchor:]).argmax(),
    ]
    return (np.column_stack([first + np.array(ends), path[ends]]).clip(0) / FRAME_RATE).tolist()


def _changes(roll: np.ndarray) -> np.ndarray:
    sustain, onset = roll[0] - mean_over_time(roll[0], 21), moving_max(roll[1], 3)
    return np.stack([_SUSTAIN_WEIGHT * sustain, onset - onset.mean(axis=1, keepdims=True)])
