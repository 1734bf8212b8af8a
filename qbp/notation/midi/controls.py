"""What a synthesizer remembers about a channel, by General MIDI and Roland's GS and Yamaha's XG."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import mido

from qbp.notation.midi.file import Message

DRUM_CHANNEL = 9

_BANK, _DATA, _VOLUME, _EXPRESSION, _FINE_DATA, _RESET_CONTROLLERS = 0, 6, 7, 11, 38, 121
_UNREGISTERED, _FINE_PARAMETER, _PARAMETER = (98, 99), 100, 101
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING = (0, 0), (0, 1), (0, 2)
_NO_PARAMETER = (127, 127)
_GM2_BANK_IS_DRUMS = {120: True, 121: False}
_XG_DRUM_BANKS = (126, 127)
_CENTRE = 64

_RESET = re.compile(rb"\x7e.\x09[\x01-\x03]|\x41.\x42\x12[\x40\0]\0\x7f", re.S)
_XG_ON = re.compile(rb"\x43.\x4c\0\0\x7e", re.S)
_MASTER_SHIFT = re.compile(
    rb"(?:\x7f.\x04\x04.|\x41.\x42\x12\x40\0\x05|\x43.\x4c\0\0\x06)(.)", re.S
)
_MASTER_FINE_TUNING = re.compile(rb"\x7f.\x04\x03.(.)", re.S)
_GS_PART = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])(.)(.)", re.S)
_XG_PART = re.compile(rb"\x43.\x4c\x08([\0-\x0f])(.)(.)", re.S)
# GS numbers its parts with the drums first.
_GS_CHANNELS = (DRUM_CHANNEL, *range(DRUM_CHANNEL), *range(DRUM_CHANNEL + 1, 16))
_GS_DRUMS, _GS_SHIFT, _XG_DRUMS, _XG_SHIFT = 0x15, 0x16, 0x07, 0x08


class Setting(NamedTuple):
    """How a channel sounds. `shift` is in semitones, from the wheel and all the tunings."""

    shift: float
    is_drums: bool
    is_muted: bool
    program: int | None


def _default_parameters() -> dict[tuple[int, int], tuple[int, int]]:
    return {_BEND_RANGE: (2, 0), _FINE_TUNING: (_CENTRE, 0), _COARSE_TUNING: (_CENTRE, 0)}


@dataclass
class _State:
    is_drums: bool
    is_xg: bool = False
    program: int | None = None
    bank: int | None = None
    wheel: float = 0.0
    volume: int = 100
    expression: int = 127
    part_shift: int = 0
    master_shift: int = 0
    master_tuning: float = 0.0
    selected: tuple[int, int] = _NO_PARAMETER
    parameters: dict[tuple[int, int], tuple[int, int]] = field(default_factory=_default_parameters)


class Channel:
    """`number` counts from 0. Give it its own messages, and every system-exclusive one."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._state = _State(is_drums=number == DRUM_CHANNEL)

    @property
    def setting(self) -> Setting:
        state = self._state
        semitones, cents = state.parameters[_BEND_RANGE]
        fine = state.parameters[_FINE_TUNING][0] / _CENTRE - 1 + state.master_tuning
        coarse = state.parameters[_COARSE_TUNING][0] - _CENTRE + state.part_shift
        shift = state.wheel * (semitones + cents / 100) + fine + coarse + state.master_shift
        return Setting(shift, state.is_drums, not state.volume * state.expression, state.program)

    def receive(self, message: Message) -> None:
        if isinstance(message, bytes):
            self._receive_exclusive(message)
        elif message.type == "pitchwheel":
            self._state.wheel = message.pitch / -mido.MIN_PITCHWHEEL
        elif message.type == "control_change":
            self._control(message.control, message.value)
        elif message.type == "program_change":
            self._choose_program(message.program)

    def _choose_program(self, program: int) -> None:
        state = self._state
        state.program = program
        if state.bank in _GM2_BANK_IS_DRUMS:
            state.is_drums = _GM2_BANK_IS_DRUMS[state.bank]
        elif state.is_xg and state.bank is not None and self._number != DRUM_CHANNEL:
            state.is_drums = state.bank in _XG_DRUM_BANKS

    def _control(self, control: int, value: int) -> None:
        state = self._state
        if control == _BANK:
            state.bank = value
        elif control == _VOLUME:
            state.volume = value
        elif control == _EXPRESSION:
            state.expression = value
        elif control == _PARAMETER:
            state.selected = value, state.selected[1]
        elif control == _FINE_PARAMETER:
            state.selected = state.selected[0], value
        elif control in _UNREGISTERED:
            state.selected = _NO_PARAMETER
        elif control == _DATA and state.selected in state.parameters:
            state.parameters[state.selected] = value, 0
        elif control == _FINE_DATA and state.selected in state.parameters:
            state.parameters[state.selected] = state.parameters[state.selected][0], value
        elif control == _RESET_CONTROLLERS:
            state.wheel, state.expression, state.selected = 0.0, 127, _NO_PARAMETER

    def _receive_exclusive(self, data: bytes) -> None:
        if (is_xg := bool(_XG_ON.match(data))) or _RESET.match(data):
            self._state = _State(is_drums=self._number == DRUM_CHANNEL, is_xg=is_xg)
        elif found := _MASTER_SHIFT.match(data):
            self._state.master_shift = ord(found[1]) - _CENTRE
        elif found := _MASTER_FINE_TUNING.match(data):
            self._state.master_tuning = ord(found[1]) / _CENTRE - 1
        elif (found := _GS_PART.match(data)) and _GS_CHANNELS[ord(found[1]) % 16] == self._number:
            self._set_part(ord(found[2]), ord(found[3]), _GS_DRUMS, _GS_SHIFT)
        elif (found := _XG_PART.match(data)) and ord(found[1]) == self._number:
            self._set_part(ord(found[2]), ord(found[3]), _XG_DRUMS, _XG_SHIFT)

    def _set_part(self, address: int, value: int, drums_address: int, shift_address: int) -> None:
        if address == drums_address:
            self._state.is_drums = bool(value)
        elif address == shift_address:
            self._state.part_shift = value - _CENTRE
