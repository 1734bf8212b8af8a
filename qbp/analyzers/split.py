"""The result of an analyzer that divides a recording into sounds."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qbp.analyzers.analysis import Analysis
from qbp.analyzers.drawing import draw_parts
from qbp.analyzers.recording import Parts
from qbp.analyzers.writing import write_parts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Split(Analysis):
    """Parts that add up to the recording."""

    _parts: Parts

    @property
    def sample_rate(self) -> int:
        return self._parts.recording.sample_rate

    def sounds(self) -> dict[str, np.ndarray]:
        """Each part's (n_channels, n_samples), by name."""
        return dict(zip(self._parts.names, self._parts.sounds(), strict=True))

    def summary(self) -> str:
        shares = zip(self._parts.names, self._parts.shares(), strict=True)
        return "\n".join(f"{name}: {share:.1%} of the sound" for name, share in shares)

    def write(self, folder: Path) -> None:
        write_parts(folder, self._parts)

    def draw(self, figure: Figure) -> None:
        draw_parts(figure, self._parts)
