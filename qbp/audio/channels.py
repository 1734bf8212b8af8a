"""Mix channels down to one, without letting those in opposite phase cancel."""

import numpy as np

# Wide stereo strays a little below zero. A miswired channel lies far below.
_OPPOSED_CORRELATION = -0.2
# The share of the evidence that survives a block, so the last half minute or so decides.
_MEMORY = 0.95
_SAMPLE_STEP = 7
_FADE_SAMPLES = 512


class Downmix:
    """Averages consecutive blocks of shape (n_channels, n), inverting any opposed channel."""

    def __init__(self) -> None:
        self._covariance = np.zeros((0, 0))
        self._signs = np.ones(0)

    def __call__(self, channels: np.ndarray) -> np.ndarray:
        if len(channels) == 1:
            return channels[0]
        former = self._signs
        self._signs = self._choose_signs(channels)
        mono = _average(channels, self._signs)
        if len(former) == len(channels) and (former != self._signs).any():  # Avoid a click.
            before = _average(channels[:, :_FADE_SAMPLES], former)
            mono[: len(before)] += (before - mono[: len(before)]) * np.linspace(1, 0, len(before))
        return mono

    def _choose_signs(self, channels: np.ndarray) -> np.ndarray:
        some = channels[:, ::_SAMPLE_STEP].astype(np.float64, order="C")
        some -= some.mean(axis=1, keepdims=True)
        if len(self._covariance) != len(channels):
            self._covariance = np.zeros((len(channels), len(channels)))
        self._covariance = _MEMORY * self._covariance + np.einsum("it,jt->ij", some, some)
        energies = self._covariance.diagonal()
        loudest = energies.argmax()
        threshold = _OPPOSED_CORRELATION * np.sqrt(energies * energies[loudest])
        signs = np.where(self._covariance[loudest] < threshold, -1, 1)
        return signs * signs[0]


def _average(channels: np.ndarray, signs: np.ndarray) -> np.ndarray:
    mono = channels[0].copy()
    for channel, sign in zip(channels[1:], signs[1:], strict=True):
        (np.add if sign > 0 else np.subtract)(mono, channel, out=mono)
    mono *= 1 / len(channels)
    return mono
