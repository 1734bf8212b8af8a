"""Pull a hit's part out of the mix.

The search's own decomposition says roughly which share of each bin is the part. Its bases have the
phrase's timbre and the index's coarse bins, so that share only starts a KL-NMF of the song's STFT,
in which each aligned note has a harmonic basis that may sound only while the note does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import soxr
from scipy.ndimage import map_coordinates

from qbp.audio.channels import Downmix
from qbp.explain.alignment import Alignment
from qbp.explain.sound import Sound, transform
from qbp.features.settings import BINS_PER_SEMITONE, FRAME_RATE, LOWEST_BIN_PITCH, SAMPLE_RATE
from qbp.features.spectrogram import spectrogram
from qbp.nmf.plain import fit
from qbp.nmf.updates import FLOOR, Tiles
from qbp.notation.notes import Note, to_hertz
from qbp.search.verify.decompose import decompose_song

_WINDOW_S = 4096 / 44100
# Above this a part's harmonics merge with the cymbals, and all is left to the rest.
_HIGHEST_HZ = 10_000
_HARMONIC_WIDTH = 0.02
_ATTACK_S, _RELEASE_S = 0.05, 0.1
_FREE_COMPONENTS = 20
_START_ITERATIONS, _JOINT_ITERATIONS = 8, 15
# Another instrument has partials that the phrase's bases lack, so the part starts with this much.
_LEAST_SHARE = 0.5


def isolate(mix: Sound, alignment: Alignment, tuning: float) -> Sound:
    """The part, such that the mix minus it is the rest. `tuning` is the song's, in semitones."""
    stft, n_samples = transform(mix.rate, _WINDOW_S), mix.samples.shape[1]
    samples = np.pad(mix.samples, ((0, 0), (0, stft.m_num)))
    hertz, times = stft.f[stft.f < _HIGHEST_HZ], stft.t(samples.shape[1])
    # One channel at a time, since the transform works in double precision.
    level = sum(np.abs(stft.stft(channel)[: len(hertz)]).astype(np.float32) for channel in samples)
    if not alignment.notes or not np.any(level):
        return replace(mix, samples=np.zeros_like(mix.samples))
    share = _decomposed_share(mix, alignment, tuning, hertz, times)
    basis, activations = _note_components(alignment.notes, tuning, hertz, mix.start + times)
    mask = _refine(level / np.mean(level), share, basis, activations)
    mask = np.pad(mask, ((0, len(stft.f) - len(hertz)), (0, 0)))
    part = [stft.istft(stft.stft(channel) * mask)[:n_samples] for channel in samples]
    return replace(mix, samples=np.array(part, np.float32))


def _decomposed_share(
    mix: Sound, alignment: Alignment, tuning: float, hertz: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """What the phrase's bases explain under semi-supervised GaP-NMF, as (hertz, times)."""
    mono = soxr.resample(Downmix()(mix.samples), mix.rate, SAMPLE_RATE)
    found = decompose_song(alignment.model, spectrogram(mono, tuning=tuning), alignment.shift)
    n, basis = len(alignment.model.importance), found.basis * found.weights
    share = basis[:, :n] @ found.activations[:n] / (basis @ found.activations + FLOOR)
    pitches = 69 + 12 * np.log2(np.maximum(hertz, 1) / 440) - tuning
    rows = (pitches - LOWEST_BIN_PITCH) * BINS_PER_SEMITONE
    cells = np.meshgrid(rows, times * FRAME_RATE, indexing="ij")
    return map_coordinates(share, cells, order=1, mode="nearest")


def _note_components(
    notes: Sequence[Note], tuning: float, hertz: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A comb of harmonics for each pitch, and when it may sound."""
    pitches = sorted({note.pitch for note in notes})
    activations = np.full((len(pitches), len(times)), FLOOR, np.float32)
    for note in notes:
        sounding = (times > note.start - _ATTACK_S) & (times < note.end + _RELEASE_S)
        activations[pitches.index(note.pitch), sounding] = 1
    fundamentals = to_hertz(np.array(pitches) + tuning)
    harmonic = np.maximum(np.round(hertz[:, None] / fundamentals), 1)
    centres = harmonic * fundamentals
    near = np.abs(hertz[:, None] - centres) < np.maximum(2 * hertz[1], _HARMONIC_WIDTH * centres)
    return np.where(near, 1 / harmonic, FLOOR).astype(np.float32), activations


def _refine(level: np.ndarray, share: np.ndarray, W: np.ndarray, H: np.ndarray) -> np.ndarray:
    """Fit the notes to their share and free components to the remainder, then both to the mix."""
    rng, n_notes = np.random.default_rng(0), len(H)
    share = _LEAST_SHARE + (1 - _LEAST_SHARE) * share
    free_basis = rng.random((len(W), _FREE_COMPONENTS), np.float32) + 0.5
    free_activations = rng.random((_FREE_COMPONENTS, H.shape[1]), np.float32) + 0.5
    # What the notes cannot reach must not drag their floored entries up.
    target = level * share * (W @ H > 1e-6)
    part = fit(Tiles(target), W, H, n_iterations=_START_ITERATIONS)
    rest = fit(Tiles(level - target), free_basis, free_activations, n_iterations=_START_ITERATIONS)
    W, H = np.hstack([part.basis, rest.basis]), np.vstack([part.activations, rest.activations])
    both = fit(Tiles(level), W, H, n_iterations=_JOINT_ITERATIONS)
    W, H = both.basis, both.activations
    return W[:, :n_notes] @ H[:n_notes] / (W @ H + FLOOR)
