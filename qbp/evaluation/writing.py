"""Write the files of a labelled set's folder."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile

from qbp.features.settings import SAMPLE_RATE

Rows = Sequence[Sequence[object]]


def write_audio(path: Path, samples: np.ndarray) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        soundfile.write(file, samples, SAMPLE_RATE, format="FLAC")


def write_labels(folder: Path, queries: Rows, truth: Rows) -> None:
    """The list of queries comes last, so that it marks a whole set."""
    tables = {
        "truth.csv": [("phrase", "song", "start", "end", "kind"), *truth],
        "queries.csv": [("query", "phrase"), *queries],
    }
    for name, rows in tables.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
