"""Load a stretch of a file into one array."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from qbp.audio.container import (
    Source,
)
from qbp.audio.decode import AudioFile
from qbp.errors import AudioError, SettingError


def load(
    source: Source, *, rate: int, start: float | None = None, end: float | None = None
) -> np.ndarray:
    """Return mono float32 samples at `rate` Hz, from `start` to `end` in seconds.

    Times agree with those of `blocks` to within a sample. An `end` past the file's is harmless.
    """
    start = _check_stretch(start, end)
    with AudioFile(source) as audio:
        position = audio.skip_towards(start)
        return _cut(audio.blocks(rate=rate), rate, position, start, end, audio.name)


def decode_original(
    source: Source, *, start: float | None = None, end: float | None = None
) -> tuple[np.ndarray, int]:
    """As `load`, but return samples of shape (n_channels, n) at the file's own rate, and that."""
    start = _check_stretch(start, end)
    with AudioFile(source) as audio:
        position = audio.skip_towards(start)
        blocks, rate = audio.original_blocks()
        return _cut(blocks, rate, position, start, end, audio.name), rate


def _check_stretch(start: float | None, end: float | None) -> float:
    start = start or 0.0
    if not 0 <= start < math.inf:
        raise SettingError(f"The start must be a time of 0 seconds or more, not {start:g}.")
    if end is not None and not start < end < math.inf:
        raise SettingError(f"The end ({end:g} s) must be a time after the start ({start:g} s).")
    return start


def _cut(
    blocks: Iterator[np.ndarray],
    rate: int,
    position_s: float,
    start: float,
    end: float | None,
    name: str,
) -> np.ndarray:
    """Join the samples from `start` to `end`, of blocks that begin at `position_s`."""
    position, first = round(position_s * rate), round(start * rate)
    stop = None if end is None else round(end * rate)
    kept = []
    for block in blocks:
        if position + block.shape[-1] > first:
            until = None if stop is None else stop - position
            kept.append(block[..., max(first - position, 0) : until])
        position += block.shape[-1]
        if kept and stop is not None and position >= stop:
            break
    if not kept:
        raise AudioError(
            f"{name}: lasts {position / rate:.1f} s, so there is nothing at "
            f"{start:g} s. Choose an earlier start."
        )
    return np.ascontiguousarray(np.concatenate(kept, axis=-1))
