"""How near the scan comes to what one core can compute and read, by its processor time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
from benchmarking.markdown import table

import qbp
from qbp.library.internal import songs_view
from qbp.library.phrases import Cut, load_phrase
from qbp.runtime.compiling import kernel
from qbp.runtime.simd import larger, load, store
from qbp.search.candidates.mix_scan import make_probe
from qbp.search.candidates.note_sums import STRIP, slide
from qbp.search.phrase.readings import transcribe
from qbp.types import Limits

# In 32-byte vector operations, for one group of notes over one strip: summing its bytes, widening
# them, reaching the neighbouring starts, choosing among the slips, and adding to the totals.
_OPERATIONS_PER_GROUP = 12 + 12 + 16 + 24 + 8
_N_TURNS, _OPERATIONS_PER_TURN = 20_000_000, 16
_BEYOND_CACHES = 1 << 28


def limit_table(library: qbp.Library, phrases: Sequence[Path]) -> str:
    summary = np.concatenate([each for _, each in songs_view(library).read_all("summary")], axis=-1)
    n_steps, n_operations, seconds = summary.shape[-1], 0.0, 0.0
    for path in phrases:
        heard = transcribe(load_phrase(path, str(path), Cut(), None, None))
        plan = make_probe(heard, Limits(), prefiltered=False).plan
        seconds += _least_time(partial(slide, summary, plan))
        n_operations += _OPERATIONS_PER_GROUP * len(plan.offsets) * n_steps / STRIP
    spinning = _least_time(partial(_spin, np.arange(128, dtype=np.int16), 3, _N_TURNS))
    reading = _least_time(np.ones(_BEYOND_CACHES, np.int8).max)
    rates = {
        "Vector operations per ns": (
            n_operations / seconds,
            _OPERATIONS_PER_TURN * _N_TURNS / spinning,
        ),
        "GB read per second": (len(phrases) * summary.nbytes / seconds, _BEYOND_CACHES / reading),
    }
    return table(
        ["One core", "The full scan", "The limit", "Share"],
        *(
            [name, f"{a / 1e9:.2f}", f"{b / 1e9:.1f}", f"{a / b:.0%}"]
            for name, (a, b) in rates.items()
        ),
    )


def _least_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = process_time()
        work()
        times.append(process_time() - began)
    return min(times)


@kernel
def _spin(values: np.ndarray, step: int, n_turns: int) -> None:
    """Sums and maxima of 16-bit lanes that never leave the registers."""
    totals = load(values, 0, 128)
    for _ in range(n_turns):
        totals = larger(totals + step, -step)
    store(values, 0, totals)
