"""A track list as a time line, with a line for each track."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from qbp.export.plot import label_times, save_figure, shortened
from qbp.export.wording import one_line, track_name
from qbp.results import Track

_COLOURS = {"the same recording": "#0f766e", "the same notes": "#6d5bd0", "unknown": "#c4c4cc"}
_LINE_INCHES = 0.22


def write_track_plot(path: Path, recording: Path, tracks: Sequence[Track]) -> None:
    """A song that returns keeps its line, and all that is unknown shares the last."""
    names = list(dict.fromkeys(map(track_name, sorted(tracks, key=lambda t: t.song is None))))
    figure = Figure(figsize=(10, 1.3 + _LINE_INCHES * len(names)), layout="constrained")
    axes = figure.subplots()
    for track in tracks:
        line, colour = names.index(track_name(track)), _COLOURS[_kind(track)]
        axes.barh(line, track.end - track.start, 0.7, track.start, color=colour)
    axes.set_yticks(range(len(names)), map(shortened, names), size=8, parse_math=False)
    axes.set(xlim=(0, max(track.end for track in tracks)), ylim=(len(names) - 0.4, -0.6))
    axes.set_title(one_line(recording.name), loc="left", parse_math=False)
    axes.grid(axis="x", color="#ececf0")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    label_times(axes)
    kinds = [Patch(color=_COLOURS[k], label=k) for k in _COLOURS if k in set(map(_kind, tracks))]
    figure.legend(handles=kinds, loc="outside lower center", ncols=len(kinds), frameon=False)
    save_figure(figure, path)


def _kind(track: Track) -> str:
    if track.song is None:
        return "unknown"
    return "the same recording" if track.same_recording else "the same notes"
