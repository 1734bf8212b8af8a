"""The note detector's layers in 16-bit integers, which multiply twice as fast as float32.

A state is int16 of shape (n_frames, MARGIN + N_PITCHES + MARGIN, features), zero in the margins.
Features saturate at `LARGEST`, and weights are scaled so that no sum can overflow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qbp.compiling import kernel
from qbp.features import blocks
from qbp.features.blocks import COLUMNS, LARGEST, ROWS
from qbp.features.settings import N_PITCHES

# N_PITCHES is a multiple of ROWS. A shifted block that straddles either end reads zeros there.
MARGIN = ROWS
_CACHE_LINE = 64


class Matrix(NamedTuple):
    pairs: np.ndarray  # int16 (outputs / COLUMNS, taps, inputs / 2, COLUMNS, 2)
    scales: np.ndarray  # float32 (outputs / COLUMNS, COLUMNS)


def quantise(weights: np.ndarray) -> Matrix:
    """Round weights of shape (taps, inputs, outputs), with a scale for each output.

    Sums fit 32 bits if the features lie in [0, LARGEST], or within LARGEST / 2 of zero.
    """
    n_taps, n_inputs, _ = weights.shape
    one_sided = np.maximum(weights.clip(min=0).sum((0, 1)), -weights.clip(max=0).sum((0, 1)))
    room = 2 * LARGEST - n_taps * n_inputs  # less what rounding may add
    scales = np.maximum(one_sided / room, np.abs(weights).max((0, 1)) / LARGEST).clip(min=1e-20)
    rounded = np.round(weights / scales).reshape(n_taps, n_inputs // 2, 2, -1, COLUMNS)
    ordered = rounded.transpose(3, 0, 1, 4, 2)
    pairs = _aligned_zeros(ordered.shape)
    pairs[:] = ordered
    return Matrix(pairs, scales.astype(np.float32).reshape(-1, COLUMNS))


def new_state(n_frames: int, n_features: int) -> np.ndarray:
    return _aligned_zeros((n_frames, N_PITCHES + 2 * MARGIN, n_features))


def apply_layer(
    state: np.ndarray,
    matrix: Matrix,
    offsets: np.ndarray,
    out: np.ndarray,
    *,
    step: tuple[int, int] = (0, 0),
    residual: bool = False,
) -> None:
    """out = relu(taps of `state` @ matrix + offsets), plus `state` itself if `residual`.

    Taps lie `step` (frames, semitones) apart. The last axis of `offsets` holds the outputs, and
    the others broadcast to (n_frames, N_PITCHES).
    """
    # The half makes the kernel's truncation round to nearest.
    offsets = np.ascontiguousarray(offsets + 0.5, np.float32)
    offsets = np.broadcast_to(offsets, (len(state), N_PITCHES, out.shape[2]))
    _layer(state, *matrix, offsets, *step, residual, out)


def _aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    size = 2 * int(np.prod(shape))
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % _CACHE_LINE :][:size].view(np.int16).reshape(shape)


@kernel
def _layer(
    state: np.ndarray,
    pairs: np.ndarray,
    scales: np.ndarray,
    offsets: np.ndarray,
    frame_step: int,
    pitch_step: int,
    residual: bool,
    out: np.ndarray,
) -> None:
    n_groups, n_taps, n_pairs = pairs.shape[:3]
    for frame in range(len(state)):
        for pitch in range(0, N_PITCHES, ROWS):
            for group in range(n_groups):
                sums = blocks.zeros()
                for tap in range(n_taps):
                    source = frame + (tap - n_taps // 2) * frame_step
                    row = MARGIN + pitch + (tap - n_taps // 2) * pitch_step
                    if 0 <= source < len(state) and 0 < row < MARGIN + N_PITCHES:
                        for pair in range(n_pairs):
                            sums = blocks.multiply_add(
                                sums,
                                state,
                                (source, row, 2 * pair),
                                pairs,
                                (group, tap, pair, 0, 0),
                            )
                column = group * COLUMNS
                sums = blocks.rectify(sums, scales, (group, 0), offsets, (frame, pitch, column))
                if residual:
                    sums = blocks.add(sums, state, (frame, MARGIN + pitch, column))
                blocks.store(sums, out, (frame, MARGIN + pitch, column))
