"""A stretch of a song's own sound."""

from __future__ import annotations

from dataclasses import dataclass
from typing import IO

import numpy as np
import soundfile
from scipy.fft import next_fast_len
from scipy.signal import ShortTimeFFT


@dataclass(frozen=True, eq=False)
class Sound:
    """`samples` is (n_channels, n) at `rate` Hz, and begins `start` seconds into the song."""

    samples: np.ndarray
    rate: int
    start: float

    def write_wav(self, file: IO[bytes], subtype: str) -> None:
        """Separating and mixing can overshoot, so the level is lowered rather than clipped."""
        peak = max(float(np.abs(self.samples).max()), 1)
        soundfile.write(file, self.samples.T / peak, self.rate, subtype, format="WAV")


def transform(rate: int, window_s: float) -> ShortTimeFFT:
    """An STFT with Hann windows that overlap by three quarters."""
    size = 4 * next_fast_len(round(window_s * rate / 4), real=True)
    return ShortTimeFFT.from_window("hann", rate, size, size * 3 // 4)
