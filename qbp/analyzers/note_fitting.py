"""From roughly placed notes to a fitted note model, and from that back to notes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qbp.analyzers.following import piano
from qbp.analyzers.stft import Stft
from qbp.nmf.csm import TUNED_WEIGHTS, csm_nmf, mrcsm_nmf
from qbp.nmf.notes import NoteModel
from qbp.nmf.updates import StepCallback
from qbp.notation.notes import Note

RATE = 16000
SHORT, LONG = Stft(RATE, 1024), Stft(RATE, 4096)
_RATIO = LONG.hop // SHORT.hop
# In short frames: 0.9 s for the onset, and the paper's 1.5 s for the envelope.
_BAND, _LAGS = 7 * _RATIO, 12 * _RATIO
_ONSET_WIDTH_S = 0.04
# Shares of a note's peak.
_ONSET_LEVEL, _END_LEVELS = 0.45, (0.6, 0.1)
_PEAK_FRAMES = _BAND - _RATIO
_MEDIAN_VELOCITY = 64
_SHORTEST_S = 0.03


def fit_notes(
    samples: np.ndarray,
    notes: Sequence[Note],
    tuning: float,
    multiresolution: bool,
    n_iterations: int,
    progress: StepCallback | None,
) -> NoteModel:
    """The short frames' model, by CSM-NMF or by MRCSM-NMF, for mono samples at `RATE`."""
    starts = np.array([note.start for note in notes])
    long_firsts = np.round(starts * LONG.frame_rate).astype(int) - _BAND // _RATIO // 2
    # A long frame stands for the short ones that are nearest to its centre.
    short = _expected(notes, tuning, SHORT, _RATIO * long_firsts - _RATIO // 2)
    if not multiresolution:
        return csm_nmf(
            SHORT.magnitudes(samples),
            short,
            weights=TUNED_WEIGHTS,
            n_iterations=n_iterations,
            progress=progress,
        ).notes
    return mrcsm_nmf(
        (SHORT.magnitudes(samples), LONG.magnitudes(samples)),
        (short, _expected(notes, tuning, LONG, long_firsts)),
        weights=TUNED_WEIGHTS,
        n_iterations=n_iterations,
        progress=progress,
    ).notes


def _expected(notes: Sequence[Note], tuning: float, stft: Stft, firsts: np.ndarray) -> NoteModel:
    starts, ends, pitches, _ = np.array(notes).T
    pitches, columns = np.unique(pitches, return_inverse=True)
    n_band, n_lags = (count * SHORT.hop // stft.hop for count in (_BAND, _LAGS))
    offsets_s = (firsts[:, None] + np.arange(n_band)) / stft.frame_rate - starts[:, None]
    onsets = np.exp(-np.abs(offsets_s) / _ONSET_WIDTH_S)
    envelopes = piano.envelopes(ends - starts, n_lags, stft.frame_rate)
    return NoteModel(
        basis=piano.templates(pitches + tuning, stft),
        pitches=columns,
        firsts=firsts,
        onsets=onsets / onsets.sum(axis=1, keepdims=True),
        envelopes=envelopes / envelopes.sum(axis=1, keepdims=True),
        energies=envelopes.sum(axis=1),
    )


def read_notes(model: NoteModel, rough: Sequence[Note], duration_s: float) -> list[Note]:
    """A note begins where its shape first crosses a fixed share of its peak.

    A held key fades much as a released one does, so no one threshold gives the end. It is taken
    from the `rough` note, but is never while the note is still loud, nor after it has died away.
    """
    _, rough_ends, pitches, _ = np.array(rough).T
    shapes = np.pad(model.shapes(), ((0, 0), (1, 1)))
    # A later peak is more likely a partial of another note.
    shapes /= shapes[:, :_PEAK_FRAMES].max(axis=1, keepdims=True)
    rows, firsts = np.arange(len(shapes)), model.firsts - 1
    risen = (shapes >= _ONSET_LEVEL).argmax(axis=1)
    before, after = shapes[rows, risen - 1], shapes[rows, risen]
    onsets = firsts + risen - (after - _ONSET_LEVEL) / (after - before)
    starts = (onsets / SHORT.frame_rate).clip(0, duration_s - _SHORTEST_S)

    later = np.arange(shapes.shape[1]) > risen[:, None]
    faded, gone = (((shapes < level) & later).argmax(axis=1) for level in _END_LEVELS)
    # A note that outlasts its envelope has not been seen to end.
    latest = np.where(gone - risen < _LAGS - _RATIO, firsts + gone, np.inf)
    ends = rough_ends.clip((firsts + faded) / SHORT.frame_rate, latest / SHORT.frame_rate)
    ends = np.minimum(ends, _next_strikes(starts, pitches)).clip(starts + _SHORTEST_S, duration_s)
    columns = starts, ends, pitches.astype(int), _velocities(model, firsts + risen)
    return list(map(Note, *(column.tolist() for column in columns)))


def _next_strikes(starts: np.ndarray, pitches: np.ndarray) -> np.ndarray:
    """When each note's key is next struck. Two voices in unison strike it only once."""
    strikes = np.empty_like(starts)
    for pitch in np.unique(pitches):
        own = pitches == pitch
        times = np.append(np.sort(starts[own]), np.inf)
        strikes[own] = times[np.searchsorted(times, starts[own] + _SHORTEST_S)]
    return strikes


def _velocities(model: NoteModel, onset_frames: np.ndarray) -> np.ndarray:
    frames = onset_frames.clip(0)[:, None] + np.arange(4)
    peaks = model.activations(frames.max() + 1)[model.pitches[:, None], frames].max(axis=1)
    # General MIDI makes amplitude the square of velocity.
    loudness = np.sqrt(peaks) + 1e-12
    # The recording's gain is unknown. The median note is mezzo forte, if the loud ones have room.
    gain = min(_MEDIAN_VELOCITY / np.median(loudness), 115 / np.percentile(loudness, 99))
    return np.round(gain * loudness).clip(1, 127).astype(int)
