"""The MFCCs of the paper's baseline: c1 to c12, 100 frames a second.

The paper names Slaney's Auditory Toolbox and no settings, so these follow that toolbox: 16 ms
Hamming windows after pre-emphasis, and the log magnitudes of 40 bands from 133 Hz to 6,855 Hz.
"""

import numpy as np
import scipy.fft
import soxr

from qbp.features.feature import Feature
from qbp.features.settings import SAMPLE_RATE
from qbp.runtime.lazy_librosa import load_librosa
from qbp.scorers.features.wavelet import HOP, PAPER_RATE

_N_COEFFICIENTS = 12
_PRE_EMPHASIS = 0.97
_FLOOR = 1e-4  # Of the mean magnitude, so that digital silence has a logarithm.


def mfcc(samples: np.ndarray) -> np.ndarray:
    """Turn mono samples at 22,050 Hz into (12, n_frames) coefficients, whatever their level."""
    librosa = load_librosa()
    signal = soxr.resample(samples, SAMPLE_RATE, PAPER_RATE)
    signal[1:] -= _PRE_EMPHASIS * signal[:-1]
    bands = librosa.feature.melspectrogram(
        y=librosa.util.fix_length(signal, size=max(len(signal), 512)),
        sr=PAPER_RATE,
        n_fft=512,
        win_length=256,
        hop_length=HOP,
        window="hamming",
        power=1,
        n_mels=40,
        fmin=133.33,
        fmax=6855.5,
    )
    logs = np.log10(np.maximum(bands / (bands.mean() or 1), _FLOOR))
    return scipy.fft.dct(logs, axis=0, norm="ortho")[1 : _N_COEFFICIENTS + 1]


MFCC = Feature("mfcc", mfcc, {"hop": HOP}, megabytes_per_hour=16, core_seconds_per_hour=8)
