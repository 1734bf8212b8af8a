"""A whole song, and how each of its parts reads in any stretch of it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from qbp.errors import PhraseError
from qbp.features.activations import PROBABILITIES, TEMPLATE
from qbp.features.settings import FRAME_RATE, LOWEST_PITCH, N_LEAD_ROWS, N_PITCHES
from qbp.features.smoothing import moving_max
from qbp.features.summary import summarise
from qbp.notation.notes import Note
from qbp.search.phrase.all_notes import cleaned, written_roll
from qbp.search.phrase.constants import LEAST_SINGING
from qbp.search.phrase.lead_voice import voice_in
from qbp.search.phrase.rolls import END, FIRST, PITCH, notes_in
from qbp.search.phrase.top_line import foremost_line
from qbp.search.phrase.transcription import Part, Transcription, trimmed
from qbp.search.recordings import Sound
from qbp.search.windows import SongInMemory, window_of
from qbp.types import SongArrays

# The MIDI pitches of an instrumental lead, and of a bass.
LEAD_PITCHES, BASS_PITCHES = range(50, 100), range(28, 56)
# For the bass, each octave up adds this to the log of a note's loudness.
BASS_TILT = -0.3
# If one line has this share of the notes, the mix is not searched for as well.
ONE_LINE = 0.85


@dataclass(frozen=True, eq=False)
class WholeSong:
    """`roll` is every note that sounds, with its `loudness`, and `lead` the stored lead line.

    A recording also has `activations`, so that other songs' pieces can be sought in it, and may
    have its `sound`, in which samples are sought.
    """

    roll: np.ndarray
    loudness: np.ndarray
    lead: np.ndarray
    activations: np.ndarray | None = None
    sound: Sound | None = None

    @classmethod
    def heard(cls, activations: np.ndarray, lead: np.ndarray) -> WholeSong:
        roll = PROBABILITIES[activations[:TEMPLATE]]
        return cls(roll, activations[TEMPLATE], lead if lead.size else _no_voice(roll), activations)

    @classmethod
    def written(cls, notes: Sequence[Note]) -> WholeSong:
        """Higher notes count as a little louder, which makes the top line the lead."""
        roll = written_roll(notes, int(max(note.end for note in notes) * FRAME_RATE) + 2)
        loudness = np.linspace(12, 15, N_PITCHES, dtype=np.float32)[:, None]
        return cls(roll, np.broadcast_to(loudness, roll.shape[1:]), _no_voice(roll))

    @property
    def n_frames(self) -> int:
        return self.roll.shape[-1]

    @cached_property
    def as_library(self) -> SongArrays | None:
        if self.activations is None:
            return None
        arrays = {"activations": self.activations, "lead": self.lead}
        return cast(SongArrays, SongInMemory(arrays | {"summary": summarise(self.activations)}))

    def roll_in(self, first: int, stop: int) -> np.ndarray:
        """With silence beyond the song's ends."""
        return window_of(self.roll, first, stop)

    def readings(self, first: int, stop: int) -> dict[Part, Transcription]:
        """The parts that have something to search for in these frames.

        The lead is the singer, or else the loudest line above the bass. In the mix, loud notes
        count for most.
        """
        frames = slice(max(first, 0), stop)
        detected, loudness = self.roll[..., frames], self.loudness[:, frames].astype(np.float32)
        everything, salience = _transcribed(detected, frames.start), loudness * detected[0]
        weights = moving_max(loudness / (loudness.max(axis=0) + 1), 3)
        lines = {
            Part.LEAD: self._voice(frames) or _loudest_line(everything, salience, LEAD_PITCHES, 0),
            Part.BASS: _loudest_line(everything, salience, BASS_PITCHES, BASS_TILT),
        }
        found = {part: replace(line, is_extract=True) for part, line in lines.items() if line}
        mix = _transcribed(detected * weights, frames.start)
        if all(len(line.notes) < ONE_LINE * len(mix.notes) for line in found.values()):
            found[Part.MIX] = mix
        readings = {}
        for part, reading in found.items():
            with suppress(PhraseError):
                readings[part] = trimmed(replace(reading, part=part))
        return readings

    def _voice(self, frames: slice) -> Transcription | None:
        line = self.lead[:, frames]
        with suppress(PhraseError):
            voice = voice_in(line, np.empty((0, line.shape[1]), np.uint8))
            if np.count_nonzero(voice.line[1]) >= LEAST_SINGING * line.shape[1]:
                return replace(voice, first_frame=frames.start + voice.first_frame)
        return None


class StoredSong(NamedTuple):
    """Reads as a `WholeSong` does, from the index, and so may be of any length."""

    songs: SongArrays
    song_id: int

    @property
    def n_frames(self) -> int:
        return round(self.songs.durations[self.song_id] * FRAME_RATE)

    def roll_in(self, first: int, stop: int) -> np.ndarray:
        (codes,) = self.songs.read_windows("activations", [(self.song_id, first, stop)])
        return PROBABILITIES[codes[:TEMPLATE]]

    def readings(self, first: int, stop: int) -> dict[Part, Transcription]:
        spans = [(self.song_id, first := max(first, 0), stop)]
        stored = (self.songs.read_windows(name, spans)[0] for name in ("activations", "lead"))
        found = WholeSong.heard(*stored).readings(0, stop - first).items()
        return {part: replace(own, first_frame=first + own.first_frame) for part, own in found}


def _no_voice(roll: np.ndarray) -> np.ndarray:
    return np.zeros((N_LEAD_ROWS, roll.shape[-1]), np.uint8)


def _transcribed(detected: np.ndarray, first_frame: int) -> Transcription:
    roll, no_spectrogram = cleaned(detected), np.empty((0, detected.shape[-1]), np.uint8)
    return Transcription(roll, notes_in(roll), no_spectrogram, False, 1.0, first_frame)


def _loudest_line(
    everything: Transcription, salience: np.ndarray, pitches: range, tilt: float
) -> Transcription | None:
    """Among those MIDI pitches. Each octave up adds `tilt` to the log of a note's salience."""
    notes = everything.notes
    is_allowed = np.isin(notes[:, PITCH] + LOWEST_PITCH, pitches)
    notes = notes[is_allowed & (notes[:, END] - notes[:, FIRST] > 1)]
    spans = notes[:, [PITCH, FIRST, END]].astype(int).tolist()
    means = np.array([salience[row, first:end].mean() for row, first, end in spans])
    return foremost_line(everything, notes, means * np.exp(tilt * notes[:, PITCH] / 12))
