"""Split an ABC file into tunes, and those into voices."""

import html
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from qbp.errors import AudioError

FIELD = re.compile(r"[A-Za-z+]:(?![|:])")
NOT_NOTES = r'"[^"]*"|![^!|]*!|\+[^+|\s]*\+|\[[A-Za-z]:[^\[\]]*\]'
MAX_TUNE_CHARACTERS = 100_000

_NOT_NOTES = re.compile(NOT_NOTES)
_LETTER, _NO_SYMBOL = re.compile(r"[^\W\d_]"), re.compile(r"[^\W\d_A-Za-guvx-z]")
_SHARED_FIELDS, _MOST_SHARED = ("L:", "M:", "Q:", "I:", "m:", "U:"), 120
_COMMENT = re.compile(r"(?<!\\)%.*")
_VOICE = re.compile(r"\[V:([^\[\]]*)\]")
_MIDI_VOICE = re.compile(r"^I:MIDI\s+(transpose|channel)\b")
_ACCENTS = dict(zip("`'^~\"cv", "\u0300\u0301\u0302\u0303\u0308\u0327\u030c", strict=True))
_ACCENTED = re.compile(rf"\\([{''.join(_ACCENTS)}])([A-Za-z])")
_LIGATURES = {"ss": "ß", "aa": "å", "AA": "Å", "ae": "æ", "AE": "Æ", "/o": "ø", "/O": "Ø", "%": "%"}
_LIGATURE = re.compile(rf"\\({'|'.join(_LIGATURES)})")
_NAME = re.compile(r'\b(?:name|nm)=(?:"([^"]*)"|(\S+))')


@dataclass
class Voice:
    """`lines` are its body. Its `V:` fields are among them, for their clefs and transpositions."""

    name: str
    lines: list[str] = field(default_factory=list)
    has_music: bool = False
    section: str = ""


@dataclass
class Tune:
    """`shared` are the file's fields, which hold unless its own `header` says otherwise."""

    title: str
    shared: list[str]
    header: list[str]
    voices: list[Voice]

    def field(self, name: str) -> str:
        """The first in its header, as plain text."""
        return _text_of(name, self.header)


def check_size(n_characters: int) -> None:
    if n_characters > MAX_TUNE_CHARACTERS:
        raise AudioError(
            f"has a tune of over {MAX_TUNE_CHARACTERS:,} characters. Copy out just the phrase."
        )


def octave_of(note: str) -> int:
    """Above middle C's, for a note such as `c'` or `G,`."""
    return note[0].islower() + note.count("'") - note.count(",")


def split_tunes(text: str) -> list[Tune]:
    """The tunes that hold any music. The fields before the first tune belong to them all."""
    blocks: list[list[str]] = [[]]
    for line in _lines(text):
        if line.startswith("X:"):
            blocks.append([])
        blocks[-1].append(line)
    shared = []
    if len(blocks) > 1 and not ({"K:"} <= _names(blocks[0]) and any(map(_has_bars, blocks[0]))):
        shared = [line for line in blocks.pop(0) if line.startswith(_SHARED_FIELDS)][-_MOST_SHARED:]
    tunes = (_tune(shared, lines) for block in blocks for lines in _unnumbered_tunes(block))
    return [tune for tune in tunes if tune.voices]


def _lines(text: str) -> Iterator[str]:
    """Without comments and typeset text. A directive becomes an `I:` field."""
    in_text = False
    for line in map(str.strip, text.splitlines()):
        if line.startswith(("%%begintext", "%%endtext", "X:")):
            in_text = line.startswith("%%begin")
        kept = _COMMENT.sub("", f"I:{line[2:]}" if line.startswith("%%") else line).strip()
        if (kept or not line) and not in_text:
            yield kept


