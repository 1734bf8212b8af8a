"""One hit under the glass: the way from a library to its picture, its curve and its sounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from qbp.errors import LibraryError, PhraseError
from qbp.explain.alignment import Alignment, align
from qbp.explain.curve import Curve, correlation_curve
from qbp.explain.isolation import isolate
from qbp.explain.overlay import overlay
from qbp.explain.picture import Picture, picture
from qbp.explain.sound import Sound
from qbp.library.internal import songs_view
from qbp.library.library import Library
from qbp.notation.notes import Note
from qbp.results import Hit
from qbp.runtime.threads import one_blas_thread
from qbp.store.records import Song
from qbp.types import Phrase

Version = Literal["mix", "part", "rest", "overlay"]

# Room for the first attack and the last release.
LEAD_S, TAIL_S = 0.25, 0.5


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why a hit was found. It needs only the index, not the song's file."""

    picture: Picture
    notes: list[Note]
    curve: Curve


def song_of(library: Library, hit: Hit) -> Song:
    for song in library.songs(only=hit.song):
        return song
    raise LibraryError(f"{hit.song}: is no longer in the index. Search again.")


class Study:
    """Works out what is asked of one hit of `phrase`, sharing the steps between the answers."""

    def __init__(self, library: Library, phrase: Phrase, hit: Hit) -> None:
        self.song = song_of(library, hit)
        self._phrase, self._hit = phrase, hit
        self._songs = songs_view(library, [self.song.id])
        self._tuning = self.song.tuning_cents / 100

    def explanation(self) -> Explanation:
        with one_blas_thread:
            return Explanation(
                picture(self._songs, self.song.id, self._alignment),
                self._alignment.notes,
                correlation_curve(self._songs, self.song.id, self._alignment),
            )

    def notes(self) -> list[Note]:
        """The phrase's notes in the song's key, at their seconds in the song."""
        with one_blas_thread:
            return self._notes_for("write as MIDI")

    def sound(self, version: Version) -> Sound:
        """Every version covers the same stretch, at the file's own rate and channels."""
        with one_blas_thread:
            if version == "mix":
                return self._mix
            if version == "overlay":
                return overlay(self._mix, self._alignment, self._tuning)
            self._notes_for("pull out of the mix")
            part = isolate(self._mix, self._alignment, self._tuning)
        if version == "part":
            return part
        return replace(part, samples=self._mix.samples - part.samples)

    def _notes_for(self, purpose: str) -> list[Note]:
        if not self._alignment.notes and self._hit.same_recording:
            raise PhraseError(
                f"The phrase has no pitches, so there are no notes to {purpose}. "
                "The plot and the clips of the whole mix still work."
            )
        return self._alignment.notes

    @cached_property
    def _alignment(self) -> Alignment:
        return align(self._songs, self.song.id, self._phrase, self._hit)

    @cached_property
    def _mix(self) -> Sound:
        hit = self._hit
        return Sound.of_song(hit.song, max(hit.start - LEAD_S, 0), hit.end + TAIL_S)
