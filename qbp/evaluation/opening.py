"""Open a labelled set together with the library that its queries are searched in."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, cast

from qbp.errors import AudioError, QbpError
from qbp.evaluation.labelled import Query
from qbp.evaluation.layouts import Layout, layout_of
from qbp.evaluation.names import Names, SongNames, UnlistedNames
from qbp.evaluation.versions import with_whole_songs
from qbp.indexing.report import Progress
from qbp.library.library import Library
from qbp.library.phrases import find_phrases
from qbp.store.records import Song
from qbp.text.paths import file_of


class LabelledSet(NamedTuple):
    """One that is only read has no `library`, and no `songs` but their `names`."""

    library: Library | None
    songs: list[Song]
    names: Names
    queries: list[Query]


@contextmanager
def open_set(
    labels: Path,
    indexes: Sequence[Path],
    output: Path,
    *,
    is_searched: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Iterator[LabelledSet]:
    """Open a set's folder or a label file. `indexes` that exist are searched as they are.

    Otherwise the set's own music is indexed, under `output` unless a new index is named, and a
    set without any goes with the user's default library.
    """
    layout = layout_of(labels, output)
    has_index = any(path.exists() or not is_searched for path in indexes)
    if not (is_searched or has_index):
        names = _names_on_disk(layout.music)
        yield LabelledSet(None, [], names, _queries(labels, layout, names))
        return
    music = None if has_index else layout.music or None
    with Library(indexes or (music and output / "library.db"), scheduler=scheduler) as library:
        if music and not music[0].exists():
            raise QbpError(f"{labels}: has no library/. Name its songs' index with --index.")
        if music and (failures := library.add(music, jobs=jobs, progress=progress).failures):
            raise AudioError(
                f"{labels}: not every song could be indexed, such as {failures[0].path}. "
                "Repair or remove them."
            )
        # A kept index may still hold another set's songs, or some that were deleted.
        songs = [s for s in library.songs(only=music) if not music or file_of(s.path).exists()]
        names = SongNames(library, songs)
        yield LabelledSet(library, songs, names, _queries(labels, layout, names))


def _names_on_disk(music: Sequence[Path]) -> Names:
    if not (music and music[0].exists()):
        return UnlistedNames()
    files = find_phrases([path.resolve() for path in music], each_tune=True)
    advice = "Add it, or name an index that has it with --index."
    return Names(cast(list[Path], files), "the set's library", advice)


def _queries(labels: Path, layout: Layout, names: Names) -> list[Query]:
    if not (queries := layout.read(names)):
        raise QbpError(f"{labels}: lists no queries. Add a row for each below the header.")
    return with_whole_songs(queries, names)
