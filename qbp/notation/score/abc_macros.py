"""Write out an ABC tune's macros (`m:`) and its own symbols (`U:`)."""

import re
from collections.abc import Iterable, Iterator

from qbp.errors import AudioError
from qbp.notation.score.abc_voices import FIELD, NOT_NOTES, check_size, octave_of

_MOST_MACROS = 100
_DEFINITION = re.compile(r"[mU]:\s*([^=\s]{1,31})\s*=(.*)")
_LETTERS = "CDEFGAB"
# In a macro that transposes, n is the note, and its neighbours in the alphabet are its neighbours.
_RELATIVE = re.compile(rf"{NOT_NOTES}|(?P<letter>[h-w])")
_ANY_NOTE = r"((?:\^\^?|__?|=)?)([A-Ga-g][,']{0,6})"


def expanded(header: Iterable[str], lines: Iterable[str]) -> Iterator[str]:
    """The `lines`, in which no macro's replacement is searched for macros again."""
    macros: dict[str, str] = {}
    n_characters = 0

    def write_out(found: re.Match[str]) -> str:
        nonlocal n_characters
        if not found.lastgroup:
            return found[0]
        target = targets[int(found.lastgroup[1:])]
        check_size(n_characters := n_characters + len(macros[target]) + 1)
        note = re.fullmatch(_pattern(target), found[0]) if "n" in target else None
        return _transposed(macros[target], *note.groups()) if note else macros[target]

    for line in header:
        _define(line, macros)
    targets: list[str] = []
    for line in lines:
        if FIELD.match(line) or not macros:
            _define(line, macros)
            yield line
            continue
        if len(targets) != len(macros):
            targets = sorted(macros, key=lambda target: ("n" in target, -len(target)))
            each = (rf"(?P<m{n}>{_pattern(t)}{_end(t)})" for n, t in enumerate(targets))
            pattern = re.compile("|".join([NOT_NOTES, *each]))
        yield pattern.sub(write_out, line)


def _define(line: str, macros: dict[str, str]) -> None:
    if found := _DEFINITION.match(line):
        macros[found[1]] = found[2].strip()
        if len(macros) > _MOST_MACROS:
            raise AudioError(f"defines over {_MOST_MACROS} macros. Keep those that the tune uses.")


def _pattern(target: str) -> str:
    return re.escape(target).replace("n", _ANY_NOTE, 1)


def _end(target: str) -> str:
    """`~G` does not stand for the start of `~G2` or `~G,`."""
    return r"(?![\d/,'])" if target[-1] in "ABCDEFGabcdefgn,'/0123456789" else ""


def _transposed(replacement: str, sign: str, note: str) -> str:
    degree = 7 * octave_of(note) + _LETTERS.index(note[0].upper())

    def spelt(found: re.Match[str]) -> str:
        if not (letter := found["letter"]):
            return found[0]
        octaves, step = divmod(degree + ord(letter) - ord("n"), 7)
        name = _LETTERS[step].lower() if octaves > 0 else _LETTERS[step]
        return sign * (letter == "n") + name + "'" * (octaves - 1) + "," * -octaves

    return _RELATIVE.sub(spelt, replacement)
