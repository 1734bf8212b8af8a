"""Play a MIDI file's tracks, and give what each of their channels sounds."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qbp.errors import AudioError
from qbp.notation.midi.controls import Channel, Setting
from qbp.notation.midi.file import Message, Track
from qbp.notation.midi.keys import pair_notes
from qbp.notation.notes import Note

# A bend is another note only if it goes this far and stays this long. Vibrato does neither.
_NEW_NOTE_SEMITONES, _NEW_NOTE_S = 0.7, 0.08
# Each part goes through the messages that it shares with others.
_MOST_SHARED_MESSAGES = 2_000_000

_Timed = tuple[float, Message]


class Part(NamedTuple):
    """The pitched notes of one channel, from 1, in one track, and its first note's program."""

    track: int
    channel: int
    program: int | None
    notes: list[Note]


def play(tracks: Sequence[Track]) -> Iterator[Part]:
    """Tracks that share a channel were most likely played by different instruments.

    So a part heeds its own controllers, and those of tracks with no notes on its channel.
    """
    exclusive: list[_Timed] = []
    by_part: dict[tuple[int, int], list[_Timed]] = defaultdict(list)
    for number, track in enumerate(tracks):
        for time, message in track.messages:
            if isinstance(message, bytes):
                exclusive.append((time, message))
            elif hasattr(message, "channel"):
                by_part[number, message.channel].append((time, message))
    keys = {part: pair_notes(messages) for part, messages in by_part.items()}
    shared: dict[int, list[_Timed]] = defaultdict(list)
    for (number, channel), messages in by_part.items():
        if not keys[number, channel]:
            shared[channel] += messages
    if sum(len(exclusive) + len(shared[channel]) for _, channel in keys) > _MOST_SHARED_MESSAGES:
        raise AudioError("has too many tracks and controllers. Export just the phrase.")
    for (number, channel), pressed in sorted(keys.items()):
        if pressed:
            history = _History(channel, [*exclusive, *shared[channel], *by_part[number, channel]])
            if notes := sorted(note for key in pressed for note in _sounded(key, history)):
                yield Part(number, channel + 1, history.at(notes[0].start).program, notes)


class _History:
    """A channel's setting over time."""

    def __init__(self, number: int, messages: list[_Timed]) -> None:
        channel = Channel(number)
        self._times, self._settings = [-math.inf], [channel.setting]
        for time, message in sorted(messages, key=lambda timed: timed[0]):
            channel.receive(message)
            if (setting := channel.setting) != self._settings[-1]:
                self._times.append(time)
                self._settings.append(setting)

    def at(self, time: float) -> Setting:
        return self._settings[bisect_right(self._times, time) - 1]

    def during(self, start: float, end: float) -> list[tuple[float, Setting]]:
        changes = slice(bisect_right(self._times, start), bisect_left(self._times, end))
        later = zip(self._times[changes], self._settings[changes], strict=True)
        return [(start, self.at(start)), *later]


def _sounded(key: Note, history: _History) -> list[Note]:
    """A note for each pitch that the key rests on. A glide belongs to the note that it leads to."""
    settings = history.during(key.start, key.end)
    if settings[0][1].is_drums or all(setting.is_muted for _, setting in settings):
        return []
    steps: list[tuple[float, int]] = []
    for time, setting in settings:
        if not steps or abs(setting.shift - steps[-1][1]) > _NEW_NOTE_SEMITONES:
            steps.append((time, math.floor(setting.shift + 0.5)))
    ends = [*(time for time, _ in steps[1:]), key.end]
    stays = [(end - start, end, shift) for (start, shift), end in zip(steps, ends, strict=True)]
    notes: list[Note] = []
    for _, end, shift in [stay for stay in stays if stay[0] >= _NEW_NOTE_S] or [max(stays)]:
        pitch = min(max(key.pitch + shift, 0), 127)
        start = notes[-1].end if notes else key.start
        if notes and notes[-1].pitch == pitch:
            start = notes.pop().start
        notes.append(Note(start, end, pitch, key.velocity))
    return [*notes[:-1], notes[-1]._replace(end=key.end)]
