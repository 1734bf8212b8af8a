"""Write what `qbp query` found: the hits, the advice after a miss, and any files."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import qbp
from qbp.cli.exports import LabelWriter, MediaWriter
from qbp.cli.hit_table import HitPrinter, PlaylistPrinter, leading_songs
from qbp.cli.no_match import advise
from qbp.cli.phrase_files import PhraseFiles
from qbp.cli.progress import Meter
from qbp.cli.terminal import tell
from qbp.results import distinct_names, is_in_likely_song

if TYPE_CHECKING:
    from qbp.library.phrases import PhraseSource


def show_so_far(meter: Meter, result: qbp.Result) -> None:
    leaders = leading_songs(result.hits, with_times=True)
    meter.show(["So far:", *leaders] if leaders else [])


@dataclass(frozen=True)
class Answerer:
    """`load` reads a phrase again, given its source, its name and any hit.

    Methods return their success.
    """

    files: PhraseFiles
    writer: HitPrinter | PlaylistPrinter | LabelWriter
    media: MediaWriter
    load: Callable[[PhraseSource, str, qbp.Hit | None], qbp.Phrase]
    advises: bool
    is_limited: bool

    def each(
        self, sources: Sequence[PhraseSource], results: Iterable[qbp.Result], meter: Meter
    ) -> bool:
        succeeded = True
        with meter:
            meter.update(0, len(sources))
            for done, result in enumerate(map(self.files.named, results), start=1):
                meter.update(done, len(sources))
                meter.show([])
                with meter.hidden():
                    self._write(result)
                    load = partial(self.load, sources[done - 1], result.query)
                    if self.advises:
                        advise(result, partial(load, None), is_limited=self.is_limited)
                    succeeded &= self.media.write(result, load) and not result.error
        self.writer.finish()
        return succeeded

    def together(
        self,
        sources: Sequence[PhraseSource],
        search: Callable[[Sequence[PhraseSource]], list[qbp.Hit]],
    ) -> bool:
        from qbp.library.searcher import name_of

        names = distinct_names(map(name_of, sources, range(len(sources))))
        try:
            result = qbp.Result(" + ".join(names), search(sources))
        except (qbp.AudioError, qbp.PhraseError) as error:
            result = qbp.Result(" + ".join(names), [], str(error))
        self._write(result := self.files.named(result))
        self.writer.finish()
        if result.error:
            return False
        if self.advises and not any(map(is_in_likely_song, result.hits)):
            tell("No song holds them all. Search for each alone, to see what qbp hears in it.")
        succeeded = True
        for source, name in zip(sources, map(self.files.shown, names), strict=True):
            own = replace(result, query=name, hits=[h for h in result.hits if h.phrase == name])
            succeeded &= self.media.write(own, partial(self.load, source, name))
        return succeeded

    def _write(self, result: qbp.Result) -> None:
        if result.error:
            tell(result.error)
        self.writer.write(result)
