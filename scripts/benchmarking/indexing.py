"""What an index costs in time and in disk."""

from pathlib import Path
from time import perf_counter

import qbp
from qbp.indexing.signatures import has_audio_suffix

from .cores import on_cores
from .decoding import count_samples
from .markdown import table
from .run import Run


def time_table(run: Run) -> str:
    """Both times include starting the workers, with the files and the kernels already cached."""
    # The largest go first, so that no core is left waiting for a long last file.
    paths = sorted(filter(has_audio_suffix, run.music.rglob("*")), key=_size, reverse=True)
    if not paths:
        raise qbp.AudioError(f"{run.music}: holds no audio files. Check the set.")
    for path in paths:
        path.read_bytes()
    with qbp.Library(run.scratch / "warm-up.db") as library:
        library.add(paths[-1])
    began = perf_counter()
    on_cores(count_samples, paths, run.jobs)
    decoded = perf_counter()
    run.add_music(run.fresh_index)
    decode_s, index_s = decoded - began, perf_counter() - decoded
    return table(
        ["Files", "Decoding, s", "Indexing, s", "Times decoding"],
        [len(paths), f"{decode_s:.1f}", f"{index_s:.1f}", f"{index_s / decode_s:.1f}"],
    )


def size_table(run: Run) -> str:
    with qbp.Library(run.index) as library:
        info = library.info()
    sizes = {**info.feature_bytes, "the whole file": info.file_bytes}
    return table(
        [f"{info.n_songs} songs, {info.hours:.2f} hours", "MB", "MB per hour"],
        *([name, f"{n / 1e6:.1f}", f"{n / 1e6 / info.hours:.1f}"] for name, n in sizes.items()),
    )


def _size(path: Path) -> int:
    return path.stat().st_size
