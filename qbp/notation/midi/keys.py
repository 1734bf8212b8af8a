"""Pair one part's note-ons with its note-offs, however loosely the sequencer wrote them."""

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

import mido

from qbp.notation.notes import Note

# All sound off, all notes off, and the changes of mode that imply it.
_ALL_OFF = (120, 123, 124, 125, 126, 127)
# The same message again within this time is an echo, as from a MIDI loop.
_ECHO_S = 0.02
# A shorter note is a trigger, whose instrument decides how long it rings.
_TRIGGER_S = 0.005
_RINGING_S = 0.5
# In a part with a smaller share of such notes, they are keys that were only brushed.
_FEWEST_TRIGGERS = 0.1

# A time and a velocity, which is 0 for a release.
_Touch = tuple[float, int]


def pair_notes(messages: Iterable[tuple[float, mido.Message]]) -> list[Note]:
    """The keys as they were held, in order of time."""
    notes = sorted(note for key in _touches(messages).items() for note in _pair(*key))
    n_triggers = sum(note.end - note.start < _TRIGGER_S for note in notes)
    if n_triggers < _FEWEST_TRIGGERS * len(notes):
        return [note for note in notes if note.end > note.start]
    starts = [note.start for note in notes]
    for position, note in enumerate(notes):
        if note.end - note.start < _TRIGGER_S:  # It rings until the next note.
            later = bisect_right(starts, note.start + _ECHO_S)
            notes[position] = note._replace(
                end=min([note.start + _RINGING_S, *starts[later : later + 1]])
            )
    return notes


def _touches(messages: Iterable[tuple[float, mido.Message]]) -> dict[int, list[_Touch]]:
    by_key: dict[int, list[_Touch]] = defaultdict(list)
    for time, message in messages:
        if message.type in ("note_on", "note_off"):
            velocity = message.velocity if message.type == "note_on" else 0
            touches = by_key[message.note]
            last_time, last_velocity = touches[-1] if touches else (-1.0, 0)
            if time - last_time >= _ECHO_S or bool(velocity) != bool(last_velocity):
                touches.append((time, velocity))
        elif message.type == "control_change" and message.control in _ALL_OFF:
            for touches in by_key.values():
                if touches[-1][1] and touches[-1][0] < time:
                    touches.append((time, 0))
    return by_key


def _pair(pitch: int, touches: list[_Touch]) -> Iterator[Note]:
    """Programs often strike a repeated note before they release the last one."""
    pairs = list(zip(touches[::2], touches[1::2], strict=False))
    if 2 * len(pairs) == len(touches) and all(off == (on[0], 0) for off, on in pairs):
        touches = [touch for off, on in pairs for touch in (on, off)]  # Triggers, sorted off first.
    # Only if each strike has its release do they pair in order. Otherwise every later note would
    # be further out of step.
    is_balanced = 2 * sum(not velocity for _, velocity in touches) == len(touches)
    held: deque[_Touch] = deque()
    struck_again = -1.0
    for time, velocity in touches:
        if velocity:
            if held and not is_balanced:
                start, former_velocity = held.pop()
                yield Note(start, min(time, start + _RINGING_S), pitch, former_velocity)
                struck_again = time
            held.append((time, velocity))
        elif held and time - struck_again > _ECHO_S:
            start, velocity = held.popleft()
            yield Note(start, held[0][0] if held else time, pitch, velocity)
    for start, velocity in held:
        yield Note(start, start + _RINGING_S, pitch, velocity)
