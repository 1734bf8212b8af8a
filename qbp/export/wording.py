"""A hit in a few words, for tables, labels and plots."""

from __future__ import annotations

import re
from pathlib import Path

from qbp.results import Hit, Occurrence, Passage, RelatedSong, Track, Version
from qbp.text.times import format_time


def one_line(text: str) -> str:
    """Without the tabs, line breaks and undecodable bytes that would break a file's format."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", text)


def song_name(path: Path, title: str | None, artist: str | None) -> str:
    return " - ".join(filter(None, [artist, title or path.stem]))


def song_title(hit: Hit | RelatedSong | Version | Occurrence) -> str:
    return one_line(song_name(hit.song, hit.title, hit.artist))


def track_name(track: Track) -> str:
    return one_line(song_name(track.song, track.title, track.artist)) if track.song else "unknown"


def place_in_album(hit: Hit) -> str | None:
    """Such as "1:23.4 into track 3, Artist - Title", if a cue sheet says so."""
    if hit.start_in_track is None:
        return None
    name = " - ".join(filter(None, [hit.track_artist, hit.track_title]))
    place = f"{format_time(hit.start_in_track)} into track {hit.track_number}"
    return f"{place}, {name}" if name else place


def bars_of(hit: Hit) -> str | None:
    """Such as "bars 5 to 8", in a score."""
    if hit.bar is None or hit.last_bar is None:
        return None
    if hit.last_bar < hit.bar:
        return f"bar {hit.bar}, and back to bar {hit.last_bar}"
    return f"bar {hit.bar}" if hit.bar == hit.last_bar else f"bars {hit.bar} to {hit.last_bar}"


def part_that_fits(hit: Hit) -> str | None:
    """Such as "0:02.0 to 0:05.5 of the phrase", if the rest of it does not fit."""
    if not hit.partial:
        return None
    return f"{format_time(hit.query_start)} to {format_time(hit.query_end)} of the phrase"


def sameness(found: Hit | Passage) -> str | None:
    """Such as "the same recording, at 1.06 times the speed and 101 cents higher"."""
    if found.cents is None:
        return None
    changes = []
    if abs(found.tempo - 1) >= 0.005:
        changes.append(f"at {found.tempo:.2f} times the speed")
    if abs(found.cents) >= 10:  # Less cannot be measured.
        changes.append(f"{abs(found.cents):.0f} cents {'higher' if found.cents > 0 else 'lower'}")
    repeats = found.repeats if isinstance(found, Passage) else 1
    looped = f"looped {repeats} times" if repeats > 1 else ""
    return ", ".join(filter(None, ["the same recording", " and ".join(changes), looped]))


def scores_left_out(number: int) -> str:
    files = "1 score or MIDI file was" if number == 1 else f"{number:,} scores or MIDI files were"
    return f"{files} left out, as the folder holds recordings. --scores takes them too."


def signed(semitones: int) -> str:
    return f"{semitones:+}" if semitones else "0"


def describe(hit: Hit) -> str:
    facts = [] if hit.confident else ["guess"]
    if hit.confidence is not None:
        facts.append(f"{hit.confidence:.0%}")
    facts.append(sameness(hit) or f"transpose {signed(hit.transpose)}, tempo {hit.tempo:.2f}")
    return ", ".join(filter(None, [*facts, bars_of(hit), part_that_fits(hit)]))
