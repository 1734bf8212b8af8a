"""Lossless coding of arrays, in chunks along the last axis that decode independently."""

from __future__ import annotations

import threading
from typing import Literal, NamedTuple

import numpy as np
import zstandard

from qbp.errors import SettingError

Filter = Literal["none", "delta", "shuffle"]

_per_thread = threading.local()


class DamagedChunkError(ValueError):
    """A chunk's bytes are not those that were written."""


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


def encode(array: np.ndarray, packing: Packing) -> EncodedArray:
    """Cut a numeric array along its last axis, and filter and compress each chunk."""
    if array.dtype.kind not in "biufc" or not array.ndim:
        raise SettingError(
            f"A feature must be a numeric array with a time axis, not {array.dtype} {array.shape}."
        )
    array = array.astype(array.dtype.newbyteorder("<"), copy=False)
    n_frames = array.shape[-1]
    step = packing.chunk_frames or max(n_frames, 1)
    compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
    chunks = [
        compressor.compress(array[..., start : start + step].tobytes())
        for start in range(0, n_frames, step)
    ]
    return EncodedArray(Layout(array.dtype.str, array.shape[:-1], n_frames, step, "none"), chunks)


def decode_chunk(data: bytes, layout: Layout, number: int) -> np.ndarray:
    """Return chunk `number` as a read-only array of shape `(*frame_shape, its frames)`."""
    n_frames = min(layout.chunk_frames, layout.n_frames - number * layout.chunk_frames)
    try:
        raw = zstandard.decompress(data)
        return np.frombuffer(raw, layout.dtype).reshape(*layout.frame_shape, n_frames)
    except (zstandard.ZstdError, ValueError) as error:
        raise DamagedChunkError(str(error)) from error
