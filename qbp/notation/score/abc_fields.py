"""What an ABC voice's fields, such as `K:` and `L:`, mean for the notes that follow them."""

import re
from dataclasses import dataclass, field

from qbp.errors import AudioError
from qbp.notation.score.timing import bar_length

ALTERATIONS = {"^^": 2, "^": 1, "=": 0, "_": -1, "__": -2}

_FIFTHS = "FCGDAEB"
# How many more sharps each has than the major key on its tonic.
_MODES = dict(lyd=1, maj=0, ion=0, mix=-1, dor=-2, min=-3, aeo=-3, phr=-4, loc=-5, m=-3)  # noqa: C408
_GERMAN_TONICS = {"H": "B", "Es": "Eb", "As": "Ab", "Des": "Db", "Fis": "F#", "Cis": "C#"}
_TONIC = re.compile(rf"([A-G])([#b]?)\s*({'|'.join(_MODES)})?[a-z]*(?![a-z=+-])", re.I | re.A)
_CLEF = re.compile(r"\b(?:treble|alto|tenor|bass)\d?([+-]8)?(?![\w=])")
_ADDED_TO_KEY = re.compile(r"(?<![a-z]{2})(\^\^?|__?|(?<![a-z])=|(?<=[\^_=][a-g])=)([a-gA-G])")
_SHIFTS = {
    "transpose": (re.compile(r"^[KV]:.*\b(?:transpose|t)=([+-]?\d+)"), 1),
    "midi": (re.compile(r"^I:\s*MIDI[ =]+transpose\s+([+-]?\d+)"), 1),
    "octave": (re.compile(r"^[KV]:.*\boctave=([+-]?\d+)"), 12),
}
_DRUMS = re.compile(r"^[KV]:.*\bperc\b|^I:\s*MIDI[ =]+channel\s+10\b")
_METER = re.compile(r"\(?(\d+(?:\+\d+)*)\)?/([1-9]\d{0,3})")
_METER_SIGNS = {"C": (4, 4), "C|": (2, 2)}
_OLD_TEMPO = re.compile(r"^[CL](\d?)\s*=\s*(\d{1,9})")
_BEAT_SIGNS = {"♩.": "3/8", "♩": "1/4", "♪": "1/8"}
_LONGEST_FIELD = 200


@dataclass
class Fields:
    """Lengths are quarter notes. `key` gives the semitones by which it alters each letter."""

    key: dict[str, int] = field(default_factory=dict)
    meter: tuple[int, int] = (4, 4)
    unit: float | None = None
    new_tempo: float | None = None
    shifts: dict[str, int] = field(default_factory=dict)
    is_drums: bool = False
    accidentals_reach: str = "pitch"

    @property
    def unit_length(self) -> float:
        return self.unit or (0.25 if self.meter[0] / self.meter[1] < 0.75 else 0.5)

    def read(self, line: str) -> None:
        line = re.sub(r'"[^"]*"', "", line)[:_LONGEST_FIELD]
        name, value = line[0], line[2:].strip()
        if name == "K":
            self._read_key(value)
        elif name == "M":
            self._read_meter("".join(value.split()))
        elif name == "L":
            self._read_unit(value)
        elif name == "Q":
            self._read_tempo(value)
        elif name == "I" and value.startswith("propagate-accidentals"):
            self.accidentals_reach = value.split()[-1]
        self.is_drums |= bool(_DRUMS.search(line))
        for kind, (pattern, semitones) in _SHIFTS.items():
            if found := pattern.search(line):
                self.shifts[kind] = semitones * int(found[1])
        if name in "KV" and (clef := _CLEF.search(value)):
            self.shifts["clef"] = {"+8": 12, "-8": -12}.get(clef[1], 0)

    def _read_key(self, value: str) -> None:
        value = _CLEF.sub("", value.replace("♯", "#").replace("♭", "b")).strip()
        value = _GERMAN_TONICS.get(value, value)
        if value.startswith(("HP", "Hp")):  # The pipes sound these whether printed or not.
            self.key = {"F": 1, "C": 1}
        elif value.lower().startswith("none"):
            self.key = {}
        elif tonic := _TONIC.match(value):
            sharps = _FIFTHS.index(tonic[1].upper()) - 1 + _MODES[(tonic[3] or "maj").lower()]
            sharps += {"#": 7, "b": -7}.get(tonic[2].lower(), 0)
            signature = {letter: (sharps - n + 6) // 7 for n, letter in enumerate(_FIFTHS)}
            self.key = {} if "exp" in value else signature
            value = value[tonic.end() :]
        elif value and not re.match(r"\w+=|perc|[\^_=]", value):
            raise AudioError(f'has the key "K:{value[:20]}". Write one such as K:G or K:Bbm.')
        for sign, letter in _ADDED_TO_KEY.findall(value):
            self.key[letter.upper()] = ALTERATIONS[sign]

    def _read_meter(self, value: str) -> None:
        if found := _METER.match(value):
            self.meter = sum(map(int, found[1].split("+"))), int(found[2])
            bar_length(*self.meter)
        else:
            self.meter = _METER_SIGNS.get(value, (4, 4))

    def _read_unit(self, value: str) -> None:
        if not (found := re.match(r"([1-9]\d{0,3})\s*(?:/\s*([1-9]\d{0,3}))?", value)):
            raise AudioError(f'has the note length "L:{value[:20]}". Write one such as L:1/8.')
        self.unit = 4 * int(found[1]) / int(found[2] or 1)

    def _read_tempo(self, value: str) -> None:
        """A bare number counts quarter notes, as players take it, and words alone set nothing."""
        if old := _OLD_TEMPO.match(value):
            self.new_tempo = int(old[2]) * int(old[1] or 1) * self.unit_length
            return
        for sign, beat in _BEAT_SIGNS.items():
            value = value.replace(sign, beat)
        left, _, right = value.rpartition("=")
        beats = sum(4 * int(n) / int(d) for n, d in re.findall(r"(\d{1,3})/([1-9]\d{0,2})", left))
        if count := re.search(r"(?<![\d/])\d{1,9}(\.\d+)?(?![\d/])", right):
            self.new_tempo = float(count[0]) * (beats or 1)
