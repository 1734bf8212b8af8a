"""Whatever our own readers are given ends in an answer or a clear refusal, with bounded work."""

import io
import math
import random
import re
import sys
import tracemalloc
from contextlib import contextmanager, suppress

import pytest

import qbp
from qbp.audio import flac
from qbp.audio.cue import parse_cue_sheet, within
from qbp.audio.reader import Reader
from qbp.notation.midi import read_midi
from qbp.notation.score import read_score
from qbp.notation.typed import as_understood, read_typed
from qbp.text.encodings import decode, decode_names
from tests.audio.test_cue_sheets import SHEET
from tests.notation.test_scores import (
    BAR_REST,
    CLOSE,
    OPEN,
    SEGNO,
    abc,
    ending,
    meter,
    musicxml,
    note,
    style,
    words,
    zipped,
)

N_TRIES, MOST_CALLS, MOST_BYTES = 150, 2_000_000, 200_000_000
ODD = ["0", "-1", "999", "100000", "9" * 5000, "1e999", "nan", "", "\0", "٣", "²", "/", "'" * 9]
FORWARD = "<sound tempo='60'/><forward><duration>1</duration></forward>"
XML = musicxml(
    [
        meter(3) + SEGNO + OPEN + note("C", 1, '<tie type="start"/>') + FORWARD,
        ending(1, note("D") + words("Fine") + CLOSE.replace("/>", ' times="3"/>')),
        ending(2, style("measure-repeat", "start", 1) + BAR_REST + words("D.S. al Fine")),
    ],
    [BAR_REST + "<backup><duration>2</duration></backup>" + note("E", 2, "<chord/>")],
)
ABC = abc(
    'P:A\nS|:(3:2:3C>D[E2G]-|1 ~G2 "Fine"Z2:|2 [Q:1/4=90][K:Bb]^c\'3/2&z!D.S.!|]\nP:B\n[V:2]O C//|',
    "Q:3/8=40\nP:(AB)2\nm:~n2=n/o/n\nV:1 transpose=-2\nK:D mix =c",
)
TYPED = [
    "Bb3:2 r F#/8. sol' ドーレ H fis",
    "1=D 5, 1 - 3_ #4' 0 2:2",
    "d :r |m :- s, t",
    r"\relative c'' { g4. c8~ c,16 r fis }",
    "A:d=4,o=5,b=100:8g4,p,2c#.",
    "Am7b5:2 F/A Gsus4 C7#9",
]


def mangled(text, rng):
    """With a few of its numbers, words and signs changed, dropped, moved or repeated."""
    pieces = re.findall(r"<[^>]*>|\d+|.", text, re.DOTALL)
    for _ in range(rng.randint(1, 4)):
        numbers = [n for n, piece in enumerate(pieces) if re.search(r"\d", piece)] or [0]
        at, number, size = rng.randrange(len(pieces)), rng.choice(numbers), rng.randint(1, 6)
        if rng.random() < 0.5:
            pieces[number] = re.sub(r"\d+", rng.choice(ODD), pieces[number], count=1)
        else:
            some = pieces[at : at + size]
            pieces[at : at + size] = rng.choice([[""], some * 40, some[::-1], rng.choices(pieces)])
    return "".join(pieces)


def corrupted(data, rng):
    data = bytearray(data[: rng.choice([len(data), rng.randrange(1, len(data))])])
    for _ in range(rng.randint(1, 4)):
        data[rng.randrange(len(data))] = rng.choice([0, 255, rng.randrange(256)])
    return bytes(data)


@contextmanager
def bounded():
    """Counts calls and not seconds, so that a busy machine changes nothing."""
    n_calls = 0

    def count(*_):
        nonlocal n_calls
        assert (n_calls := n_calls + 1) < MOST_CALLS

    tracemalloc.start()
    sys.settrace(count)
    try:
        yield
    finally:
        sys.settrace(None)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < MOST_BYTES


def check(read, inputs):
    """Some must be read, or the inputs would prove little."""
    n_read = 0
    for each in inputs:
        with bounded(), suppress(qbp.AudioError, qbp.PhraseError):
            notes = read(each)
            assert all(0 <= n.start <= n.end < math.inf and 0 <= n.pitch < 128 for n in notes)
            n_read += bool(notes)
    assert n_read


@pytest.fixture
def rng():
    return random.Random(0)


@pytest.fixture
def from_file(tmp_path):
    def reader(name, read=lambda path: read_score(path)[0]):
        def write_and_read(content):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
            return read(tmp_path / name)

        return write_and_read

    return reader


@pytest.mark.parametrize(
    ("name", "text"), [("a.abc", ABC), ("a.musicxml", XML)], ids=["abc", "xml"]
)
def test_scores(from_file, rng, name, text):
    check(from_file(name), (mangled(text, rng) for _ in range(N_TRIES)))


def test_zipped_scores_and_midi(from_file, rng, tmp_path, write_phrase, planted):
    midi = write_phrase(tmp_path / "a.mid", planted[0].composition.phrase).read_bytes()
    check(from_file("b.mid", read_midi), (corrupted(midi, rng) for _ in range(N_TRIES)))
    mxl = zipped(tmp_path / "a.mxl", XML).read_bytes()
    check(from_file("b.mxl"), (corrupted(mxl, rng) for _ in range(N_TRIES)))


def test_scores_that_are_made_to_be_slow(from_file):
    nested = [OPEN + note("C")] * 200 + [note("D") + CLOSE.replace("/>", ' times="32"/>')] * 200
    jumps = [note("C") + words("D.C.")] * 700
    check(from_file("a.musicxml"), map(musicxml, [[FORWARD * 5000 + note("C")], nested, jumps]))


@pytest.mark.parametrize("text", TYPED)
def test_typed_notes(rng, text):
    check(
        lambda t: as_understood(t) and read_typed(t), (mangled(text, rng) for _ in range(N_TRIES))
    )


def test_cue_sheets(rng):
    block = b"fLaC\x85\0\1\xbc" + bytes(395) + b"\1" + bytes(35) + b"\1" + bytes(8) + b"\1\0\0\0"
    found = []
    for _ in range(N_TRIES):
        with bounded():
            found += flac.cue_tracks(Reader(io.BytesIO(corrupted(block, rng))), 8000)
            try:
                sheet = parse_cue_sheet(mangled(SHEET, rng))
            except ValueError as error:
                assert "is not a valid" in str(error)
            else:
                found += [track for tracks in sheet.values() for track in within(tracks, 99)]
    assert found
    assert all(0 <= track.start < math.inf for track in found)


def test_any_bytes_are_some_text(rng):
    for _ in range(N_TRIES):
        data = rng.randbytes(rng.randint(1, 12))
        (name,) = decode_names([data])
        assert len((name + decode(data)).encode()) < 100
