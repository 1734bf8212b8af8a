"""An example of a scorer for qbp."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from qbp import Feature, Match, Scorer

HOP = 1024
FRAME_S = HOP / 22050


def spectrum(samples):
    """Magnitudes up to 2.7 kHz, (256, n_frames), less each bin's mean."""
    magnitudes = np.abs(signal.stft(samples, nperseg=2 * HOP)[2][:256]) ** 0.5
    return magnitudes - magnitudes.mean(axis=1, keepdims=True)


SPECTRUM = Feature("spectrum", spectrum, {"hop": HOP}, megabytes_per_hour=80)


@dataclass(frozen=True)
class SpectrumScorer(Scorer):
    """Slides the phrase's spectrogram along each song's."""

    name = "spectrum"
    threshold: float = 0.4

    def features(self):
        return (SPECTRUM,)

    def prepare(self, songs):
        spectra = dict(songs.read_all(SPECTRUM.key))

        def search(phrase, limits):
            pattern = spectrum(phrase.samples)
            found = [m for song in spectra.items() for m in self.matches(pattern, *song)]
            return sorted(found, key=lambda match: -match.score)

        return search

    def matches(self, pattern, song_id, song):
        length = pattern.shape[1]
        if song.shape[1] < length:
            return
        energy = np.convolve((song**2).sum(axis=0), np.ones(length), "valid")
        products = signal.fftconvolve(song, pattern[:, ::-1], "valid", axes=1).sum(axis=0)
        cosines = products / np.sqrt(energy * (pattern**2).sum() + 1e-12)
        for frame in signal.find_peaks(np.pad(cosines, 1), distance=0.7 * length)[0] - 1:
            start, end, score = frame * FRAME_S, (frame + length) * FRAME_S, cosines[frame]
            yield Match(song_id, start, end, score, confident=score > self.threshold)
