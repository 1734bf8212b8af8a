"""The interface of an analyzer."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

import numpy as np

from qbp.analyzers.analysis import Analysis
from qbp.nmf.updates import StepCallback
from qbp.text.paths import AnyPath


class Analyzer(ABC):
    """A tool for one recording. Subclasses are dataclasses whose fields are its parameters.

    Each becomes an option of `qbp analyze NAME`, with help if it is ``Annotated[type, "help"]``.
    """

    name: ClassVar[str]
    # Glob patterns for the files that it writes, so that a clash is seen before the work is done.
    outputs: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def analyze(self, audio: AnyPath, progress: StepCallback | None = None) -> Analysis:
        """Analyse a recording, and write nothing. Bad input raises a `QbpError`."""

    def run(
        self,
        audio: AnyPath,
        out: AnyPath,
        *,
        plot: AnyPath | None = None,
        overwrite: bool = False,
        progress: StepCallback | None = None,
    ) -> tuple[Analysis, list[Path]]:
        """Analyse, write into the folder `out` and the picture `plot`, and also return the files.

        Earlier results are only replaced with `overwrite`, and inputs never are.

        Examples
        --------
        >>> from qbp.analyzers import Decompose
        >>> analysis, files = Decompose(components=4).run("riff.wav", "parts")
        """
        from qbp.analyzers.saving import Destination

        values = [audio, *vars(self).values()]
        values += [item for value in values if isinstance(value, tuple | list) for item in value]
        inputs = [Path(value) for value in values if isinstance(value, str | os.PathLike)]
        picture = None if plot is None else Path(plot)
        destination = Destination(Path(out), self.outputs, picture, inputs, overwrite)
        destination.check()
        analysis = self.analyze(audio, progress)
        return analysis, destination.save(analysis)


def read_audio(path: AnyPath) -> tuple[np.ndarray, int]:
    """A file's float32 samples, of shape (n_channels, n_samples), and their rate in Hz.

    Examples
    --------
    >>> samples, rate = read_audio("mix.wav")
    >>> seconds = samples.shape[1] / rate
    """
    from qbp.audio.loading import decode_original  # Slow to import.

    return decode_original(path)
