"""The phrase's own sound, moved to the song's key and timing and laid over it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import soxr

from qbp.audio.composer import vary
from qbp.audio.synth import render
from qbp.explain.alignment import Alignment
from qbp.explain.sound import Sound, transform
from qbp.features.settings import FRAME_RATE, SAMPLE_RATE
from qbp.features.spectrogram import estimate_tuning

_WINDOW_S = 0.07
_SONG_GAIN = 0.6


def overlay(mix: Sound, alignment: Alignment, tuning: float) -> Sound:
    """The mix under the phrase, a little softer than it. `tuning` is the song's, in semitones."""
    if alignment.phrase.notes is None:
        voice = _warp(alignment, tuning, mix.start, mix.samples.shape[1] / mix.rate)
    else:
        notes = [note for note in vary(alignment.notes, delay=-mix.start) if note.start >= 0]
        voice = render(notes, "piano", sample_rate=SAMPLE_RATE)
    voice = soxr.resample(voice, SAMPLE_RATE, mix.rate)[: mix.samples.shape[1]]
    voice = np.pad(voice, (0, mix.samples.shape[1] - len(voice)))
    gain = mix.samples.std() / max(float(voice.std()), 1e-9)
    return replace(mix, samples=_SONG_GAIN * mix.samples + gain * voice)


def _warp(alignment: Alignment, tuning: float, start: float, length_s: float) -> np.ndarray:
    """Resample to the song's key, then follow the alignment with a phase vocoder."""
    samples = alignment.phrase.samples
    own_tuning = estimate_tuning(samples)
    # A voice moved by octaves no longer sounds like its owner, so it keeps its own.
    speed = 2 ** (((alignment.shift + 6) % 12 - 6 + tuning - own_tuning) / 12)
    stft = transform(SAMPLE_RATE, _WINDOW_S)
    cells = stft.stft(np.pad(soxr.resample(samples, speed, 1), (0, stft.m_num)))
    frames = alignment.heard.first_frame + np.arange(len(alignment.path))
    wanted = (start + stft.t(max(round(length_s * SAMPLE_RATE), stft.m_num))) * FRAME_RATE
    source_s = np.interp(wanted, alignment.path, frames) / FRAME_RATE / speed
    columns = np.clip((source_s / stft.delta_t).round() - stft.p_min, 1, cells.shape[1] - 1)
    now, before = cells[:, columns.astype(int)], cells[:, columns.astype(int) - 1]
    phase = _locked_phases(now, np.angle(now) - np.angle(before))
    inside = (wanted >= alignment.path[0]) & (wanted <= alignment.path[-1] + 1)
    return stft.istft(inside * np.abs(now) * np.exp(1j * phase)).astype(np.float32)


def _locked_phases(cells: np.ndarray, advance: np.ndarray) -> np.ndarray:
    """Advance each peak's phase and let its neighbours follow, or the partials would smear."""
    phase, level, bins = np.angle(cells), np.abs(cells), np.arange(len(cells))
    for t in range(1, cells.shape[1]):
        padded = np.pad(level[:, t], 1)
        peaks = np.flatnonzero((level[:, t] >= padded[:-2]) & (level[:, t] >= padded[2:]))
        nearest = peaks[np.searchsorted((peaks[:-1] + peaks[1:]) / 2, bins)]
        phase[:, t] += (phase[:, t - 1] + advance[:, t] - phase[:, t])[nearest]
    return phase
