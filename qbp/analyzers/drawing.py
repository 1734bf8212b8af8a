"""Pictures that several analyzers share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qbp.analyzers.recording import Parts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LOWEST_HZ, HIGHEST_HZ = 50, 8000
RANGE_DB = 60
_N_ROWS, _MOST_COLUMNS = 300, 1500


def thinned(values: np.ndarray) -> np.ndarray:
    """The maxima over runs of frames, few enough to draw."""
    run = -(-values.shape[-1] // _MOST_COLUMNS)
    return np.maximum.reduceat(values, np.arange(0, values.shape[-1], run), axis=-1)


def decibels(values: np.ndarray, reference: np.ndarray | float) -> np.ndarray:
    return 20 * np.log10(np.maximum(values / np.maximum(reference, 1e-30), 10 ** (-RANGE_DB / 20)))


def draw_parts(figure: Figure, parts: Parts) -> None:
    """The recording's spectrogram, and each part's below it on the same scale."""
    recording = parts.recording
    hertz = recording.stft.frequencies_hz
    edges = np.geomspace(LOWEST_HZ, min(HIGHEST_HZ, hertz[-1]), _N_ROWS + 1)
    rows = np.round(edges / hertz[1]).astype(int)
    mix = recording.magnitudes()
    total, loudest = parts.basis @ parts.activations + np.float32(1e-30), float(mix.max())

    def show(axes: Axes, magnitudes: np.ndarray, title: str) -> None:
        image = decibels(np.maximum.reduceat(thinned(magnitudes), rows)[:-1], loudest)
        times = np.linspace(0, recording.duration_s, image.shape[1] + 1)
        axes.pcolormesh(times, edges, image, vmin=-RANGE_DB, vmax=0, cmap="magma", rasterized=True)
        axes.set(yscale="log", ylabel="Hz")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_title(title, loc="left")

    figure.set_figheight(2.4 * (1 + len(parts.names)))
    panels = figure.subplots(1 + len(parts.names), sharex=True)
    show(panels[0], mix, "input")
    for index, name in enumerate(parts.names):
        show(panels[1 + index], mix * (parts.model(index) / total), name)
    panels[-1].set_xlabel("Seconds")
    figure.colorbar(panels[0].collections[0], ax=panels, label="dB", aspect=50)
