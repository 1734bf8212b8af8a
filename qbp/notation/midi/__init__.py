"""The notes of a standard MIDI file as they sound, with times in seconds."""

import re
from collections.abc import Sequence
from itertools import count, islice, takewhile
from pathlib import Path

from qbp.errors import AudioError
from qbp.notation.midi.file import Track, is_midi, read_tracks
from qbp.notation.midi.instruments import INSTRUMENTS
from qbp.notation.midi.keyswitches import without_keyswitches
from qbp.notation.midi.parts import Part, play
from qbp.notation.notes import Note, Score

__all__ = ["is_midi", "list_parts", "read_midi", "whole_midi"]

_MOST_BARS = 20_000
_NO_TITLE = re.compile(
    r"(untitled|track|tempo|conductor|control|seq(uence)?)[ _-]?(track|\d*)", re.I
)


def read_midi(
    path: Path, *, track: int | None = None, channel: int | None = None
) -> tuple[Note, ...]:
    """The pitched notes in order of time: all, or a track's (from 0) or a channel's (from 1)."""
    tracks, parts = _read_parts(path)
    chosen = [p for p in parts if track in (None, p.track) and channel in (None, p.channel)]
    if parts and not chosen:
        asked = {"track": track, "channel": channel}
        place = " and ".join(f"{name} {n}" for name, n in asked.items() if n is not None)
        choices = _choices(tracks, parts)
        if channel is None:  # The option is the one that was just used.
            choices = [
                choice.removeprefix("--track ") if "--channel" not in choice else choice
                for choice in choices
            ]
        raise AudioError(
            f"{path}: has no pitched notes in {place}. Choose from {', '.join(choices)}."
        )
    notes = sorted(note for part in chosen for note in part.notes)
    origin = tracks[track].start if track is not None and notes else 0.0
    return tuple(note._replace(start=note.start - origin, end=note.end - origin) for note in notes)


def whole_midi(path: Path) -> Score:
    """The first track's name is the title, unless that track is one of several that play."""
    tracks, parts = _read_parts(path)
    if not (notes := without_keyswitches(sorted(note for part in parts for note in part.notes))):
        return Score(())
    starts = takewhile(lambda start: start <= notes[-1].start, tracks[0].bar_starts())
    name, playing = tracks[0].name, {part.track for part in parts}
    is_title = name and (playing == {0} or 0 not in playing) and not _NO_TITLE.fullmatch(name)
    return Score(notes, list(zip(islice(starts, _MOST_BARS), count(1))), name if is_title else None)


def list_parts(path: Path) -> list[str]:
    """The options that choose each part, with its name and instrument."""
    return _choices(*_read_parts(path))


def _read_parts(path: Path) -> tuple[list[Track], list[Part]]:
    tracks = read_tracks(path)
    try:
        return tracks, list(play(tracks))
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from error


def _choices(tracks: Sequence[Track], parts: Sequence[Part]) -> list[str]:
    numbers = [part.track for part in parts]
    choices = []
    for part in parts:
        by_track, by_channel = f"--track {part.track}", f"--channel {part.channel}"
        name = tracks[part.track].name
        if len(tracks) == 1:  # Its name is the song's.
            options, name = by_channel, ""
        else:
            options = by_track if numbers.count(part.track) == 1 else f"{by_track} {by_channel}"
        instrument = "" if part.program is None else INSTRUMENTS[part.program]
        names = ", ".join(dict.fromkeys(filter(None, [name, instrument])))
        choices.append(f"{options} ({names})" if names else options)
    return choices
