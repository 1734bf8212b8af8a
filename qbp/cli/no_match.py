"""After a search that found nothing, tell the notes that were heard and what to try."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import qbp
from qbp.cli.terminal import count, tell
from qbp.notation.notes import note_name
from qbp.results import is_in_likely_song

if TYPE_CHECKING:
    from qbp.types import Phrase

_MOST_SHOWN = 48


def advise(result: qbp.Result, load_phrase: Callable[[], Phrase], *, is_limited: bool) -> None:
    if result.error or any(map(is_in_likely_song, result.hits)):
        return
    from qbp.explain.advice import diagnose

    try:
        notes, advice = diagnose(load_phrase(), result.hits, is_limited=is_limited)
    except qbp.QbpError:  # A pipe can be read only once.
        return
    if notes:
        names = [note_name(note.pitch) for note in notes]
        more = " ..." if len(names) > _MOST_SHOWN else ""
        tell(f"qbp heard {count(len(names), 'note')}: {' '.join(names[:_MOST_SHOWN])}{more}")
    for sentence in advice:
        tell(sentence)
