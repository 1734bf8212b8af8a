"""Compute the features that a method needs beside the usual ones, from the audio files."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qbp.audio import playing
from qbp.audio.decode import AudioFile
from qbp.errors import AudioError
from qbp.features.feature import Feature
from qbp.features.settings import SAMPLE_RATE
from qbp.indexing.cost_notices import announce_feature
from qbp.indexing.first_use import alone_if_first
from qbp.indexing.report import Problem, Progress, Tally
from qbp.indexing.watchdog import watched, with_heartbeat
from qbp.indexing.workers import count_workers, run_each
from qbp.notation import written
from qbp.store.codec import encode
from qbp.store.indexes import Indexes
from qbp.store.layout import EncodedArray, Packing
from qbp.store.records import Sources, Stamp
from qbp.store.unsaved import Unsaved
from qbp.text.paths import file_of

if TYPE_CHECKING:
    from qbp.cluster.connection import Connection

_CHUNK_BYTES = 1 << 18
_N_NAMED = 3


def compute_features(
    store: Indexes,
    features: Iterable[Feature],
    song_ids: Collection[int] | None,
    *,
    jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cluster: Connection | None = None,
    unsaved: Unsaved | None = None,
) -> list[Problem]:
    """Give these songs, or all, the features that they lack. Each is committed as it is done.

    What a read-only index cannot keep goes into `unsaved`. Without that, such an index is refused.
    """
    problems: dict[Problem, None] = {}
    for feature in features:
        held = (unsaved or {}).get(feature.key, {})
        work = [
            song
            for song in store.lacking(feature.key)
            if song.song_id not in held and (song_ids is None or song.song_id in song_ids)
        ]
        if not work:
            continue
        if unsaved is None:
            store.check_writable(song.song_id for song in work)
        read_only = store.read_only_songs(song.song_id for song in work)
        work.sort(key=lambda song: -song.duration)
        hours = sum(song.duration for song in work) / 3600
        n_cores = count_workers(jobs, len(work), cluster)
        announce_feature(feature, len(work), hours, n_cores, is_kept=not read_only)
        tally = Tally(f"Computing {feature.name}", [song.n_bytes for song in work], progress)
        task, crashed = partial(_compute, feature, uuid.uuid4().hex), partial(_crashed, feature)
        with closing(run_each(task, work, jobs=jobs, on_crash=crashed, cluster=cluster)) as run:
            for song, outcome in run:
                if isinstance(outcome, Problem):
                    problems[outcome] = None
                elif unsaved is not None and song.song_id in read_only:
                    unsaved.setdefault(feature.key, {})[song.song_id] = outcome
                else:
                    store.add_array(song.song_id, feature.key, outcome)
                tally.count(song.n_bytes, song.path)
    return sorted(problems, key=lambda problem: problem.path)


def require(problems: Sequence[Problem]) -> None:
    """Refuse a search whose features could not all be computed."""
    if problems:
        n_more = len(problems) - _N_NAMED
        more = [f"{n_more:,} more failed too."] if n_more > 0 else []
        raise AudioError(" ".join([*(problem.message for problem in problems[:_N_NAMED]), *more]))


def _compute(feature: Feature, run: str, song: Sources) -> EncodedArray | Problem:
    try:
        samples = _samples(song, feature)
        with alone_if_first(run):
            array = np.asarray(feature.compute(samples))
        frame_bytes = max(math.prod(array.shape[:-1]) * array.itemsize, 1)
        return encode(array, Packing(max(_CHUNK_BYTES // frame_bytes, 1)))
    except AudioError as error:
        return Problem(song.path, str(error))
    except MemoryError:
        return _crashed(feature, song)
    except Exception as error:  # Another package's code may raise anything.
        return Problem(song.path, f"{song.path}: {feature.name} could not be computed ({error!r}).")


def _samples(song: Sources, feature: Feature) -> np.ndarray:
    """Decode the first file that still holds the song."""
    errors = []
    for path, stamp in song.files.items():
        try:
            return _decode_unchanged(path, stamp, song.content_hash, feature)
        except AudioError as error:
            errors.append(error)
    raise errors[0]


def _decode_unchanged(
    path: Path, stamp: Stamp, content_hash: bytes, feature: Feature
) -> np.ndarray:
    try:
        status = file_of(path).stat()
    except OSError as error:
        raise AudioError(
            f"{path}: is gone, and {feature.name} is computed from the audio. "
            "Put it back, or use `qbp relocate` or `qbp remove`."
        ) from error
    if written.is_written(path):
        score = written.read_written(path)
        samples, todays_hash = playing.played(score.notes, SAMPLE_RATE), written.content_hash(score)
    else:
        with watched(), AudioFile(path) as audio:
            samples = np.concatenate(list(with_heartbeat(audio.blocks(rate=SAMPLE_RATE))))
        todays_hash = audio.content_hash
    if Stamp.of(status) != stamp and todays_hash != content_hash:
        raise AudioError(f"{path}: has changed since it was indexed. Run `qbp index` on it again.")
    return samples


def _crashed(feature: Feature, song: Sources) -> Problem:
    return Problem(
        song.path,
        f"{song.path}: computing {feature.name} crashed or ran out of memory. "
        "Use fewer jobs, or leave this song out.",
    )
