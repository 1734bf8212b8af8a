"""Seeded songs for a small band, each with a phrase that recurs at known times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from qbp.audio.synth import DRUMS, HI_HAT, KICK, SNARE, render
from qbp.notation.notes import Note

_BEATS_PER_BAR = 4
_BARS_PER_SECTION = 3
_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10))
_MELODY_STEPS = (-4, -3, -2, -2, -1, -1, 1, 1, 2, 2, 3, 4)
_MELODY_DEGREES = range(-2, 10)
_BAR_RHYTHMS = (
    (1, 0.5, 0.5, 1, 1),
    (0.5, 0.5, 1, 0.5, 0.5, 1),
    (1.5, 0.5, 0.5, 0.5, 1),
    (0.5, 1, 0.5, 1, 0.5, 0.5),
    (1, 1, 0.5, 0.5, 0.5, 0.5),
    (0.5, 0.5, 0.5, 1.5, 1),
    (1, 0.5, 1, 0.5, 1),
)
_LEAD_INSTRUMENTS = ("clarinet", "trumpet", "flute", "guitar")
_CHORD_INSTRUMENTS = ("strings", "organ", "piano")


@dataclass(frozen=True)
class Part:
    """What one instrument plays."""

    instrument: str
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Composition:
    """A song whose first part, the lead, plays `phrase` at each of `phrase_starts` (seconds)."""

    seed: int
    parts: tuple[Part, ...]
    phrase: tuple[Note, ...]
    phrase_starts: tuple[float, ...]

    def mix(self, sample_rate: int) -> np.ndarray:
        """All parts together, as mono float32 samples that peak just under full scale."""
        tracks = [
            render(part.notes, part.instrument, sample_rate=sample_rate, seed=self.seed)
            for part in self.parts
        ]
        samples = np.zeros(max(map(len, tracks)), np.float32)
        for track in tracks:
            samples[: len(track)] += track
        return samples * (0.9 / np.abs(samples).max())


def compose(seed: int, *, n_sections: int = 7, n_repeats: int = 3) -> Composition:
    """Write a song for lead, chords, bass and drums, in sections of five to seven seconds.

    The lead plays the phrase in `n_repeats` sections, over different chords each time, and a
    new melody in each of the others.
    """
    rng = np.random.default_rng(seed)
    band = _Band(
        rng,
        tonic=int(rng.integers(60, 70)),
        scale=_SCALES[rng.integers(len(_SCALES))],
        beat_s=60 / rng.uniform(100, 132),
    )
    section_s = _BARS_PER_SECTION * _BEATS_PER_BAR * band.beat_s
    with_phrase = sorted(rng.choice(n_sections, n_repeats, replace=False).tolist())
    phrase = band.melody()
    lead: list[Note] = []
    for section in range(n_sections):
        lead += vary(phrase if section in with_phrase else band.melody(), delay=section * section_s)
    roots = rng.integers(0, 6, n_sections * _BARS_PER_SECTION).tolist()
    parts = (
        Part(str(rng.choice(_LEAD_INSTRUMENTS)), tuple(lead)),
        Part(str(rng.choice(_CHORD_INSTRUMENTS)), band.chords(roots)),
        Part("bass", band.bass_line(roots)),
        Part(DRUMS, band.drums(len(roots))),
    )
    return Composition(seed, parts, phrase, tuple(section * section_s for section in with_phrase))


def vary(
    notes: Iterable[Note], *, transpose: int = 0, tempo: float = 1.0, delay: float = 0.0
) -> tuple[Note, ...]:
    """The same notes `transpose` semitones higher, `tempo` times as fast and `delay` s later."""
    return tuple(
        Note(start / tempo + delay, end / tempo + delay, pitch + transpose, velocity)
        for start, end, pitch, velocity in notes
    )


@dataclass(frozen=True)
class _Band:
    """Invents parts in one key and tempo. Pitches are scale degrees and times are beats."""

    rng: np.random.Generator
    tonic: int
    scale: tuple[int, ...]
    beat_s: float

    def melody(self) -> tuple[Note, ...]:
        notes = []
        beat, degree = 0.0, int(self.rng.integers(0, 7))
        for rhythm in self.rng.integers(len(_BAR_RHYTHMS), size=_BARS_PER_SECTION):
            for length in _BAR_RHYTHMS[rhythm]:
                notes.append(self._note(beat, length, degree, velocity=105))
                step = int(self.rng.choice(_MELODY_STEPS))
                degree += step if degree + step in _MELODY_DEGREES else -step
                beat += length
        return tuple(notes)

    def chords(self, roots: Sequence[int]) -> tuple[Note, ...]:
        return tuple(
            self._note(bar * _BEATS_PER_BAR + beat, 2, (root + third) % 7 - 7, velocity=55)
            for bar, root in enumerate(roots)
            for beat in (0, 2)
            for third in (0, 2, 4)
        )

    def bass_line(self, roots: Sequence[int]) -> tuple[Note, ...]:
        return tuple(
            self._note(bar * _BEATS_PER_BAR + beat, 1, root + step - 14, velocity=90)
            for bar, root in enumerate(roots)
            for beat, step in enumerate((0, 0, -3, int(self.rng.choice((-3, 0, 2)))))
        )

    def drums(self, n_bars: int) -> tuple[Note, ...]:
        beats = range(n_bars * _BEATS_PER_BAR)
        strokes = [(float(beat), SNARE if beat % 2 else KICK) for beat in beats]
        strokes += [(beat + half, HI_HAT) for beat in beats for half in (0, 0.5)]
        return tuple(
            Note(beat * self.beat_s, (beat + 0.25) * self.beat_s, drum, 85)
            for beat, drum in sorted(strokes)
        )

    def _note(self, beat: float, length: float, degree: int, *, velocity: int) -> Note:
        octave, step = divmod(degree, len(self.scale))
        pitch = self.tonic + 12 * octave + self.scale[step]
        velocity += int(self.rng.integers(-8, 9))
        return Note(beat * self.beat_s, (beat + 0.92 * length) * self.beat_s, pitch, velocity)
