"""How an array is cut into chunks along its last axis, which is time."""

from __future__ import annotations

from typing import Literal, NamedTuple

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


class EncodedArray(NamedTuple):
    """An array that is ready to be stored."""

    layout: Layout
    chunks: list[bytes]
