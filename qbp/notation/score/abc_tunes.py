"""Choose a tune or a voice of an ABC file, and play its bars in order."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

from qbp.errors import AudioError
from qbp.notation.notes import Score
from qbp.notation.score.abc_bars import Section, read_sections
from qbp.notation.score.abc_voices import Tune, Voice, check_size, split_tunes
from qbp.notation.score.bar_order import playing_order
from qbp.notation.score.timing import Bar, check_passes, sounded
from qbp.text.encodings import decode
from qbp.text.paths import file_of, in_book

MAX_ABC_BYTES = 8_000_000
# Anything else in that field is a remark, such as "P:Play twice".
_SECTION_ORDER = re.compile(r"P:([A-Z\d(). ]{1,80})")
_COUNTED = re.compile(r"(?:([A-Z])|\(([A-Z]*)\)(?=\d))(\d+)|\(([A-Z]*)\)")
_MOST_SECTIONS = 200


def read_abc(path: Path, track: int | None) -> tuple[Score, list[str]]:
    """The first tune, the one that `path` names or one track, and the names of the tracks.

    The tracks are the voices of every tune in turn.
    """
    listed = tunes_of(book := file_of(path))
    if book != path and path not in listed:
        raise AudioError("is not among the tunes of its book. Check the number in its X: line.")
    tunes = list(listed.values()) if book == path else [listed[path]]
    tracks = [(tune, number) for tune in tunes for number in range(len(tune.voices))]
    names = [_track_name(tune, tune.voices[n], len(tunes) > 1) for tune, n in tracks]
    if track is None:
        if len(tunes) > 1:
            _tell_of_other_tunes(tunes[0].title, len(tunes))
        return play(tunes[0], None), names
    return play(*tracks[track]) if 0 <= track < len(tracks) else Score(()), names


def tunes_of(book: Path) -> Mapping[Path, Tune]:
    """Each goes by its X: number, or else its position. A second "12" is "12-2"."""
    with book.open("rb") as file:
        content = file.read(MAX_ABC_BYTES + 1)
    if len(content) > MAX_ABC_BYTES:
        raise AudioError(
            f"is larger than the {MAX_ABC_BYTES // 10**6} MB that an ABC file can be. "
            "Split it into smaller files."
        )
    return _labelled(book, _Content(content))


class _Content(bytes):
    """Quick to hash, since a book is looked up once for each of its tunes."""

    def __hash__(self) -> int:
        return len(self)


@lru_cache(maxsize=2)
def _labelled(book: Path, content: bytes) -> dict[Path, Tune]:
    if not (tunes := split_tunes(decode(bytes(content)))):
        raise AudioError("holds no ABC tune. Write a header such as X:1 and K:G, then the notes.")
    labelled, counts = {}, Counter[int]()
    for position, tune in enumerate(tunes, start=1):
        written = re.match(r"[0-9]{1,9}", tune.field("X"))
        counts[number := int(written[0]) if written else position] += 1
        labelled[in_book(book, f"{number}-{counts[number]}".removesuffix("-1"))] = tune
    return labelled


def _track_name(tune: Tune, voice: Voice, among_tunes: bool) -> str:
    if len(tune.voices) == 1:
        return tune.title
    return f"{tune.title[:60]}: {voice.name}" if among_tunes else voice.name


@lru_cache(maxsize=64)  # A plot reads the file again.
def _tell_of_other_tunes(title: str, n_tunes: int) -> None:
    logging.getLogger("qbp").warning(
        "Taking %r, the first of %d tunes in its file. --track chooses another.", title, n_tunes
    )


def play(tune: Tune, wanted: int | None = None) -> Score:
    """All of its voices, or one."""
    header, n_characters = tune.shared + tune.header, 0
    for voice in tune.voices:
        check_size(n_characters := n_characters + sum(map(len, header + voice.lines)))
    order = _section_order(tune.header)
    # Every voice is read, since any of them may set the tempo.
    voices = (read_sections(header, voice.lines, n) for n, voice in enumerate(tune.voices))
    played = sounded((_bars_as_played(sections, order) for sections in voices), wanted)
    return played._replace(title=tune.title or None, composer=tune.field("C") or None)


def _section_order(header: list[str]) -> str:
    """`P:(AB)2C` in the header gives "ABABC"."""

    def write_out(counted: re.Match[str]) -> str:
        check_passes(times := int(counted[3] or 1))
        return (counted[1] or counted[2] or counted[4] or "") * times

    fields = filter(None, map(_SECTION_ORDER.fullmatch, header))
    order = next((re.sub("[. ]", "", field[1]) for field in fields), "")
    while _COUNTED.search(order):
        order = _COUNTED.sub(write_out, order, count=1)
        if len(order) > _MOST_SECTIONS:
            raise AudioError(f"plays over {_MOST_SECTIONS} sections. Shorten its P: line.")
    return order


def _bars_as_played(sections: list[Section], order: str) -> Iterator[Bar]:
    named = {section.name: section for section in sections[1:]}
    if order and set(order) <= named.keys():
        sections = [sections[0], *(named[name] for name in order)]
    else:
        bars = [bar for section in sections for bar in section.bars]
        sections = [Section("", bars, [signs for section in sections for signs in section.signs])]
    distinct = {section.name: section for section in sections}
    orders = {name: playing_order(section.signs) for name, section in distinct.items()}
    for section in sections:
        yield from (section.bars[n] for n in orders[section.name])
