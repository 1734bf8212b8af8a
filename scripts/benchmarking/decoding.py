"""Decoding alone. It has its own module so that its workers import nothing else."""

from pathlib import Path

from qbp.audio.decode import AudioFile
from qbp.features.settings import SAMPLE_RATE


def count_samples(path: Path) -> int:
    with AudioFile(path) as audio:
        return sum(map(len, audio.blocks(rate=SAMPLE_RATE)))
