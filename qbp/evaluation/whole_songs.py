"""Ask with whole songs, for their other versions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from qbp.errors import AudioError, PhraseError
from qbp.indexing.report import Progress
from qbp.library.internal import resources_of
from qbp.library.library import Library
from qbp.library.phrases import MAX_PHRASE_S, load_whole
from qbp.library.relating import indexed_as
from qbp.library.searcher import make_limits, naming, to_hit
from qbp.results import Hit, RelatedSong, Result
from qbp.runtime.threads import map_in_order
from qbp.scorers.base import Scorer, Search, ShardedScorer
from qbp.store.records import Song


@dataclass(frozen=True)
class Related:
    """`qbp related` as a method."""

    name: ClassVar[str] = "related"

    def core_seconds_per_hour(self) -> float:
        return 2.0


@dataclass(frozen=True)
class VersionFinder:
    """Gives one hit in each of the best `top` of `songs`, and none in the song that is asked."""

    library: Library
    songs: Sequence[Song]
    top: int
    jobs: int | None
    progress: Callable[[Progress], None] | None

    def results(self, method: Scorer | Related, paths: Sequence[Path]) -> Iterator[Result]:
        """A scorer is prepared at once, and the searches wait until they are asked for."""
        if isinstance(method, Related):
            return map(partial(_result, self._related), paths)
        ids = frozenset(song.id for song in self.songs)
        search = resources_of(self.library).prepared(
            method, ids, len(paths), self.jobs, self.progress
        )
        find = partial(self._scored, method, search)
        return map_in_order(partial(_result, find), paths, jobs=self.jobs)

    def _related(self, path: Path) -> list[Hit]:
        found = self.library.related(path, top=self.top, only=self.songs, jobs=self.jobs)
        return list(map(_as_hit, found))

    def _scored(self, scorer: Scorer, search: Search, path: Path) -> list[Hit]:
        loaded, limits = load_whole(path), make_limits(None, None)
        if isinstance(scorer, ShardedScorer) and loaded.end > MAX_PHRASE_S:
            raise PhraseError(
                f"{path}: is longer than the {MAX_PHRASE_S:g} s that {scorer.name} takes. "
                "For whole songs, use -m related."
            )
        others = {song.id: song for song in self.songs}
        if own := indexed_as(self.library.songs(only=path), path):
            limits = replace(limits, excluded=((own.id, 0, own.duration),))
            others.pop(own.id, None)
        with naming(str(path)):
            matches = search(loaded.phrase, limits)
        hits = [to_hit(m, song, loaded) for m in matches if (song := others.pop(m.song_id, None))]
        return hits[: self.top]


def _result(find: Callable[[Path], list[Hit]], path: Path) -> Result:
    try:
        return Result(str(path), find(path))
    except (AudioError, PhraseError) as error:
        return Result(str(path), [], str(error))


def _as_hit(song: RelatedSong) -> Hit:
    chance = song.confidence
    hit = Hit(
        song.song, song.title, song.artist, 0, 0, 0, 1, chance, chance, song.confident, chance
    )
    if best := max(song.passages, key=lambda passage: passage.confidence, default=None):
        return replace(
            hit, start=best.start, end=best.end, transpose=best.transpose, tempo=best.tempo
        )
    return hit
