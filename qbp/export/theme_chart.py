"""A chart of themes against songs, which reads in black and white."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qbp.export.plot import label_times, save_figure, shortened
from qbp.export.wording import song_title
from qbp.results import Theme

_INK, _RULE, _PLACE = "#26282f", "#e2e2e8", "#b9ded9"
# In inches: a song's row, a theme's column, and the width of the time lines.
_ROW, _COLUMN, _TIME_LINES = 0.26, 0.24, 5.5


def write_theme_chart(path: Path, themes: Sequence[Theme], lengths: Mapping[Path, float]) -> None:
    """On the left how often each theme is in each song, and on the right where."""
    names = {place.song: song_title(place) for theme in themes for place in theme.places}
    rows = {song: row for row, song in enumerate(names)}
    width = _COLUMN * max(len(themes), 4)
    figure = Figure(
        figsize=(width + _TIME_LINES + 2.6, 1.3 + _ROW * len(rows)), layout="constrained"
    )
    counts, places = figure.subplots(1, 2, sharey=True, width_ratios=(width, _TIME_LINES))
    _draw_counts(counts, themes, rows)
    _draw_places(places, themes, rows, lengths)
    counts.set_yticks(range(len(rows)), map(shortened, names.values()), size=8, parse_math=False)
    counts.set_ylim(len(rows) - 0.4, -0.6)
    for axes in (counts, places):
        axes.tick_params(length=0, labelsize=8)
        axes.spines[:].set_visible(False)
        axes.set_axisbelow(True)
    save_figure(figure, path)


def _draw_counts(axes: Axes, themes: Sequence[Theme], rows: Mapping[Path, int]) -> None:
    for column, theme in enumerate(themes):
        for song, count in Counter(place.song for place in theme.places).items():
            is_clearest = song == theme.places[0].song
            face, ink = (_INK, "white") if is_clearest else ("white", _INK)
            axes.plot(column, rows[song], "o", ms=12, mfc=face, mec=_INK, mew=0.7)
            axes.text(
                column, rows[song], str(count), ha="center", va="center_baseline", size=7, color=ink
            )
    axes.set_xticks(range(len(themes)), [theme.name for theme in themes], weight="bold")
    axes.xaxis.tick_top()
    axes.set_xlim(-0.6, max(len(themes), 4) - 0.4)
    axes.set_xlabel("Times in the song\n(filled: the clearest)", size=8)
    axes.grid(color=_RULE)


def _draw_places(
    axes: Axes, themes: Sequence[Theme], rows: Mapping[Path, int], lengths: Mapping[Path, float]
) -> None:
    longest = max(lengths[song] for song in rows)
    axes.hlines(list(rows.values()), 0, [lengths[song] for song in rows], color=_RULE, lw=3)
    labelled: list[tuple[int, float]] = []
    for theme in themes:
        for at in theme.places:
            row, middle = rows[at.song], (at.start + at.end) / 2
            axes.barh(row, at.end - at.start, 0.7, at.start, color=_PLACE, ec=_INK, lw=0.4)
            if not any(row == r and abs(middle - m) < longest / 45 for r, m in labelled):
                axes.text(middle, row, theme.name, ha="center", va="center_baseline", size=6.5)
                labelled.append((row, middle))
    axes.set_xlim(0, longest)
    axes.set_xlabel("Where they sound", size=8)
    label_times(axes)
