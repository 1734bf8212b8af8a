"""The result of aligning a score with a recording."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qbp.analyzers.analysis import Analysis
from qbp.analyzers.writing import write_midi, write_table
from qbp.notation.notes import Note
from qbp.text.times import format_time

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEMPO_POINTS, _LEAST_TEMPO_SPAN_S = 150, 1.5


@dataclass(frozen=True)
class Performance(Analysis):
    """``notes[i]`` is how ``score[i]`` was played, in seconds of the recording."""

    score: tuple[Note, ...]
    notes: tuple[Note, ...]

    def summary(self) -> str:
        first, last = min(note.start for note in self.notes), max(note.end for note in self.notes)
        return f"{len(self.notes):,} notes, played from {format_time(first)} to {format_time(last)}"

    def write(self, folder: Path) -> None:
        rows = (
            (pitch, f"{start:.3f}", f"{end - start:.3f}", velocity, f"{written.start:.3f}")
            for written, (start, end, pitch, velocity) in zip(self.score, self.notes, strict=True)
        )
        header = ("pitch", "onset", "duration", "velocity", "score_onset")
        write_table(folder / "notes.csv", header, rows)
        write_midi(folder / "performance.mid", self.notes)

    def draw(self, figure: Figure) -> None:
        starts, ends, pitches, velocities = np.array(self.notes).T
        roll, tempo = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        bars = roll.hlines(pitches, starts, ends, array=velocities, linewidth=4, cmap="viridis")
        roll.plot(starts, pitches, "k|", markersize=5, alpha=min(1, 300 / len(starts)))
        roll.set(ylabel="MIDI pitch", title="The notes as played")
        figure.colorbar(bars, ax=roll, label="Velocity")
        written = np.array([note.start for note in self.score])
        step_s = max(np.ptp(written) / _TEMPO_POINTS, _LEAST_TEMPO_SPAN_S)
        marks = np.arange(written[0], written[-1], step_s)
        played = np.interp(marks, written, np.sort(starts))
        if len(marks) > 1:
            speeds = step_s / np.maximum(np.diff(played), step_s / 10)
            tempo.stairs(speeds, played, baseline=None)
        tempo.set(xlabel="Seconds", ylabel="Speed over the score's", ylim=(0, None))
