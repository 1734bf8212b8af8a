"""The paper's method in plain float64 numpy, to check and to time `gap-paper` against.

It is the obvious efficient version: matrix products in place of the K x M x N array, one Bessel
ratio for each entry, and scipy's Bessel functions. To time both versions on real files:

    OMP_NUM_THREADS=1 python tests/support/plain_paper.py PHRASE SONG...
"""

import sys
from time import process_time
from types import SimpleNamespace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import kve

from qbp.audio.loading import load
from qbp.nmf.gap import gap_nmf
from qbp.scorers.detection import Curve, detect
from qbp.scorers.features.wavelet import to_power, wavelet_codes
from qbp.scorers.gap_paper import GapPaperScorer
from qbp.types import Limits, Phrase


def moments(shape, rho, tau):
    """E[x] and 1/E[1/x]."""
    tau = np.maximum(tau, 1e-12)
    z = np.minimum(2 * np.sqrt(rho * tau), 1e9)
    s = np.sqrt(rho * tau) * kve(shape - 1, z) / kve(shape, z)
    return (shape + s) / rho, tau / s


def factorise(V, K, n_iterations, free_shape, fixed=None):
    """Eqs. 8 to 12 with pruning, from the starting values that the tuned version draws."""
    start = gap_nmf(V, n_components=K, fixed_basis=fixed, n_iterations=0)
    n = 0 if fixed is None else fixed.shape[1]
    V = np.maximum(V / V.mean(dtype=float), 1e-8, dtype=float)
    EW, EH, Et = start.basis.astype(float), start.activations.astype(float), np.full(K, 1 / K)
    hW, hH, ht = EW.copy(), EH.copy(), Et.copy()
    aH = np.where(np.arange(K) < n, 10, free_shape)[:, None]

    def auxiliary():
        return 1 / ((EW * Et) @ EH), V / ((hW * ht) @ hH) ** 2

    for _ in range(n_iterations):
        R, Q = auxiliary()
        EH, hH = moments(aH, 1 + (EW * Et).T @ R, hH**2 * ((hW * ht).T @ Q))
        R, Q = auxiliary()
        EW[:, n:], hW[:, n:] = moments(
            0.1, 0.1 + Et[n:] * (R @ EH[n:].T), ht[n:] * hW[:, n:] ** 2 * (Q @ hH[n:].T)
        )
        R, Q = auxiliary()
        Et, ht = moments(1 / K, 1 + (EW * (R @ EH.T)).sum(0), ht**2 * (hW * (Q @ hH.T)).sum(0))
        keep = (Et >= 1e-6 * Et.sum()) | (np.arange(len(Et)) < n)
        EW, hW = EW[:, keep], hW[:, keep]
        EH, hH, Et, ht, aH = EH[keep], hH[keep], Et[keep], ht[keep], aH[keep]
    return EW, EH


def correlation(phrase, song):
    """Eqs. 2 to 4."""
    total = 0
    for pattern, row in zip(phrase, song, strict=True):
        windows = sliding_window_view(row, len(pattern))
        spreads = windows.std(axis=1) * pattern.std() * len(pattern)
        products = np.correlate(row, pattern - pattern.mean())
        total = total + products / np.where(spreads > 1e-9, spreads, np.inf)
    return total / len(phrase)


def similarities(phrase, songs, scorer):
    """r for each song's power spectrogram, with the sizes of a `GapPaperScorer`."""
    W, H = factorise(phrase, scorer.n_components, scorer.phrase_iterations, 0.1)
    K = max(scorer.n_components, len(H) + 10)
    found = (factorise(song, K, scorer.song_iterations, 0.01, W)[1] for song in songs)
    return [correlation(H, activations[: len(H)]) for activations in found]


def time_both(phrase, *songs):
    scorer, codes = GapPaperScorer(), [wavelet_codes(song) for song in songs]
    view = SimpleNamespace(durations=dict(enumerate(map(len, songs))), read=lambda _, n: codes[n])

    def tuned():
        return scorer.prepare(view)(Phrase(phrase), Limits())

    def plain():
        X = to_power(wavelet_codes(phrase))
        curves = [
            Curve.sliding(r, X.shape[1]) for r in similarities(X, map(to_power, codes), scorer)
        ]
        return detect(dict(enumerate(curves)), X.shape[1], threshold=4, max_overlap=0.3)

    gap_nmf(np.ones((2, 2)), n_components=2)  # Loads the kernels.
    for version in (tuned, plain):
        began = process_time()
        found = [(m.song_id, m.start, round(m.score, 2)) for m in version() if m.confident]
        print(f"{version.__name__}: {process_time() - began:.1f} core-seconds, {found}")


if __name__ == "__main__":
    time_both(*(load(path, rate=22050) for path in sys.argv[1:]))
