"""A stretch of a song's own sound."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import soundfile
from scipy.fft import next_fast_len
from scipy.signal import ShortTimeFFT

from qbp.audio.loading import decode_original
from qbp.audio.playing import played
from qbp.features.settings import SAMPLE_RATE
from qbp.notation.written import is_written, read_written


@dataclass(frozen=True, eq=False)
class Sound:
    """`samples` is (n_channels, n) at `rate` Hz, and begins `start` seconds into the song."""

    samples: np.ndarray
    rate: int
    start: float

    @classmethod
    def of_song(cls, path: Path, start: float, end: float) -> Sound:
        """Written music is played on the piano."""
        if is_written(path):
            return cls(
                played(read_written(path).notes, SAMPLE_RATE, start, end)[None], SAMPLE_RATE, start
            )
        return cls(*decode_original(path, start=start, end=end), start)

    def write_wav(self, file: IO[bytes], subtype: str) -> None:
        """Separating and mixing can overshoot, so the level is lowered rather than clipped."""
        peak = max(float(np.abs(self.samples).max()), 1)
        soundfile.write(file, self.samples.T / peak, self.rate, subtype, format="WAV")


def transform(rate: int, window_s: float) -> ShortTimeFFT:
    """An STFT with Hann windows that overlap by three quarters."""
    size = 4 * next_fast_len(round(window_s * rate / 4), real=True)
    return ShortTimeFFT.from_window("hann", rate, size, size * 3 // 4)
