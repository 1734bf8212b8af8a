"""Turn one file into what the store keeps. This is all that a worker process does."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from qbp.audio.container import NotAudioError
from qbp.audio.decode import AudioFile
from qbp.errors import AudioError
from qbp.features.analysis import analyse, analyser_id
from qbp.features.settings import SAMPLE_RATE
from qbp.indexing.report import Problem
from qbp.indexing.walk import FoundFile
from qbp.store.codec import encode
from qbp.store.layout import Packing
from qbp.store.records import SongContent, SongFile

_PACKINGS = {
    "spectrogram": Packing(128, "gradient"),
    "activations": Packing(128, "nibbles"),
    "summary": Packing(),
}
_DEFAULT_PACKING = Packing(128)


class Extracted(NamedTuple):
    """A song that is ready to be stored."""

    file: SongFile
    content: SongContent
    warning: Problem | None


def extract(found: FoundFile) -> Extracted | Problem | None:
    """Decode, analyse and encode a file. Return None for one that never claimed to be audio."""
    path = found.path
    try:
        return _extract(found)
    except AudioError as error:
        if isinstance(error, NotAudioError) and not found.expected:
            return None
        # The decoder names the file, and the analysis cannot.
        return Problem(path, f"{path}: {str(error).removeprefix(f'{path}: ')}")
    except MemoryError:
        return Problem(path, f"{path}: ran out of memory. Use fewer jobs, or split the file.")
    except Exception as error:  # A surprise in one file must not cost the rest of a long run.
        return Problem(path, f"{path}: could not be analysed ({error!r}). Please report this.")


def _extract(found: FoundFile) -> Extracted:
    with AudioFile(found.path) as audio:
        analysis = analyse(audio.blocks(rate=SAMPLE_RATE))
    content = SongContent(
        content_hash=audio.content_hash,
        analyser=analyser_id(),
        duration=analysis.duration,
        tuning_cents=analysis.tuning_cents,
        level_db=analysis.level_db,
        arrays={
            name: encode(array, _PACKINGS.get(name, _DEFAULT_PACKING))
            for name, array in analysis.arrays.items()
        },
    )
    file = SongFile(found.path, found.stamp, audio.tags, _mount_point(found.path))
    return Extracted(file, content, Problem(found.path, audio.warning) if audio.warning else None)


def _mount_point(path: Path) -> Path:
    """The root of the file's drive, by which a deleted file differs from an unplugged one."""
    return next(filter(os.path.ismount, path.resolve().parents), Path(path.anchor))
