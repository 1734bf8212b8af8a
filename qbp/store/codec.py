"""Lossless coding of arrays, in chunks that decode independently."""

from __future__ import annotations

import math

import numpy as np
import zstandard

from qbp.errors import SettingError
from qbp.store import filters
from qbp.store.layout import EncodedArray, Filter, Layout, Packing

# A gradient is noise without repeats. Not looking for any is both faster and smaller.
_ENTROPY_ONLY = zstandard.ZstdCompressionParameters(
    strategy=zstandard.STRATEGY_FAST, min_match=7, hash_log=6, window_log=17, write_checksum=True
)


class DamagedChunkError(ValueError):
    """A chunk's bytes are not those that were written."""


def encode(array: np.ndarray, packing: Packing) -> EncodedArray:
    """Cut a numeric array along its last axis, and filter and compress each chunk.

    A filter that would lose any of this array's values is left out.
    """
    if array.dtype.kind not in "biufc" or not array.ndim:
        raise SettingError(
            f"A feature must be a numeric array with a time axis, not {array.dtype} {array.shape}."
        )
    array = array.astype(array.dtype.newbyteorder("<"), copy=False)
    n_frames = array.shape[-1]
    step = packing.chunk_frames or max(n_frames, 1)
    name = packing.filter if _suits(packing.filter, array) else "none"
    if name == "gradient":
        compressor = zstandard.ZstdCompressor(compression_params=_ENTROPY_ONLY)
    else:
        compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
    chunks = [
        compressor.compress(_filter(name, array[..., start : start + step]).tobytes())
        for start in range(0, n_frames, step)
    ]
    return EncodedArray(Layout(array.dtype.str, array.shape[:-1], n_frames, step, name), chunks)


class ChunkDecoder:
    """Decodes any number of chunks with one set of buffers, so it serves one thread."""

    def __init__(self) -> None:
        self._decompress = zstandard.ZstdDecompressor().decompress

    def decode(self, data: bytes, layout: Layout, number: int) -> bytes:
        """The values of an array's chunk `number`, in C order. Nibbles stay two to a byte."""
        n_frames = min(layout.chunk_frames, layout.n_frames - number * layout.chunk_frames)
        n_bytes = math.prod(layout.frame_shape) * n_frames * np.dtype(layout.dtype).itemsize
        try:
            values = self._decompress(data)
        except (zstandard.ZstdError, TypeError) as error:
            raise DamagedChunkError(str(error)) from error
        # The kernels that read it check no bounds.
        if len(values) != (-(-n_bytes // 2) if layout.filter == "nibbles" else n_bytes):
            raise DamagedChunkError("a chunk has the wrong length")
        if layout.filter == "gradient":
            gradient = np.frombuffer(values, np.uint8).reshape(-1, n_frames)
            return filters.from_gradient(gradient).tobytes()
        return values


def _suits(name: Filter, array: np.ndarray) -> bool:
    if array.itemsize != 1 or not array.size:
        return False
    return name != "nibbles" or array.view(np.uint8).max() < 16


def _filter(name: Filter, chunk: np.ndarray) -> np.ndarray:
    if name == "none":
        return chunk
    rows = chunk.view(np.uint8).reshape(-1, chunk.shape[-1])
    return filters.to_gradient(rows) if name == "gradient" else filters.to_nibbles(rows)
