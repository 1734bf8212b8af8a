"""The linear-frequency STFT of the analyzers, which can be turned back into sound."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from qbp.runtime.lazy_librosa import load_librosa

# The separation thesis's 4096 samples at 44.1 kHz.
WINDOW_S = 4096 / 44100


@dataclass(frozen=True)
class Stft:
    """Hann windows of `size` samples that overlap by half. Frame t is centred on ``t * hop``."""

    sample_rate: int
    size: int

    @classmethod
    def lasting(cls, sample_rate: int, window_s: float = WINDOW_S) -> Stft:
        return cls(sample_rate, 2 * next_fast_len(max(round(window_s * sample_rate / 2), 8), True))

    @property
    def hop(self) -> int:
        return self.size // 2

    @property
    def frame_rate(self) -> float:
        return self.sample_rate / self.hop

    @property
    def frequencies_hz(self) -> np.ndarray:
        return np.fft.rfftfreq(self.size, 1 / self.sample_rate)

    def magnitudes(self, samples: np.ndarray) -> np.ndarray:
        """(n_bins, n_frames) for mono samples, or the mean over (n_channels, n_samples).

        Channels are averaged after the transform, so that opposite phases do not cancel.
        """
        first, *others = channels = np.atleast_2d(samples)
        total = np.abs(self._forward(first))
        for channel in others:
            total += np.abs(self._forward(channel))
        total /= len(channels)
        return total

    def masked(self, samples: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """(n_channels, n_samples) with every channel's cells scaled by (n_bins, n_frames)."""
        out = np.empty_like(samples)
        for channel, target in zip(samples, out, strict=True):
            cells = self._forward(channel)
            cells *= mask
            target[:] = load_librosa().istft(cells, hop_length=self.hop, length=len(channel))
        return out

    def _forward(self, channel: np.ndarray) -> np.ndarray:
        # Whole hops, or the last samples would lie under one window's edge and not invert well.
        length = max(math.ceil(len(channel) / self.hop) * self.hop, self.size)
        padded = load_librosa().util.fix_length(channel, size=length)
        return load_librosa().stft(padded, n_fft=self.size, hop_length=self.hop)
