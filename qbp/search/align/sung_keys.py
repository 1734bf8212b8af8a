"""Try a sung phrase's best places again, half a semitone higher and lower."""

from __future__ import annotations

import numpy as np

from qbp.search.align.alignment import Alignment, View, best_of
from qbp.search.align.rescore import rescore
from qbp.search.candidates.mix_scan import Places
from qbp.search.phrase.transcription import Transcription
from qbp.types import Limits, SongArrays


def in_nearest_keys(
    songs: SongArrays, phrase: Transcription, found: list[Alignment], limits: Limits
) -> list[Alignment]:
    """As many, best first. The scan chooses roughly between tunings, so a third are tried again."""
    if not (phrase.is_sung and found and found[0].view == View.MIX):
        return found
    places = Places.of(
        (a.song_id, a.path[0], a.tempo, (a.shift + step) % 12, -a.detune, a.scan_score)
        for a in found[: len(found) // 3 + 1]
        for step in (0, int(np.sign(a.detune)))
    )
    return best_of(found + rescore(songs, phrase, places, limits, len(found)), len(found))
