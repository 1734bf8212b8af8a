"""How an array is cut into chunks along its last axis, which is time."""

from __future__ import annotations

import json
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

Filter = Literal["none", "gradient", "nibbles"]


class Packing(NamedTuple):
    """How to store a feature. With no `chunk_frames`, the whole array is one chunk."""

    chunk_frames: int | None = None
    filter: Filter = "none"


class Layout(NamedTuple):
    """All that is needed to decode the chunks of an array of shape `(*frame_shape, n_frames)`."""

    dtype: str
    frame_shape: tuple[int, ...]
    n_frames: int
    chunk_frames: int
    filter: Filter

    @property
    def n_chunks(self) -> int:
        return -(-self.n_frames // self.chunk_frames)


def parse_layout(
    dtype: str, frame_shape: str, n_frames: int, chunk_frames: int, filter: Filter
) -> Layout | None:
    """The layout that a row of the index describes, or None if the row is damaged."""
    try:
        shape = _parse_shape(dtype, frame_shape)
        if n_frames >= 0 and chunk_frames > 0:
            return Layout(dtype, shape, n_frames, chunk_frames, filter)
    except (TypeError, ValueError, SyntaxError):
        pass
    return None


@cache
def _parse_shape(dtype: str, text: str) -> tuple[int, ...]:
    if np.dtype(dtype).kind not in "biufc":
        raise TypeError(dtype)
    shape = tuple(map(int, json.loads(text)))
    if min(shape, default=0) < 0:
        raise ValueError(text)
    return shape


class EncodedArray(NamedTuple):
    """An array that is ready to be stored."""

    layout: Layout
    chunks: list[bytes]
