"""What indexing and a whole process cost as the library grows, by the wall clock."""

from __future__ import annotations

import random
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from statistics import median
from time import perf_counter

import soundfile
from benchmarking.indexing import time_table
from benchmarking.run import Run

import qbp
from qbp.audio.loading import load
from qbp.features.settings import SAMPLE_RATE
from qbp.indexing.signatures import has_audio_suffix

from .usage import run_qbp

_N_TIMED, _N_NEW, _N_ADDED = 40, 7, 3


def ratio_table(music: Path, scratch: Path) -> str:
    """Indexing against decoding, on a seeded sample of the files."""
    (folder := scratch / "sample").mkdir()
    for number, path in enumerate(_sample(music, _N_TIMED)):
        (folder / f"{number}{path.suffix}").write_bytes(path.read_bytes())
    return time_table(Run(folder, [], scratch, None, None, 0))


def new_songs(music: Path, scratch: Path) -> list[Path]:
    """Songs that no index knows, since each is coded anew at a level of its own."""
    paths = []
    for number, source in zip(range(_N_NEW), cycle(_sample(music, _N_NEW))):
        paths.append(scratch / f"new-{number}.wav")
        soundfile.write(paths[-1], 0.9**number * load(source, rate=SAMPLE_RATE), SAMPLE_RATE)
    return paths


def processes(library: qbp.Library, phrase: Path, new: Path) -> dict[str, float]:
    """`qbp query` with one phrase, which maps the shards that an earlier process left."""
    query, pairs = ("query", phrase, "--index", library.path), []
    first = run_qbp(*query)
    for _ in range(_N_ADDED):
        library.add(new, jobs=1)
        try:
            pairs.append((run_qbp(*query), run_qbp(*query)))
        finally:
            library.remove(new)
        run_qbp(*query)
    after, again = (median(run.seconds for run in runs) for runs in zip(*pairs, strict=True))
    return {
        "The first process, s": first.seconds,
        "The first after a song is added, s": after,
        "The next, s": again,
        "Their ratio": after / again,
        "Peak memory, MB": max(run.megabytes for pair in pairs for run in pair),
    }


def upkeep(library: qbp.Library, folders: Sequence[Path], new: Sequence[Path]) -> dict[str, float]:
    """The library is left with the songs that it had."""
    info, index = library.info(), ("--index", library.path)
    unchanged = run_qbp("index", *folders, *index)
    ticks: list[float] = []
    try:
        one = run_qbp("index", new[0], *index)
        library.add(new[1:], jobs=1, progress=lambda _: ticks.append(perf_counter()))
    finally:
        library.remove(new)
    # The first song also pays for starting the worker.
    further = ticks[1:]
    return {
        "Songs": info.n_songs,
        "Index, MB per hour": info.file_bytes / 1e6 / info.hours,
        "`qbp index` with nothing changed, s": unchanged.seconds,
        "`qbp index` of one new song, s": one.seconds,
        "Its peak memory, MB": one.megabytes,
        "Each further song on one core, s": (further[-1] - further[0]) / (len(further) - 1),
    }


def _sample(music: Path, size: int) -> list[Path]:
    paths = sorted(filter(has_audio_suffix, music.rglob("*")))
    return random.Random(0).sample(paths, min(size, len(paths)))
