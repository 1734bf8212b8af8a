"""A hit's explanation as a figure."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, MultipleLocator

from qbp.explain.curve import N_SIGMAS, Curve
from qbp.explain.study import Explanation
from qbp.export.files import writing
from qbp.export.wording import describe, one_line, song_title
from qbp.results import Hit
from qbp.text.times import format_time, format_wait

_NOTE, _HIT, _INK = "#5eead4", "#0f766e", "#33363f"
_STEPS_S = 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600


def write_plot(path: Path, phrase: str, hits: Sequence[Hit], explanation: Explanation) -> None:
    """Explain the first of one song's `hits`, and mark them all. The suffix sets the format."""
    figure = Figure(figsize=(10, 6.2), layout="constrained")
    above, below = figure.subplots(2, height_ratios=(5, 2))
    title = f"{one_line(phrase)} in {song_title(hits[0])} at {format_time(hits[0].start)}"
    figure.suptitle(f"{title}\n{describe(hits[0])}", parse_math=False)
    _draw_notes(above, explanation)
    _draw_curve(below, explanation.curve, hits)
    for axes in (above, below):
        axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 3, 6, 10]))
        axes.xaxis.set_major_formatter(lambda seconds, _: format_time(max(seconds, 0)))
    save_figure(figure, path)


def label_times(axes: Axes) -> None:
    """In whole seconds or minutes, at round steps."""
    length = axes.get_xlim()[1]
    axes.xaxis.set_major_locator(
        MultipleLocator(next((s for s in _STEPS_S if length < 11 * s), 7200))
    )
    axes.xaxis.set_major_formatter(lambda seconds, _: format_wait(max(seconds, 0)))


def shortened(name: str, most: int = 44) -> str:
    return name if len(name) <= most else f"{name[: most - 3].rstrip()}..."


def save_figure(figure: Figure, path: Path) -> None:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=130)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(image.getvalue())


def _draw_notes(axes: Axes, explanation: Explanation) -> None:
    picture = explanation.picture
    extent = picture.start, picture.end, picture.low_pitch, picture.high_pitch
    axes.imshow(
        picture.levels**1.5,
        extent=extent,
        origin="lower",
        aspect="auto",
        cmap="magma",
        interpolation="bilinear",
        vmin=0,
        vmax=1,
    )
    for start, end, pitch, _ in explanation.notes:
        axes.add_patch(
            Rectangle((start, pitch - 0.7), end - start, 1.4, fill=False, color=_NOTE, lw=1.4)
        )
    octaves = range(12 * math.ceil(picture.low_pitch / 12), math.ceil(picture.high_pitch), 12)
    axes.set_yticks(octaves, [f"C{pitch // 12 - 1}" for pitch in octaves])
    axes.set(xlim=extent[:2], ylim=extent[2:], ylabel="Pitch")
    axes.set_title("The song's spectrogram, with the phrase's notes outlined", loc="left", size=10)


def _draw_curve(axes: Axes, curve: Curve, hits: Sequence[Hit]) -> None:
    for hit in hits:
        colour = _HIT if hit.confident else "grey"
        axes.axvspan(hit.start, hit.end, color=colour, alpha=0.3 if hit is hits[0] else 0.12, lw=0)
    axes.plot(curve.times, curve.values, color=_INK, lw=0.8)
    label = f"the paper's threshold: mean + {N_SIGMAS}$\\sigma$"
    axes.axhline(curve.threshold, color="#c2410c", ls="--", lw=1, label=label)
    axes.set_xlim(curve.start, curve.times[-1] + hits[0].end - hits[0].start)
    axes.set(ylabel="Correlation", xlabel="Time in the song")
    axes.set_title("Correlation with the phrase starting here; hits shaded", loc="left", size=10)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.96), frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
