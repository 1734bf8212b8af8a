"""From a stream of samples to everything that the index stores about a song."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from qbp.errors import AudioError
from qbp.features import convnet, normalising
from qbp.features.activations import pitch_activations
from qbp.features.attacks import find_attacks
from qbp.features.lead import lead_line
from qbp.features.peaks import find_peaks
from qbp.features.settings import HOP, SAMPLE_RATE
from qbp.features.soloist import with_soloist
from qbp.features.spectrogram import REACH, estimate_tuning, spectrogram
from qbp.features.summary import FRAMES_PER_STEP, summarise

SHORTEST_SECONDS = 0.5
SILENCE_DB = -120
# A long recording is tuned and analysed about three minutes at a time, which bounds the memory.
_SECTION_FRAMES = 4096


@dataclass(frozen=True, eq=False)
class Analysis:
    """`arrays` holds the song's "spectrogram", and all that `derive` makes of it."""

    duration: float
    tuning_cents: float
    level_db: float
    arrays: dict[str, np.ndarray]


def analyse(blocks: Iterable[np.ndarray]) -> Analysis:
    """Analyse mono samples at `SAMPLE_RATE`, which may arrive in blocks of any size."""
    pieces: list[np.ndarray] = []
    tunings: list[float] = []
    n_samples, energy = 0, 0.0
    for padded in _sections(blocks):
        samples = padded[REACH:-REACH]
        n_samples += len(samples)
        energy += float(np.einsum("i,i", samples, samples, dtype=np.float64))
        tunings.append(_continue_tuning(estimate_tuning(samples), tunings))
        codes = spectrogram(padded, tuning=tunings[-1])
        pieces.append(codes[:, REACH // HOP :][:, : -(-len(samples) // HOP)])
    if n_samples < SHORTEST_SECONDS * SAMPLE_RATE:
        raise AudioError(f"is shorter than {SHORTEST_SECONDS} s, so it cannot hold a phrase.")
    if energy < n_samples * 10 ** (SILENCE_DB / 10):
        raise AudioError("is silent. Check that it plays.")
    codes = np.concatenate(pieces, axis=1)
    pieces.clear()
    return Analysis(
        duration=n_samples / SAMPLE_RATE,
        tuning_cents=100 * float(np.median(tunings)),
        level_db=float(10 * np.log10(energy / n_samples)),
        arrays={"spectrogram": codes, **derive(codes)},
    )


def derive(codes: np.ndarray) -> dict[str, np.ndarray]:
    """The arrays that follow from a stored spectrogram alone."""
    activations, lead = _by_section(_hear, codes, 1)
    (summary,) = _by_section(lambda part: [summarise(part)], activations, FRAMES_PER_STEP)
    return {"activations": activations, "summary": summary, "lead": lead, **fingerprint(codes)}


def fingerprint(codes: np.ndarray) -> dict[str, np.ndarray]:
    """Those by which the same recording is found. They need no network."""
    return {"peaks": find_peaks(codes), "attacks": find_attacks(codes)}


def _hear(codes: np.ndarray) -> list[np.ndarray]:
    partials = normalising.partials(codes)
    rows = convnet.inputs(codes, partials)
    activations = pitch_activations(rows, partials)
    return [activations, with_soloist(lead_line(rows), activations)]


def _continue_tuning(tuning: float, earlier: list[float]) -> float:
    """Keep a song tuned near a quarter tone from jumping a semitone between sections."""
    if not earlier:
        return tuning
    nearest = tuning + round(earlier[-1] - tuning)
    return nearest if abs(nearest) < 0.75 else tuning


def _sections(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Stretches of whole frames, each with `REACH` samples of its neighbours on both sides."""
    size, margin = _SECTION_FRAMES * HOP, np.zeros(REACH, np.float32)
    waiting, n_waiting = [margin], REACH
    for block in blocks:
        waiting.append(block)
        n_waiting += len(block)
        # Holding back half a section leaves the last one long enough to be tuned.
        while n_waiting > size * 3 // 2:
            joined = np.concatenate(waiting, dtype=np.float32)
            yield joined[: size + 2 * REACH]
            waiting, n_waiting = [joined[size:]], n_waiting - size
    yield np.concatenate([*waiting, margin], dtype=np.float32)


def _by_section(
    function: Callable[[np.ndarray], list[np.ndarray]], values: np.ndarray, step: int
) -> list[np.ndarray]:
    """Apply a function that looks a few seconds around, and gives a frame for each `step`."""
    # Filled in place, since joining pieces would hold a long recording twice.
    joined: list[np.ndarray] = []
    n_frames = -(-values.shape[-1] // step)
    for start in range(0, values.shape[-1], _SECTION_FRAMES):
        first, stop = max(start - normalising.CONTEXT_FRAMES, 0), start + _SECTION_FRAMES
        results = function(values[..., first : stop + normalising.CONTEXT_FRAMES])
        joined = joined or [np.empty((*each.shape[:-1], n_frames), each.dtype) for each in results]
        for whole, result in zip(joined, results, strict=True):
            piece = result[..., (start - first) // step : (stop - first) // step]
            whole[..., start // step : stop // step] = piece
    return joined
