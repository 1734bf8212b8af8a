"""Two songs' time lines, joined where they match."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from qbp.export.plot import label_times, save_figure
from qbp.export.wording import one_line, song_title
from qbp.results import RelatedSong

_COLOURS = {"lead": "#0f766e", "bass": "#c2410c", "mix": "#6d5bd0"}
_MOST_SONGS = 5


def write_time_lines(
    path: Path, query: Path, songs: Sequence[RelatedSong], lengths: Mapping[Path, float]
) -> None:
    """A panel for each of the best songs. `lengths` are the seconds of the library's."""
    songs = songs[:_MOST_SONGS]
    passages = [passage for song in songs for passage in song.passages]
    own_s = lengths.get(query.resolve()) or max(passage.query_end for passage in passages)
    figure = Figure(figsize=(10, 0.6 + 2 * len(songs)), layout="constrained")
    panels = figure.subplots(len(songs), squeeze=False, sharex=True)[:, 0]
    for axes, song in zip(panels, songs, strict=True):
        _draw(axes, one_line(query.stem), own_s, song, lengths[song.song])
    parts = [part for part in _COLOURS if any(passage.part == part for passage in passages)]
    patches = [Patch(color=_COLOURS[part], alpha=0.5, label=part) for part in parts]
    figure.legend(handles=patches, loc="outside upper right", ncols=len(parts), frameon=False)
    save_figure(figure, path)


def _draw(axes: Axes, name: str, own_s: float, song: RelatedSong, other_s: float) -> None:
    verdict = f"{song.confidence:.0%}" + ("" if song.confident else ", a guess")
    axes.hlines([1, 0], 0, [own_s, other_s], color="#d4d4d8", lw=7)
    axes.text(0, 1.12, name, va="bottom", parse_math=False)
    axes.text(0, -0.14, f"{song_title(song)} ({verdict})", va="top", parse_math=False)
    for each in song.passages:
        times, colour = (
            (each.query_start, each.query_end, each.end, each.start),
            _COLOURS[each.part],
        )
        axes.fill(times, (1, 1, 0, 0), color=colour, alpha=0.08 + 0.25 * each.confidence, lw=0)
        axes.hlines([1, 0], [times[0], times[3]], times[1:3], color=colour, lw=7)
    axes.set(ylim=(-0.5, 1.45), yticks=[])
    axes.spines[["top", "right", "left"]].set_visible(False)
    label_times(axes)
