"""Compile the search's kernels ahead of need, on several cores, by running each stage once.

numba compiles on one core, and only for the types that it meets. So helper processes run the stages
on made-up music, which leaves the kernels in the cache. As a program, this module is such a helper:
it reads the names of stages, and answers each with a line.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import cast

import numpy as np

from qbp.features.analysis import analyse
from qbp.features.settings import FRAME_RATE, N_BINS, N_LEAD_ROWS, N_PITCHES, SAMPLE_RATE
from qbp.notation.notes import Note
from qbp.runtime.array_cache import ArrayCache
from qbp.runtime.compiling import is_uncached
from qbp.runtime.cores import ONE_WAIT_S, count_cores
from qbp.search.align.alignment import Alignment, View
from qbp.search.align.loose_rescore import rescore_loosely
from qbp.search.align.rescore import rescore
from qbp.search.candidates.excerpts import Excerpts
from qbp.search.candidates.landmarks import Landmarks, asked_triples
from qbp.search.candidates.loose_scan import make_loose_probe, scan_loosely
from qbp.search.candidates.mix_scan import Places, make_probe, scan
from qbp.search.candidates.patterns import lead_pattern
from qbp.search.candidates.prefilter import prefilter
from qbp.search.candidates.shards import Quota, Shard
from qbp.search.judge.ranker import ranker_inputs
from qbp.search.lookups import Lookup
from qbp.search.phrase import voice
from qbp.search.phrase.all_notes import written_notes
from qbp.search.phrase.transcription import Transcription
from qbp.search.plan import FULL_PASS
from qbp.search.verify.decompose import learn_phrase
from qbp.search.verify.likeness import Overlay, Textures, measures
from qbp.store import assembling, filters
from qbp.types import Limits, Songs

_MOST_HELPERS, _N_FRAMES = 4, 200
_PLACES = Places.of([(0, 0, 1.0, 0, 0.0, 0.0)] * 2)


class _Drone:
    """One song, in which every value is the same."""

    def __init__(self) -> None:
        self.durations = {0: _N_FRAMES / FRAME_RATE}

    def read(self, feature: str, song_id: int) -> np.ndarray:
        return np.zeros(1, np.uint32)

    def read_windows(self, feature: str, windows: Sequence[tuple]) -> list[np.ndarray]:
        shape = {"summary": (2, 12), "lead": (N_LEAD_ROWS,), "activations": (3, N_PITCHES)}[feature]
        kind = np.int8 if feature == "summary" else np.uint8
        return [np.full((*shape, stop - start), 9, kind) for _, start, stop in windows]


_SONGS = cast(Songs, _Drone())


def _phrase() -> Transcription:
    notes = [Note(i / 2, i / 2 + 0.4, 60 + i) for i in range(8)]
    return written_notes(np.full((N_BINS, _N_FRAMES), 99, np.uint8), notes)


def _shard() -> Shard:
    return Shard(_SONGS, [0], Quota(1, 9), ArrayCache())


def _listening() -> None:
    analyse([np.sin(np.arange(SAMPLE_RATE, dtype=np.float32))])


def _reading() -> None:
    phrase = _phrase()
    voice.segment(*voice.contour(phrase.roll[0], phrase.spectrogram), phrase.roll[1, 0])
    learn_phrase(phrase.spectrogram)
    assembling.assemble([], {})
    filters.from_gradient(np.frombuffer(bytes(4), np.uint8).reshape(2, 2))


def _ranking() -> None:
    phrase = _phrase()
    ranker_inputs(_SONGS, phrase, [Alignment(0, np.arange(phrase.n_frames), 0, 0.0, 1, 0, 0)] * 2)


def _lead() -> None:
    Lookup(_phrase(), View.LEAD, Limits(), FULL_PASS.effort).aligned(_shard())


def _prefilter() -> None:
    shard, phrase = _shard(), _phrase()
    prefiltered = prefilter(shard.lead_table, lead_pattern(phrase, Limits()), 9)
    Excerpts(prefiltered.frame, prefiltered.key, 9).of_classes(shard.summaries.mix)


def _recordings() -> None:
    codes = np.random.default_rng(0).integers(0, 99, (N_BINS, 64), np.uint8)
    Landmarks(_SONGS, [0], ArrayCache()).nominees(asked_triples(codes, 0), 0, 1, 4)
    textures = Textures(codes)
    measures(textures, textures, Overlay(0, 1, 0), range(9))


def _scan() -> None:
    scan(_shard().summaries, make_probe(_phrase(), Limits(), prefiltered=False), 9)


def _loose_scan() -> None:
    scan_loosely(_shard().summaries, make_loose_probe(_phrase(), Limits(), prefiltered=False), 9)


# Each with the modules whose kernels it compiles. The slowest come first, so that all end together.
STAGES: dict[str, tuple[Callable[[], object], tuple[str, ...]]] = {
    "listening": (_listening, ("qbp.features.",)),
    "lead": (_lead, ("lead_scan", "lead_rescore")),
    "ranking": (_ranking, ("qbp.search.judge.",)),
    "alignment": (lambda: rescore(_SONGS, _phrase(), _PLACES, Limits(), 9), ("align.lags",)),
    "reading": (_reading, ("phrase.voice", "qbp.nmf.", "qbp.store.")),
    "loose scan": (_loose_scan, ("loose_scan",)),
    "loose alignment": (lambda: rescore_loosely(_SONGS, _phrase(), _PLACES, 9), ("loose_rescore",)),
    "recordings": (_recordings, ("landmarks", "likeness")),
    "scan": (_scan, ("note_sums",)),
    "prefilter": (
        _prefilter,
        ("candidates.prefilter", "candidates.patterns", "candidates.excerpts"),
    ),
}
# A small library that holds the phrase is searched without these.
RARER_STAGES = "loose scan", "loose alignment", "prefilter"


def uncompiled() -> list[str]:
    return [name for name, (_, modules) in STAGES.items() if any(map(is_uncached, modules))]


def precompile(names: Sequence[str]) -> Iterator[None]:
    """Starts at once, and yields as each stage is done.

    Whatever a helper fails at is compiled when it is needed.
    """
    waiting: SimpleQueue[str] = SimpleQueue()
    done: SimpleQueue[None] = SimpleQueue()
    for name in names:
        waiting.put(name)
    n_helpers = min(count_cores(), _MOST_HELPERS, len(names))
    threads = [
        threading.Thread(target=_drive, args=(waiting, done), daemon=True) for _ in range(n_helpers)
    ]
    for thread in threads:
        thread.start()
    return _as_done(done, threads, len(names))


def _as_done(
    done: SimpleQueue[None], threads: list[threading.Thread], count: int
) -> Iterator[None]:
    for _ in range(count):
        while any(thread.is_alive() for thread in threads) or not done.empty():
            with suppress(Empty):
                yield done.get(timeout=ONE_WAIT_S)
                break


def _drive(waiting: SimpleQueue[str], done: SimpleQueue[None]) -> None:
    """A helper ends with its input, so it never long outlives this process."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    with (
        suppress(OSError, Empty),
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment, text=True
        ) as helper,
    ):
        assert helper.stdin and helper.stdout
        while True:
            print(waiting.get_nowait(), file=helper.stdin, flush=True)
            if not helper.stdout.readline():
                return
            done.put(None)


if __name__ == "__main__":
    import gc

    gc.disable()  # The compiler makes millions of objects, and this process is soon gone.
    for line in sys.stdin:
        STAGES[line.strip()][0]()
        print(flush=True)
    os._exit(0)
