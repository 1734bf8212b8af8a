"""A small convolutional network that tells which notes sound and start in each frame.

Each pitch reads the spectrogram at its own harmonics and subharmonics. Residual layers then look
along time or pitch. `scripts/fitting/detector.py` fits the weights on generated music.
"""

from __future__ import annotations

import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qbp.compiling import kernel
from qbp.features import views
from qbp.features.settings import (
    BINS_PER_SEMITONE,
    LOWEST_BIN_PITCH,
    LOWEST_PITCH,
    N_BINS,
    N_PITCHES,
)

WEIGHTS_FILE = Path(__file__).with_name("detector.npz")
WIDTH = 48
# Each layer sees a cell and its two neighbours, this many (frames, semitones) away.
LAYER_STEPS = ((1, 0), (0, 1), (0, 12), (2, 0), (0, 19), (5, 0))
# This layer also sees each feature's maximum over all pitches.
CONTEXT_LAYER = 2
_REACH_FRAMES = sum(frames for frames, _ in LAYER_STEPS)
_TILE_FRAMES = 256


class Weights(NamedTuple):
    first: np.ndarray  # (inputs, WIDTH)
    register: np.ndarray  # (N_PITCHES, WIDTH)
    layers: np.ndarray  # (layers, 3 * WIDTH, WIDTH)
    biases: np.ndarray  # (layers, WIDTH)
    context: np.ndarray  # (WIDTH, WIDTH)
    last: np.ndarray  # (2, WIDTH)
    last_bias: np.ndarray  # (2,)


@functools.cache
def load_weights() -> Weights:
    with np.load(WEIGHTS_FILE, allow_pickle=False) as stored:
        return Weights(*(stored[name].astype(np.float32) for name in Weights._fields))


@functools.cache
def weights_id() -> str:
    return hashlib.sha256(WEIGHTS_FILE.read_bytes()).hexdigest()[:12]


@functools.cache
def input_columns() -> np.ndarray:
    """For each pitch, the columns of `inputs` that it reads. The last column stands for no bin."""
    around = (-1, 0, 1)
    taps = [(0, r, d) for r in (1 / 3, 1 / 2, 2 / 3, 1, 1.5, 2, 3, 4, 5, 6, 7, 8) for d in around]
    taps += [(1, r, d) for r in range(1, 7) for d in around] + [(1, 1 / 2, 0), (1, 1 / 3, 0)]
    taps += [(2, r, 0) for r in range(1, 9)]
    view, ratio, nudge = np.array(taps).T
    semitones = np.arange(N_PITCHES)[:, None] + LOWEST_PITCH - LOWEST_BIN_PITCH
    bins = np.round(BINS_PER_SEMITONE * (semitones + 12 * np.log2(ratio)) + nudge)
    exists = (bins >= 0) & (bins < N_BINS)
    return np.where(exists, view * N_BINS + bins, 3 * N_BINS).astype(np.uint32)


def inputs(codes: np.ndarray, partials: np.ndarray) -> np.ndarray:
    """The network's input, with one row per frame."""
    level = views.levels(codes)
    nothing = np.zeros((1, codes.shape[1]), np.float32)
    stacked = np.concatenate([np.log1p(partials), 2 * level, views.rises(level), nothing])
    return np.ascontiguousarray(stacked.T)


def detect_notes(codes: np.ndarray, partials: np.ndarray) -> np.ndarray:
    """Probabilities that a note sounds and that one starts, of shape (2, N_PITCHES, n_frames)."""
    rows, weights = inputs(codes, partials), load_weights()
    logits = np.empty((2, N_PITCHES, len(rows)), np.float32)
    for start in range(0, len(rows), _TILE_FRAMES):
        first, stop = max(start - _REACH_FRAMES, 0), start + _TILE_FRAMES
        tile = _forward(
            rows[first : stop + _REACH_FRAMES], input_columns(), np.array(LAYER_STEPS), *weights
        )
        logits[:, :, start:stop] = tile[start - first : stop - first].T
    return 1 / (1 + np.exp(-np.clip(logits, -20, 20)))


@kernel
def _forward(
    rows: np.ndarray,
    columns: np.ndarray,
    steps: np.ndarray,
    first: np.ndarray,
    register: np.ndarray,
    layers: np.ndarray,
    biases: np.ndarray,
    context: np.ndarray,
    last: np.ndarray,
    last_bias: np.ndarray,
) -> np.ndarray:
    """Logits (n_frames, N_PITCHES, 2), frame by frame so that each product stays in cache."""
    n_frames, size, zero = len(rows), N_PITCHES * WIDTH, np.float32(0)
    state = np.empty((n_frames, N_PITCHES, WIDTH), np.float32)
    following = np.empty((n_frames, N_PITCHES, WIDTH), np.float32)
    gathered = np.empty(columns.shape, np.float32)
    patch = np.empty((N_PITCHES, 3 * WIDTH), np.float32)
    product = np.empty((N_PITCHES, WIDTH), np.float32)
    offset, peak = np.empty(WIDTH, np.float32), np.empty(WIDTH, np.float32)
    flat_columns, flat_gathered = columns.reshape(-1), gathered.reshape(-1)
    flat_product, flat_register = product.reshape(size), register.reshape(size)
    for frame in range(n_frames):
        row, out = rows[frame], state[frame].reshape(size)
        for i in range(len(flat_columns)):
            flat_gathered[i] = row[flat_columns[i]]
        np.dot(gathered, first, product)
        for i in range(size):
            out[i] = max(flat_product[i] + flat_register[i], zero)
    for layer in range(len(layers)):
        for frame in range(n_frames):
            for tap in range(3):
                source, move = frame + (tap - 1) * steps[layer, 0], (tap - 1) * steps[layer, 1]
                for pitch in range(N_PITCHES):
                    if 0 <= source < n_frames and 0 <= pitch + move < N_PITCHES:
                        for c in range(WIDTH):
                            patch[pitch, tap * WIDTH + c] = state[source, pitch + move, c]
                    else:
                        for c in range(WIDTH):
                            patch[pitch, tap * WIDTH + c] = zero
            np.dot(patch, layers[layer], product)
            for c in range(WIDTH):
                offset[c], peak[c] = biases[layer, c], zero
            if layer == CONTEXT_LAYER:
                for pitch in range(N_PITCHES):
                    for c in range(WIDTH):
                        peak[c] = max(peak[c], state[frame, pitch, c])
                for k in range(WIDTH):
                    for c in range(WIDTH):
                        offset[c] += peak[k] * context[k, c]
            for pitch in range(N_PITCHES):
                for c in range(WIDTH):
                    gain = max(product[pitch, c] + offset[c], zero)
                    following[frame, pitch, c] = state[frame, pitch, c] + gain
        state, following = following, state
    logits = np.empty((n_frames, N_PITCHES, 2), np.float32)
    for frame in range(n_frames):
        for pitch in range(N_PITCHES):
            sounds, starts = last_bias[0], last_bias[1]
            for c in range(WIDTH):
                sounds += state[frame, pitch, c] * last[0, c]
                starts += state[frame, pitch, c] * last[1, c]
            logits[frame, pitch, 0], logits[frame, pitch, 1] = sounds, starts
    return logits
