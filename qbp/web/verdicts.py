"""How far each song of an answer can be trusted, and the answer in one line."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import qbp
from qbp.results import is_in_likely_song
from qbp.web.history import PastSearch
from qbp.web.models import Verdict

_SURE, _SLIM = 0.9, 0.1


def verdict(chance: float | None, is_likely: bool) -> Verdict:
    """`chance` is None for a method that has none."""
    if is_likely:
        return "found" if chance is None or chance >= _SURE else "likely"
    return "guess" if chance is None or chance >= _SLIM else "long shot"


def on_songs(hits: Sequence[qbp.Hit], *, is_provisional: bool = False) -> dict[Path, Verdict]:
    """While songs are still to come, the best of a few is no more than a guess unless sure."""
    likely = {hit.song for hit in hits if is_in_likely_song(hit)}
    verdicts = {hit.song: verdict(hit.song_confidence, hit.song in likely) for hit in hits}
    return {
        song: "guess" if is_provisional and own == "likely" else own
        for song, own in verdicts.items()
    }


def long_shots(hits: Sequence[qbp.Hit]) -> list[bool]:
    """Which hits are not worth a look. A song's best place for a phrase goes by the song."""
    verdicts = on_songs(hits)
    best = {(hit.song, hit.phrase): hit for hit in reversed(hits)}
    return [
        verdicts[hit.song] == "long shot"
        or (
            hit is not best[hit.song, hit.phrase]
            and verdict(hit.confidence, hit.confident) == "long shot"
        )
        for hit in hits
    ]


def summary(search: PastSearch) -> str:
    if search.coverage:
        return "Searched {:,} of {:,} songs".format(*search.coverage)
    if search.tracks is not None:
        n_known = sum(track.song is not None for track in search.tracks)
        return f"{_count(n_known, 'track')} from your library" if n_known else "No known track"
    if search.related is not None:
        return _of_related(search.related)
    return _of_hits(search.hits)


def _of_related(related: Sequence[qbp.RelatedSong]) -> str:
    verdicts = [verdict(other.confidence, other.confident) for other in related]
    if n_found := verdicts.count("found"):
        return f"Shares passages with {_count(n_found, 'song')}{_more(verdicts, 'with')}"
    if n_likely := verdicts.count("likely"):
        return f"Likely shares passages with {_count(n_likely, 'song')}"
    return "No clearly related song" if "guess" in verdicts else "No related song"


def _of_hits(hits: Sequence[qbp.Hit]) -> str:
    by_song = on_songs(hits)
    verdicts = list(by_song.values())
    if n_found := verdicts.count("found"):
        n_places = sum(hit.confident and by_song[hit.song] == "found" for hit in hits)
        places = f", at {n_places} places" if n_places > n_found else ""
        return f"Found in {_count(n_found, 'song')}{places}{_more(verdicts, 'in')}"
    if n_likely := verdicts.count("likely"):
        return f"Likely in {_count(n_likely, 'song')}"
    return "No convincing match" if "guess" in verdicts else "No match"


def _more(verdicts: list[Verdict], preposition: str) -> str:
    n_likely = verdicts.count("likely")
    return f", and likely {preposition} {n_likely} more" if n_likely else ""


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
