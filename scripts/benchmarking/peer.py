"""Time the search of the peer, `chroma-dtw`, on chroma held in memory."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from time import perf_counter

import numpy as np

from qbp.library.phrases import Cut, load_phrase
from qbp.scorers.chroma_dtw import rank_songs
from qbp.scorers.features.chroma import phrase_chroma
from qbp.types import Limits


def time_search(songs: Mapping[int, np.ndarray], path: Path) -> float:
    phrase = phrase_chroma(load_phrase(path, str(path), Cut(), None).samples)
    rank_songs(phrase, {0: phrase}, Limits())  # Loads librosa's kernels.
    began = perf_counter()
    rank_songs(phrase, songs, Limits())
    return perf_counter() - began
