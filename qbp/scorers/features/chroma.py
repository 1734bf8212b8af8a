"""CENS chroma, the feature of the `chroma-dtw` method."""

import warnings

import numpy as np

from qbp.features.feature import Feature
from qbp.features.settings import SAMPLE_RATE
from qbp.runtime.lazy_librosa import load_librosa

HOP = 2048
FRAME_RATE = SAMPLE_RATE / HOP
_SMOOTHING_FRAMES = 3
_TRIM_DB = 18


def chroma(samples: np.ndarray) -> np.ndarray:
    """Turn mono samples into (12, n_frames) chroma from C up. Frames have unit length, or none."""
    librosa = load_librosa()
    with warnings.catch_warnings():
        # A phrase of a few seconds is shorter than the lowest octaves' windows, which are padded.
        warnings.filterwarnings("ignore", "n_fft=.* is too large")
        return librosa.feature.chroma_cens(
            y=samples, sr=SAMPLE_RATE, hop_length=HOP, win_len_smooth=_SMOOTHING_FRAMES
        )


def phrase_chroma(samples: np.ndarray) -> np.ndarray:
    """As `chroma`, without the quiet before and after the phrase, which DTW would have to match."""
    librosa = load_librosa()
    return chroma(librosa.effects.trim(samples, top_db=_TRIM_DB)[0])


CHROMA = Feature("chroma", chroma, {"hop": HOP}, megabytes_per_hour=2, core_seconds_per_hour=30)
