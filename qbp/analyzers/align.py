"""Measure how each note of a score was played, by score-informed NMF.

`qbp.nmf.csm` gives the equations and cites their source.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar, Literal

import soxr

from qbp.analyzers.base import Analyzer
from qbp.analyzers.following.follow import follow
from qbp.analyzers.note_fitting import RATE, SHORT, fit_notes, read_notes
from qbp.analyzers.performance import Performance
from qbp.analyzers.recording import require_sound
from qbp.audio.loading import load
from qbp.errors import AudioError
from qbp.features.settings import SAMPLE_RATE
from qbp.features.spectrogram import estimate_tuning
from qbp.nmf.updates import StepCallback, check_at_least
from qbp.notation.midi import is_midi, read_midi
from qbp.notation.notes import Note
from qbp.text.paths import AnyPath

# No player is this many times faster or slower than the score, so one of the two is an excerpt.
_MOST_STRETCH = 5


@dataclass(frozen=True)
class Align(Analyzer):
    """Give the onset, length and loudness of each note in a piano recording, from its score.

    Writes notes.csv, with a row for each note of the score, and performance.mid. The recording
    and the score must hold the same music, with repeats written out.
    """

    name: ClassVar[str] = "align"
    outputs: ClassVar[tuple[str, ...]] = ("notes.csv", "performance.mid")

    score: Annotated[Path, "The score, as a MIDI file."]
    method: Annotated[
        Literal["csm", "mrcsm", "dtw"],
        "CSM-NMF, its form at two resolutions, or only the alignment that they start from, which "
        "keeps the score's velocities.",
    ] = "csm"
    iterations: Annotated[int, "How many updates to make."] = 20

    def __post_init__(self) -> None:
        check_at_least(1, iterations=self.iterations)

    def analyze(self, audio: AnyPath, progress: StepCallback | None = None) -> Performance:
        """Find how each note of the score was played in the recording.

        Examples
        --------
        >>> performance = Align(score=Path("score.mid")).analyze("piano.wav")
        >>> onsets = [note.start for note in performance.notes]
        """
        score = self._read_score()
        samples = load(audio, rate=RATE)
        require_sound(audio, samples, RATE)
        self._check_lengths(audio, len(samples) / RATE, score)
        tuning = estimate_tuning(soxr.resample(samples, RATE, SAMPLE_RATE))
        notes = follow(SHORT.magnitudes(samples), SHORT, score, tuning)
        if self.method != "dtw":
            both = self.method == "mrcsm"
            model = fit_notes(samples, notes, tuning, both, self.iterations, progress)
            notes = read_notes(model, notes, len(samples) / RATE)
        return Performance(tuple(score), tuple(notes))

    def _read_score(self) -> Sequence[Note]:
        path = Path(self.score)
        if path.is_file() and not is_midi(path):
            raise AudioError(f"{path}: is not a MIDI file. Export the score as standard MIDI.")
        if not (notes := read_midi(path)):
            raise AudioError(f"{path}: has no pitched notes. Check the score.")
        return notes

    def _check_lengths(self, audio: AnyPath, played_s: float, score: Sequence[Note]) -> None:
        written_s = max(note.end for note in score) - score[0].start
        # Silence at the ends may add a while to a recording, however short the piece.
        if not written_s / _MOST_STRETCH < played_s < written_s * _MOST_STRETCH + 60:
            raise AudioError(
                f"{Path(audio)}: lasts {played_s:.0f} s, but {self.score} lasts {written_s:.0f} s. "
                "Cut them to the same passage."
            )
