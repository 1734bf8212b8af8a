"""Turn one file into what the store keeps. This is all that a worker process does."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from qbp.audio.container import NotAudioError
from qbp.audio.decode import AudioFile
from qbp.errors import AudioError
from qbp.features.analysis import SHORTEST_SECONDS, analyse
from qbp.features.settings import SAMPLE_RATE
from qbp.features.version import weights_id
from qbp.indexing.drives import mount_point
from qbp.indexing.neighbours import texts_around
from qbp.indexing.report import Problem
from qbp.indexing.walk import FoundFile
from qbp.indexing.watchdog import watched, with_heartbeat
from qbp.store.codec import encode
from qbp.store.layout import EncodedArray, Packing
from qbp.store.records import SAME_LENGTH_S, SongContent, SongFile

MAX_SONG_HOURS = 12

Outcome = TypeVar("Outcome")

_PACKINGS = {
    "spectrogram": Packing(128, "gradient"),
    "activations": Packing(128, "nibbles"),
    "summary": Packing(),
    "lead": Packing(2048),
    "peaks": Packing(),
    "attacks": Packing(),
}
_DEFAULT_PACKING = Packing(128)


class _TooShortError(AudioError):
    pass


class Extracted(NamedTuple):
    """A song that is ready to be stored."""

    file: SongFile
    content: SongContent
    warning: Problem | None


class Recognised(NamedTuple):
    """A file whose sound the index already holds."""

    file: SongFile
    content_hash: bytes
    warning: Problem | None


def extract(
    found: FoundFile, *, known: Mapping[bytes, float]
) -> Extracted | Recognised | Problem | None:
    """Decode, analyse and encode a file, unless it is among the `known` lengths, by hash.

    Return None for one that never claimed to be audio, or is a mere click in a folder.
    """

    def read() -> Extracted | Recognised | None:
        try:
            return _extract(found, known)
        except NotAudioError:
            if found.expected:
                raise
            return None

    return explained(found.path, read)


def explained(path: Path, read: Callable[[], Outcome]) -> Outcome | Problem:
    try:
        return read()
    except AudioError as error:
        # The decoder names the file, and the analysis cannot.
        return Problem(path, f"{path}: {str(error).removeprefix(f'{path}: ')}")
    except MemoryError:
        return Problem(path, f"{path}: ran out of memory. Use fewer jobs, or split the file.")
    except Exception as error:  # A surprise in one file must not cost the rest of a long run.
        return Problem(path, f"{path}: could not be analysed ({error!r}). Please report this.")


def extract_on_cluster(
    found: FoundFile, *, known: Mapping[bytes, float]
) -> Extracted | Recognised | Problem | None:
    """As `extract`, on a machine that may have no such file, or another by that name."""
    with suppress(OSError):
        if found.path.stat().st_size == found.stamp.size:
            return extract(found, known=known)
    return Problem(
        found.path,
        f"{found.path}: is missing or different on a worker. "
        "Every worker must see the music at this very path.",
    )


def encode_arrays(arrays: Mapping[str, np.ndarray]) -> dict[str, EncodedArray]:
    return {
        name: encode(array, _PACKINGS.get(name, _DEFAULT_PACKING)) for name, array in arrays.items()
    }


def _extract(found: FoundFile, known: Mapping[bytes, float]) -> Extracted | Recognised | None:
    with watched(), AudioFile(found.path) as audio:
        tags, about_tags = audio.tags_and_warning(texts_around(found.path), found.code_page)
        file = SongFile(found.path, found.stamp, tags, mount_point(found.path), audio.cue_tracks)
        # The length is often a guess, so the packets are counted before a file is refused.
        if known or audio.rough_length > MAX_SONG_HOURS * 3600:
            check_length(audio.stated_length or 0)
            for seconds in with_heartbeat(audio.skim()):
                check_length(seconds)
            if (stored_s := known.get(audio.content_hash)) and _lasts(audio, stored_s):
                return Recognised(
                    file,
                    audio.content_hash,
                    _warning(found, audio.describe_loss(stored_s), about_tags),
                )
        try:
            analysis = analyse(limited(with_heartbeat(audio.blocks(rate=SAMPLE_RATE))))
        except _TooShortError:
            if found.required or audio.warning:
                raise
            return None
    content = SongContent(
        content_hash=audio.content_hash,
        weights_id=weights_id(),
        duration=analysis.duration,
        tuning_cents=analysis.tuning_cents,
        level_db=analysis.level_db,
        arrays=encode_arrays(analysis.arrays),
    )
    return Extracted(file, content, _warning(found, audio.warning, about_tags))


def _warning(found: FoundFile, loss: str | None, about_tags: str | None) -> Problem | None:
    message = loss or (about_tags and f"{found.path}: {about_tags}")
    return Problem(found.path, message) if message else None


def _lasts(audio: AudioFile, seconds: float) -> bool:
    """The same packets may have been put at other times, by another file or an earlier release."""
    if abs(audio.span - seconds) <= SAME_LENGTH_S:
        return True
    n_samples = sum(map(len, limited(with_heartbeat(audio.blocks(rate=SAMPLE_RATE)))))
    return abs(n_samples / SAMPLE_RATE - seconds) <= SAME_LENGTH_S


def limited(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    n_samples = 0
    for block in blocks:
        n_samples += len(block)
        check_length(n_samples / SAMPLE_RATE)
        yield block
    if n_samples < SHORTEST_SECONDS * SAMPLE_RATE:
        raise _TooShortError(f"is shorter than {SHORTEST_SECONDS} s, so it cannot hold a phrase.")


def check_length(seconds: float) -> None:
    if seconds > MAX_SONG_HOURS * 3600:
        raise AudioError(
            f"is longer than the {MAX_SONG_HOURS} hours that a song can be. Split it into parts."
        )
