"""Moving means and maxima.

`scipy.ndimage` does the work on short vectors. Means over whole spectrograms have kernels, which
are several times as fast because they stay in float32 and run along contiguous rows.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from qbp.compiling import kernel


def moving_max(values: np.ndarray, width: int) -> np.ndarray:
    """The maximum of the `width` values around each one, along the last axis."""
    return ndimage.maximum_filter1d(values, width, mode="nearest")


def mean_over_time(values: np.ndarray, radius: int) -> np.ndarray:
    """The mean within `radius` along the last axis, over the values that exist."""
    columns = np.ascontiguousarray(values.reshape(-1, values.shape[-1]).T, np.float32)
    return mean_over_rows(columns, radius).T.reshape(values.shape)


@kernel
def mean_over_rows(values: np.ndarray, radius: int) -> np.ndarray:
    """The mean within `radius` along the first axis of a matrix, over the rows that exist."""
    n_rows, n_columns = values.shape
    means = np.empty((n_rows, n_columns), np.float32)
    total = np.zeros(n_columns, np.float64)
    for row in range(-radius, n_rows):
        if row + radius < n_rows:
            entering = values[row + radius]
            for column in range(n_columns):
                total[column] += entering[column]
        if row > radius:
            leaving = values[row - radius - 1]
            for column in range(n_columns):
                total[column] -= leaving[column]
        if row >= 0:
            scale = 1 / (min(row + radius, n_rows - 1) - max(row - radius, 0) + 1)
            out = means[row]
            for column in range(n_columns):
                out[column] = total[column] * scale
    return means
