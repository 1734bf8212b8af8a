"""Scores as songs: which of them to take, a book's tunes, and what is stored of each."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from qbp.audio.tags import Tags
from qbp.errors import AudioError
from qbp.features.version import score_id
from qbp.features.written import draw, is_arrangement
from qbp.indexing.drives import mount_point
from qbp.indexing.extract import Extracted, explained
from qbp.indexing.report import Problem
from qbp.indexing.signatures import has_score_suffix
from qbp.indexing.walk import FoundFile, canonical
from qbp.notation import written
from qbp.notation.notes import Note
from qbp.notation.score import tunes_in_book
from qbp.store.codec import encode
from qbp.store.layout import EncodedArray, Packing
from qbp.store.records import SongContent, SongFile, Stamp
from qbp.text.paths import file_of, split_tune

LONGEST_S = 2 * 3600


def wanted(
    scores: Iterable[FoundFile],
    folders: Sequence[Path],
    recordings: Sequence[Path],
    indexed: Collection[Path],
) -> Iterator[FoundFile]:
    """Those that are named, are in the index already, or lie in a folder without recordings."""
    roots = filter(Path.is_dir, map(canonical, folders))
    silent = [root for root in roots if not any(path.is_relative_to(root) for path in recordings)]
    known = {split_tune(path)[0] for path in indexed}
    for found in scores:
        if (
            found.required
            or str(found.path) in known
            or any(map(found.path.is_relative_to, silent))
        ):
            yield found


def songs_of(found: FoundFile) -> list[FoundFile] | Problem:
    """A tune's stamp is of its own text, so that an edit elsewhere in the book leaves it alone."""
    book = file_of(found.path)
    found = found._replace(expected=found.expected or has_score_suffix(book))
    try:
        tunes = tunes_in_book(book)
    except AudioError as error:
        return Problem(found.path, str(error)) if found.expected else []
    if book != found.path:
        tunes = {found.path: tunes.get(found.path, "")}
    return [found._replace(path=p, stamp=Stamp.of_text(text)) for p, text in tunes.items()] or [
        found
    ]


def extract_score(found: FoundFile) -> Extracted | Problem | None:
    """Return None for a text that only looked like a score."""
    outcome = explained(found.path, lambda: _extract(found))
    return outcome if found.expected or isinstance(outcome, Extracted) else None


def drawn(notes: Sequence[Note]) -> tuple[str, dict[str, EncodedArray]]:
    """The id of the code that draws them, and the arrays that follow from the notes."""
    arrays = draw(notes, written.length_of(notes))
    packed = {name: encode(array, _packing(name)) for name, array in arrays.items()}
    return score_id(is_arrangement(notes)), packed


def stored_notes(rows: np.ndarray) -> list[Note]:
    return [
        Note(start, end, int(pitch), int(force)) for start, end, pitch, force in rows.T.tolist()
    ]


def _extract(found: FoundFile) -> Extracted:
    score, (book, tune) = written.read_written(found.path), split_tune(found.path)
    if (duration := written.length_of(score.notes)) > LONGEST_S:
        raise AudioError(
            f"plays for longer than the {LONGEST_S // 3600} hours that a score can. "
            "Check its tempo, or split it."
        )
    tags = Tags(score.title, score.composer)
    if tune:
        tags = Tags(score.title or Path(book).stem + tune, score.composer, Path(book).stem)
    drawing, arrays = drawn(score.notes)
    for name, rows, width in (("notes", score.notes, 4), ("bars", score.bars, 2)):
        arrays[name] = encode(np.array(rows, float).reshape(-1, width).T, Packing())
    content = SongContent(written.content_hash(score), drawing, duration, 0, 0, arrays)
    return Extracted(
        SongFile(found.path, found.stamp, tags, mount_point(found.path)), content, None
    )


def _packing(name: str) -> Packing:
    """This spectrogram is mostly runs of one value, which the usual filter would hide."""
    if name.endswith("activations"):
        return Packing(128, "nibbles")
    return Packing(512 if name == "spectrogram" else None)
