"""Decoding alone. It has its own module so that its workers import nothing else."""

from pathlib import Path

from qbp.audio.decode import stream
from qbp.features.settings import SAMPLE_RATE


def count_samples(path: Path) -> int:
    return sum(map(len, stream(path, rate=SAMPLE_RATE)))
