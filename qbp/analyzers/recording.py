"""A recording at its own rate and channels, and its division into parts that add up to it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import soxr

from qbp.analyzers.stft import Stft
from qbp.audio.loading import decode_original
from qbp.errors import AudioError
from qbp.nmf.updates import StepCallback
from qbp.text.paths import AnyPath

SHORTEST_S = 0.1
# Below the last bit of 24-bit audio.
_SILENCE = 1e-8


@dataclass(frozen=True, eq=False)
class Recording:
    """Float32 `samples` of shape (n_channels, n_samples)."""

    samples: np.ndarray
    sample_rate: int

    @classmethod
    def read(cls, path: AnyPath) -> Recording:
        samples, sample_rate = decode_original(path)
        require_sound(path, samples, sample_rate)
        return cls(samples, sample_rate)

    @property
    def duration_s(self) -> float:
        return self.samples.shape[1] / self.sample_rate

    @cached_property
    def stft(self) -> Stft:
        return Stft.lasting(self.sample_rate)

    def magnitudes(self) -> np.ndarray:
        return self.stft.magnitudes(self.samples)

    def magnitudes_of(self, path: AnyPath) -> np.ndarray:
        """Another file's magnitudes, in the bins of this recording's."""
        other = Recording.read(path)
        resampled = soxr.resample(other.samples.T, other.sample_rate, self.sample_rate)
        return self.stft.magnitudes(np.ascontiguousarray(resampled.T))


@dataclass(frozen=True, eq=False)
class Parts:
    """A factorisation of a recording, in which component k belongs to ``names[labels[k]]``."""

    recording: Recording
    basis: np.ndarray
    activations: np.ndarray
    labels: np.ndarray
    names: Sequence[str]

    def model(self, index: int) -> np.ndarray:
        """One part's (n_bins, n_frames) share of the model."""
        own = self.labels == index
        return self.basis[:, own] @ self.activations[own]

    def shares(self) -> np.ndarray:
        """Each part's share of the model's sum."""
        sums = self.basis.sum(axis=0) * self.activations.sum(axis=1, dtype=np.float64)
        return np.bincount(self.labels, sums, len(self.names)) / sums.sum()

    def sounds(self) -> Iterator[np.ndarray]:
        """Each part as samples, one at a time, by masking the recording with its share."""
        total = self.basis @ self.activations
        np.maximum(total, np.finfo(total.dtype).tiny, out=total)
        rest = self.recording.samples.copy()
        for index in range(len(self.names) - 1):
            mask = self.model(index)
            mask /= total
            sound = self.recording.stft.masked(self.recording.samples, mask)
            rest -= sound
            yield sound
        yield rest


def require_sound(path: AnyPath, samples: np.ndarray, sample_rate: int) -> None:
    if samples.shape[-1] < SHORTEST_S * sample_rate:
        raise AudioError(f"{Path(path)}: lasts under {SHORTEST_S} s. Give a longer recording.")
    if max(samples.max(), -samples.min()) < _SILENCE:
        raise AudioError(f"{Path(path)}: is silent. Check the recording.")


def stage(progress: StepCallback | None, before: int, total: int) -> StepCallback | None:
    """Report a stage's steps as coming after `before` of the whole job's `total`."""
    return None if progress is None else lambda done, _: progress(before + done, total)
