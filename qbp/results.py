"""What a search gives its caller."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qbp.notation.notes import Note

# A place or a song counts as found if it is more likely right than wrong.
CONFIDENT = 0.5


@dataclass(frozen=True)
class Hit:
    """A place in a song where the phrase sounds, or may.

    Attributes
    ----------
    song : Path
        The song's file. A tune of a book has its number after that, as in `reels.abc#12`.
    title, artist : str or None
        Its tags, or a score's title and composer.
    start, end : float
        Seconds in the song.
    transpose : int
        The phrase's pitch minus the song's, in semitones.
    tempo : float
        The phrase's speed over the song's.
    score : float
        The method's own measure, by which hits are ranked.
    confidence : float or None
        The chance that the phrase sounds at this place, from 0 to 1, or None for a method that has
        no calibrated confidence.
    confident : bool
        False if the place is a guess.
    song_confidence : float or None
        The chance that the phrase sounds anywhere in this song. It is the same for all of its hits.
    track_number, track_title, track_artist : int or None, str or None
        The track that the hit starts in, if the file is an album with a cue sheet.
    start_in_track : float or None
        Seconds from that track's start.
    partial : bool
        True if only a part of the phrase fits here.
    query_start, query_end : float
        The stretch of the phrase that fits, in seconds of its file, array or typed notes.
    phrase : str or None
        Of several phrases that were searched for together, the name of the one that sounds here.
    same_recording : bool
        True if the phrase is this very sound, as a sample or a cut is, and not just the same notes.
        Its `tempo` is then the speed at which it was played back.
    cents : float or None
        For the same recording, the phrase's pitch minus the song's, in hundredths of a semitone.
    bar, last_bar : int or None
        In a score, the numbers of the bars in which the hit starts and ends. A pickup is bar 0.
    """

    song: Path
    title: str | None
    artist: str | None
    start: float
    end: float
    transpose: int
    tempo: float
    score: float
    confidence: float | None
    confident: bool
    song_confidence: float | None = None
    track_number: int | None = None
    track_title: str | None = None
    track_artist: str | None = None
    start_in_track: float | None = None
    partial: bool = False
    query_start: float = 0.0
    query_end: float = 0.0
    phrase: str | None = None
    same_recording: bool = False
    cents: float | None = None
    bar: int | None = None
    last_bar: int | None = None


def distinct_names(names: Iterable[str]) -> list[str]:
    """What hits call the phrases of one search. A name that comes again gets a number."""
    distinct: list[str] = []
    for name in names:
        distinct.append(f"{name} ({len(distinct) + 1})" if name in distinct else name)
    return distinct


def is_in_likely_song(hit: Hit) -> bool:
    """Whether qbp is sure of the place, or at least of the song."""
    return hit.confident or (hit.song_confidence or 0) >= CONFIDENT


@dataclass(frozen=True)
class Result:
    """The hits for one phrase of a batch, best first, or the reason why it failed.

    `query` is the path as given or found in a folder, the typed notes, or "array N" for the Nth
    phrase, from 0.
    """

    query: str
    hits: list[Hit]
    error: str | None = None


@dataclass(frozen=True)
class Passage:
    """A stretch that two songs share.

    Attributes
    ----------
    query_start, query_end : float
        Seconds in the song that was asked about.
    start, end : float
        Seconds in the library's song.
    part : str
        The part of the first that was followed: "lead", "bass" or "mix".
    transpose : int
        The first one's pitch minus the other's, in semitones.
    tempo : float
        The first one's speed over the other's.
    confidence : float
        How sure qbp is that this is no chance likeness, from 0 to 1.
    same_recording, cents : bool, float or None
        As for a `Hit`.
    repeats : int
        How often a sample is looped. In the song that loops it, the passage spans all the turns.
    """

    query_start: float
    query_end: float
    start: float
    end: float
    part: str
    transpose: int
    tempo: float
    confidence: float
    same_recording: bool = False
    cents: float | None = None
    repeats: int = 1


@dataclass(frozen=True)
class RelatedSong:
    """A song of the library, and the `passages` that it shares with another, in that one's order.

    `confidence` runs from 0 to 1, and a song that is not `confident` is a guess.
    """

    song: Path
    title: str | None
    artist: str | None
    confidence: float
    confident: bool
    passages: list[Passage]


@dataclass(frozen=True)
class Track:
    """One time that a song is played in a long recording, or a stretch in which none is known.

    Attributes
    ----------
    song : Path or None
        The song's file, or None if it is unknown. All that describes it is then None too.
    title, artist : str or None
        Its tags, or those of its track if it is an album with a cue sheet.
    start, end : float
        Seconds in the recording.
    confidence : float or None
        How sure qbp is that this song is played here, from 0 to 1.
    same_recording : bool
        True if it is the song's very sound, and False if somebody else plays its notes.
    transpose : int or None
        The recording's pitch minus the song's, in semitones.
    tempo : float or None
        The recording's speed over the song's.
    """

    song: Path | None
    title: str | None
    artist: str | None
    start: float
    end: float
    confidence: float | None = None
    same_recording: bool = False
    transpose: int | None = None
    tempo: float | None = None


@dataclass(frozen=True)
class Version:
    """A file in a `Group`.

    `kind` is its closest tie to another file of the group: "identical" for the very same encoded
    sound, "recording" for another encoding, an edit or another speed, and "composition" for a
    cover, a live take or a score. `confidence` is that of the tie, from 0 to 1.
    """

    song: Path
    title: str | None
    artist: str | None
    kind: str
    confidence: float


@dataclass(frozen=True)
class Group:
    """Two or more files that hold one song."""

    songs: list[Version]


@dataclass(frozen=True)
class Occurrence:
    """A place where a `Theme` sounds, in seconds of the song.

    `transpose` and `tempo` are as if the theme's notes were the phrase of a `Hit`.
    """

    song: Path
    title: str | None
    artist: str | None
    start: float
    end: float
    transpose: int
    tempo: float
    confidence: float


@dataclass(frozen=True)
class Theme:
    """A phrase that recurs. Its `name` is "A" for the most distinctive, then "B", and so on.

    `notes` begin at 0, and are those of its clearest occurrence, which is the first of `places`.
    `part` is "lead", "bass" or "mix". `confidence` is the chance that it really recurs.
    """

    name: str
    confidence: float
    part: str
    notes: "list[Note]"
    places: list[Occurrence]
