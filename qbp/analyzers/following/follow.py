"""Follow a score through a recording, by DTW between its expected spectrogram and the real one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from qbp.analyzers.following import piano
from qbp.analyzers.following.warping import warp
from qbp.analyzers.stft import Stft
from qbp.nmf.notes import NoteModel
from qbp.notation.notes import Note, to_hertz

_BAND_PITCHES = np.arange(36, 108)
_COMPRESSION = 15
# Quiet passages are raised to the level of loud ones, but not from further down than this.
_LEVEL_RANGE = 0.02
_LEVEL_WINDOW_S = 3.0
_ONSET_TAIL_FRAMES = 6
_ONSET_WEIGHT = 1.25
_SILENCE_FRAMES = 16
_RING_S = 2.0
_QUIET_PERCENT, _NOISE_MARGIN = 3, 3.0


def follow(
    magnitudes: np.ndarray, stft: Stft, score: Sequence[Note], tuning: float = 0.0
) -> list[Note]:
    """The score's notes, moved to where they sound in (n_bins, n_frames) magnitudes.

    The recording may begin and end with silence, and is `tuning` semitones above A440.
    """
    bands = _semitone_bands(stft)
    heard = _above_noise(bands @ magnitudes)
    loudness = heard.sum(axis=0)
    sounding = np.flatnonzero(loudness >= _LEVEL_RANGE * loudness.max())
    times = np.array([(note.start, note.end) for note in score])
    times -= times.min()
    frames_per_second = (np.ptp(sounding) + 1) / times.max()
    frames = np.round(_SILENCE_FRAMES + times * frames_per_second).astype(int)

    pitches, columns = np.unique([note.pitch for note in score], return_inverse=True)
    durations_s = (frames[:, 1] - frames[:, 0]) / stft.frame_rate
    expected = NoteModel(
        basis=bands @ piano.templates(pitches + tuning, stft),
        pitches=columns,
        firsts=frames[:, 0],
        onsets=np.full((len(score), 2), 0.5, np.float32),
        envelopes=piano.envelopes(durations_s, round(_RING_S * stft.frame_rate), stft.frame_rate),
        energies=np.ones(len(score), np.float32),
    )
    n_frames = frames.max() + expected.envelopes.shape[1] + _SILENCE_FRAMES
    written = expected.basis @ expected.activations(n_frames)
    heard = np.pad(heard, ((0, 0), (_SILENCE_FRAMES, _SILENCE_FRAMES)))
    rows, found = warp(*(_features(each, stft.frame_rate) for each in (written, heard)))
    # Where the player waits, a frame of the score meets many. The note comes with the last.
    moved = found[np.searchsorted(rows, frames, side="right") - 1] - _SILENCE_FRAMES
    moved_s = moved.clip(0, magnitudes.shape[1] - 1) / stft.frame_rate
    return [
        note._replace(start=start, end=max(end, start + 1 / stft.frame_rate))
        for note, (start, end) in zip(score, moved_s.tolist(), strict=True)
    ]


def _semitone_bands(stft: Stft) -> np.ndarray:
    """Triangular filters, a semitone or a bin wide, whichever is more."""
    hertz = stft.frequencies_hz
    centres = to_hertz(_BAND_PITCHES[:, None])
    widths = np.maximum(centres * (2 ** (1 / 12) - 1), hertz[1])
    return np.maximum(1 - np.abs(hertz - centres) / widths, 0).astype(np.float32)


def _above_noise(bands: np.ndarray) -> np.ndarray:
    """Hiss and rumble would pass for quiet playing. The quietest frames show their spectrum."""
    loudness = bands.sum(axis=0)
    # Digital silence at the ends says nothing about the noise between them.
    live = loudness > 1e-5 * loudness.max()
    quiet = live & (loudness <= np.percentile(loudness[live] if live.any() else 0, _QUIET_PERCENT))
    noise = median_filter(bands @ quiet / max(quiet.sum(), 1), 13, mode="nearest")
    return np.maximum(bands - _NOISE_MARGIN * noise[:, None], bands / 1000, dtype=np.float32)


def _features(bands: np.ndarray, frame_rate: float) -> np.ndarray:
    """What sounds, and what has just begun to, whatever the level. Silence looks like noise."""
    window = round(_LEVEL_WINDOW_S * frame_rate)
    level = maximum_filter1d(bands.max(axis=0), window)
    levels = np.log1p(_COMPRESSION * bands / (level + _LEVEL_RANGE * level.max() + 1e-30))
    sustain = levels + 0.1
    sustain /= np.linalg.norm(sustain, axis=0)
    rises = np.maximum(np.diff(levels, axis=1, prepend=0), 0)
    rises /= maximum_filter1d(np.linalg.norm(rises, axis=0), window // 3) + 1
    onsets = rises.copy()
    for lag in range(1, _ONSET_TAIL_FRAMES):
        onsets[:, lag:] += np.sqrt(1 - lag / _ONSET_TAIL_FRAMES) * rises[:, :-lag]
    return np.vstack([sustain, _ONSET_WEIGHT * onsets])
