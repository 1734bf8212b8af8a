"""The interface of an analyzer's result."""

from __future__ import annotations

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Analysis(ABC):
    """What an analyzer found."""

    @abstractmethod
    def summary(self) -> str:
        """A line or a few, for people."""

    @abstractmethod
    def write(self, folder: Path) -> None:
        """Write the results as files, straight into an empty folder."""

    @abstractmethod
    def draw(self, figure: Figure) -> None:
        """Draw the results on an empty matplotlib figure."""