def _unnumbered_tunes(block: list[str]) -> Iterator[list[str]]:
    """Without its `X:`, a further tune shows by the header that follows some music."""
    first, gap, has_music = 0, 0, False
    is_numbered = "X:" in _names(block[:1])
    for n, line in enumerate(block):
        if not line or FIELD.match(line) or _is_prose(line):
            continue
        between = block[gap:n]
        blank = between.index("") if "" in between else 0
        names = _names(between[blank:])
        has_title = "T:" in names and ("" in between or ("K:" in names and not is_numbered))
        if has_music and (
            has_title or ("" in between and {"K:", "M:"} <= names and not is_numbered)
        ):
            yield block[first : gap + blank]
            first = gap + blank
        gap, has_music = n + 1, True
    yield block[first:]


def _names(lines: list[str]) -> set[str]:
    return {line[:2] for line in lines}


def _is_prose(line: str, most_share: float = 0.25) -> bool:
    """Words have letters that are neither notes nor usual ornaments."""
    bare = _NOT_NOTES.sub("", line)
    return len(_NO_SYMBOL.findall(bare)) > most_share * len(_LETTER.findall(bare))


def _has_bars(line: str) -> bool:
    return "|" in line and not FIELD.match(line) and not _is_prose(line, most_share=0)


def _tune(shared: list[str], lines: list[str]) -> Tune:
    """The header ends with its key, or else where the music begins."""
    ends = (n + line.startswith("K:") for n, line in enumerate(lines) if _ends_header(line))
    music = (n for n, line in enumerate(lines) if line and not FIELD.match(line))
    end = next(ends, None) or (next(music, 0) if _names(lines) & {"X:", "M:", "L:"} else 0)
    header = [line for line in lines[:end] if FIELD.match(line)]
    voices: dict[str, Voice] = {}

    def enter(description: str) -> Voice:
        label = "".join(description.split()[:1])
        voice = voices.setdefault(label, Voice(f"voice {label}" if label else ""))
        if name := _NAME.search(description[:200]):
            voice.name = name[1] or name[2] or voice.name
        voice.lines.append(f"V:{description}")
        return voice

    common, declared = [], None
    for line in header:
        if line.startswith("V:"):
            declared = enter(line[2:])
        elif declared and _MIDI_VOICE.match(line):
            declared.lines.append(line)
        else:
            common.append(line)
    current, section = next(iter(voices.values()), None), ""
    for line in _until_free_text(lines[end:]):
        if line.startswith("V:"):
            current = enter(line[2:])
        elif line.startswith("P:"):  # It is written once, and holds for every voice.
            section = line
        elif FIELD.match(line):
            (current.lines if current else common).append(line)
        else:
            for position, piece in enumerate(_VOICE.split(line)):
                if position % 2:
                    current = enter(piece)
                elif piece.strip():
                    current = current or enter("1")
                    current.lines += [piece] if current.section == section else [section, piece]
                    current.has_music, current.section = True, section
    playing = [voice for voice in voices.values() if voice.has_music]
    return Tune(_text_of("T", header), shared, common, playing)


def _text_of(name: str, header: list[str]) -> str:
    """ABC spells accents as TeX does, as in `S\\'i Bheag`, or as HTML does."""
    text = next((line[2:].strip() for line in header if line.startswith(f"{name}:")), "")
    text = _ACCENTED.sub(lambda found: found[2] + _ACCENTS[found[1]], text)
    text = _LIGATURE.sub(lambda found: _LIGATURES[found[1]], text)
    return unicodedata.normalize("NFC", html.unescape(text))


def _ends_header(line: str) -> bool:
    return line.startswith("K:") or _has_bars(line)


def _until_free_text(body: list[str]) -> Iterator[str]:
    """A blank line ends a tune. Pasting adds such lines, so bars that follow one still count."""
    has_music = after_blank = False
    for line in body:
        if not line:
            after_blank = has_music
        elif FIELD.match(line):
            yield line
        elif after_blank and _is_prose(line, most_share=0):
            return
        elif "|" in line or not (after_blank or _is_prose(line)):
            has_music = True
            yield line
