"""The API's JSON. Times are seconds in the song, and pitches are MIDI note numbers."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

import qbp
from qbp.notation import notes

Verdict = Literal["found", "likely", "guess", "long shot"]

_LONGEST_NOTES = 2000
_SUMMARY = "The answer in one line, for people to read."
_PROVISIONAL = "True if songs were still being indexed. Search again once they are in."
_NOTES = 'The names of notes, such as "E E F G", "do re mi" or "Bb3:2 r F#4:0.5".'
_SAME_RECORDING = "True for the very sound, as of a sample, and not just the same notes."
_CENTS = "For the same recording: as `transpose`, in hundredths of a semitone."


def as_text(text: str) -> str:
    """A file's name may hold bytes that are not UTF-8, which JSON cannot."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


class Problem(BaseModel):
    detail: str = Field(description="What went wrong and what to do, for people to read.")


class Song(BaseModel):
    id: int
    name: str = Field(description="The file's name, without its folder.")
    folder: str = Field(description="Its folder, below the one that all songs share.")
    title: str | None
    artist: str | None
    album: str | None
    duration: float
    is_score: bool = Field(False, description="True for written music, which a piano plays.")
    is_missing: bool = Field(description="True if its file is gone.")


class Phrase(BaseModel):
    id: str
    name: str
    duration: float
    understood: str | None = Field(None, description="For typed notes, how they were read.")


class TypedNotes(BaseModel):
    model_config = ConfigDict(extra="forbid")

    notes: str = Field(max_length=_LONGEST_NOTES, description=_NOTES)


class Method(BaseModel):
    name: str
    description: str
    seconds: float = Field(
        default=0, description="Roughly what a search takes, or 0 if it is quick."
    )
    setup_seconds: float = Field(
        default=0, description="What the next one takes first, to compute features."
    )
    setup_megabytes: float = Field(default=0, description="What those add to the index.")
    refusal: str | None = Field(default=None, description="Why a search with it would be refused.")


class Progress(BaseModel):
    activity: str
    done: int
    total: int
    share: float = Field(description="From 0 to 1, by the size of the work.")

    @classmethod
    def of(cls, progress: qbp.Progress | None) -> Self | None:
        if progress is None:
            return None
        return cls(
            activity=progress.activity,
            done=progress.files_done,
            total=progress.files_total,
            share=progress.bytes_done / max(progress.bytes_total, 1),
        )


class LibraryState(BaseModel):
    folders: list[str] = Field(description="Those that the server keeps indexed.")
    progress: Progress | None = Field(description="Null while there is nothing to index.")
    n_failures: int
    failures: list[str] = Field(description="The first 100 messages about files in those folders.")
    command: str = Field(description="An example of the command that adds songs to this library.")
    keeps_searches: bool = Field(description="False if recent searches will go with the server.")


