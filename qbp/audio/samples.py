"""Bring decoded samples to one type, number of channels and rate."""

from collections.abc import Iterator
from itertools import chain

import av
import numpy as np
import soxr

from qbp.audio.channels import Downmix


def to_floats(batch: av.AudioFrame) -> np.ndarray:
    """Samples of shape (n_channels, n), on a scale where full level is 1."""
    n_channels = batch.layout.nb_channels
    if batch.format.is_planar and n_channels >= 8:  # PyAV miscounts that many planes and crashes.
        (batch,) = av.AudioResampler(format=batch.format.packed).resample(batch)
    samples = batch.to_ndarray()
    channels = samples.astype(np.float32, copy=False)
    if samples.dtype.kind != "f":
        channels *= 2.0 ** (1 - 8 * samples.itemsize)
    elif not np.isfinite(channels).all():  # One bad float would spread through every later stage.
        channels = np.nan_to_num(channels, posinf=0, neginf=0)
    if samples.dtype.kind == "u":
        channels -= 1
    return channels if batch.format.is_planar else channels.reshape(-1, n_channels).T


def with_channels(channels: np.ndarray, n_channels: int) -> np.ndarray:
    if len(channels) == n_channels:
        return channels
    return np.tile(Downmix()(channels), (n_channels, 1))


def resample(blocks: Iterator[np.ndarray], native_rate: int, rate: int) -> Iterator[np.ndarray]:
    """Resample one or more blocks of shape (n,) or (n, n_channels)."""
    if native_rate == rate:
        yield from blocks
        return
    first = next(blocks)
    resampler = soxr.ResampleStream(native_rate, rate, first[0].size, dtype="float32")
    try:
        for block in chain([first], blocks):
            yield resampler.resample_chunk(np.ascontiguousarray(block))
        yield resampler.resample_chunk(np.zeros_like(first[:0], order="C"), last=True)
    finally:
        del resampler  # If a traceback kept it until the exit, its library would report a leak.