class _Options(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    tempo: tuple[float, float] | None = Field(
        None, description="Phrase's speed over song's. By default uneven playing is tried too."
    )
    transpose: tuple[int, int] | None = Field(None, description="Phrase's pitch minus song's.")
    top: int | None = Field(None, ge=1, description="By default all confident hits, or 5 guesses.")


class LiveQuery(_Options):
    """The arguments of `Library.listen`."""

    sample_rate: int = Field(ge=8000, le=192000, description="Of the samples to come, in Hz.")


class Source(BaseModel):
    """Where a phrase comes from."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    phrase: str | None = Field(None, description="The id of an uploaded phrase or an example.")
    song: int | None = Field(None, description="Or the id of a song to take the phrase from.")
    start: float = Field(0, description="Where the phrase starts in that file.")
    end: float | None = Field(None, description="Where it ends.")
    notes: str | None = Field(None, max_length=_LONGEST_NOTES, description=_NOTES)
    track: int | None = Field(None, ge=0, description="One track of a MIDI file or a score.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.phrase, self.song, self.notes].count(None) != 2:
            raise ValueError("give either a phrase or a song, or else notes")
        return self


class Query(Source, _Options):
    """A phrase and the arguments of `Library.search`."""

    method: str = "gap"
    together: list[Source] = Field(
        default=[], max_length=7, description="Further phrases, which the same song must hold."
    )


class WholeQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    phrase: str | None = Field(None, description="The id of an uploaded recording or score.")
    song: int | None = Field(None, description="Or the id of a song, which is then left out.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.phrase is None) == (self.song is None):
            raise ValueError("give either a phrase or a song")
        return self


class RelatedQuery(WholeQuery):
    top: int | None = Field(None, ge=1, description="By default all confident songs, or 5 guesses.")


class Hit(BaseModel):
    song: Song
    start: float
    end: float
    transpose: int = Field(description="The phrase's pitch minus the song's, in semitones.")
    tempo: float = Field(description="The phrase's speed over the song's.")
    score: float = Field(description="The method's own measure, by which hits are ranked.")
    confidence: float | None = Field(description="From 0 to 1, if the method has one.")
    confident: bool = Field(description="False if the place is a guess.")
    song_confidence: float | None = Field(description="The chance that it is in this song at all.")
    track_number: int | None = Field(None, description="If the song is an album with a cue sheet.")
    track_title: str | None = None
    track_artist: str | None = None
    start_in_track: float | None = None
    partial: bool = Field(False, description="True if only a part of the phrase fits here.")
    query_start: float = Field(0, description="Where what fits starts, in the phrase's file.")
    query_end: float = Field(0, description="Where it ends.")
    phrase: str | None = Field(None, description="Of phrases searched for together, which one.")
    same_recording: bool = Field(False, description=_SAME_RECORDING)
    cents: float | None = Field(None, description=_CENTS)
    bar: int | None = Field(None, description="In a score, the bar in which it starts.")
    last_bar: int | None = None
    verdict: Verdict = Field(description="On its song.")
    is_long_shot: bool = Field(description="True if this place is hardly worth a look.")


class Passage(BaseModel):
    query_start: float = Field(description="In the song that was asked about.")
    query_end: float
    start: float = Field(description="In the related song.")
    end: float
    part: str = Field(description='What was followed: "lead", "bass" or "mix".')
    transpose: int = Field(description="The first song's pitch minus the related one's.")
    tempo: float = Field(description="The first song's speed over the related one's.")
    confidence: float
    same_recording: bool = Field(False, description=_SAME_RECORDING)
    cents: float | None = Field(None, description=_CENTS)
    repeats: int = Field(1, description="How often a sample is looped.")


class RelatedSong(BaseModel):
    song: Song
    confidence: float
    confident: bool = Field(description="False if the song is a guess.")
    verdict: Verdict
    passages: list[Passage]


class Track(BaseModel):
    """A row of a track list, in seconds of the recording. All else is null if `song` is."""

    song: Song | None
    title: str | None = Field(description="The song's, or its track's if it has a cue sheet.")
    artist: str | None
    start: float
    end: float
    confidence: float | None
    same_recording: bool = Field(description=_SAME_RECORDING)
    transpose: int | None = Field(description="The recording's pitch minus the song's.")
    tempo: float | None = Field(description="The recording's speed over the song's.")


class Search(BaseModel):
    id: str
    name: str = Field(description="Of the file, song or notes that the phrase is from.")
    names: list[str] = Field(description="Of each phrase, as the hits call them.")
    understood: str | None = Field(description="For typed notes, how they were read.")
    duration: float = Field(description="The length of the first one's whole source.")
    summary: str = Field(description=_SUMMARY)
    is_provisional: bool = Field(description=_PROVISIONAL)
    query: Query = Field(description="What was asked. A live search's recording is its `phrase`.")
    hits: list[Hit] = Field(description="Best first. Other routes count them from 0.")
    related: list[RelatedSong] | None = Field(description="Best first, if these were asked for.")
    tracks: list[Track] | None = Field(description="In order of time, if these were asked for.")


class RecentSearch(BaseModel):
    id: str
    name: str
    time: float = Field(description="When it was made, in seconds since 1970.")
    query: Query
    is_related: bool = Field(description="True if it asked for related songs.")
    is_tracklist: bool = Field(description="True if it asked for a track list.")
    summary: str = Field(description=_SUMMARY)
    is_provisional: bool = Field(description=_PROVISIONAL)
    found: Song | None = Field(description="The likeliest song, unless that is a guess.")


class Note(BaseModel):
    start: float
    end: float
    pitch: int

    @classmethod
    def of(cls, note: notes.Note, delay: float = 0) -> Self:
        return cls(start=note.start + delay, end=note.end + delay, pitch=note.pitch)


class Version(BaseModel):
    song: Song
    kind: str = Field(description='Its closest tie: "identical", "recording" or "composition".')
    confidence: float


class Group(BaseModel):
    songs: list[Version]


class Occurrence(BaseModel):
    song: Song
    start: float
    end: float
    transpose: int = Field(description="The theme's pitch minus the song's.")
    tempo: float = Field(description="The theme's speed over the song's.")
    confidence: float


class Theme(BaseModel):
    name: str
    confidence: float
    part: str = Field(description='"lead", "bass" or "mix".')
    notes: list[Note] = Field(description="From time 0, as at the first of its places.")
    places: list[Occurrence]


class Heard(BaseModel):
    notes: list[Note] = Field(description="At their seconds in the phrase's file.")
    advice: list[str] = Field(description="Sentences for people, the likeliest to help first.")


class Live(BaseModel):
    id: str
    seconds: float = Field(description="How much sound it has heard.")
    is_sure: bool = Field(description="True if more sound would not help.")
    is_done: bool = Field(description="True once it is sure or has heard 30 s. Then finish it.")
    hits: list[Hit] = Field(description="The answer so far.")
    notes: list[Note] = Field(description="Those heard in the last 8 s, on the recording's clock.")


class Spectrogram(BaseModel):
    """The times and pitches are those of its outer edges."""

    start: float
    end: float
    low_pitch: float
    high_pitch: float
    levels: list[list[int]] = Field(description="0 to 255, a row for each bin from the lowest.")


class Curve(BaseModel):
    """`values[i]` is the correlation if the phrase began at `start + i * step`."""

    start: float
    step: float
    values: list[float]
    threshold: float = Field(description="The paper's: mean + 4 standard deviations of `values`.")


class Explanation(BaseModel):
    spectrogram: Spectrogram
    notes: list[Note] = Field(description="The phrase's notes, aligned with the song.")
    curve: Curve
