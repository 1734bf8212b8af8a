"""Phrases typed as the names of their notes."""

import json

import pytest

import qbp
from qbp.notation.typed import read_typed

NAMES = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"]


def spell(notes):
    """The notes with their octaves, and the beats from each one to the next."""
    ends = [note.start for note in notes[1:]] + [notes[-1].end]
    return " ".join(
        f"{NAMES[note.pitch % 12]}{note.pitch // 12 - 1}:{(end - note.start) / 0.4:.2f}"
        for note, end in zip(notes, ends, strict=True)
    )


@pytest.mark.parametrize(
    ("text", "pitches"),
    [
        ("E E F G", [64, 64, 65, 67]),
        ("e,e, f ,g", [64, 64, 65, 67]),
        ("EEFG", [64, 64, 65, 67]),
        ("E-E-F | G", [64, 64, 65, 67]),
        ("F# F♯ f# F sharp", [66, 66, 66, 66]),
        ("Bb B♭ bb BB b B-flat", [70, 70, 70, 70, 71, 70]),
        ("Do ré MI fa sol la si do", [60, 62, 64, 65, 67, 69, 71, 72]),
        ("so fa# ti sib", [67, 66, 71, 70]),
        ("C G C F", [60, 55, 60, 65]),
        ("C4 G4 A G2 A", [60, 67, 69, 43, 45]),
        ("A B C3", [45, 47, 48]),
        ("Cb4 B#3", [59, 60]),
        ("F#5 Bb5 Ebb5", [78, 82, 74]),
        ("C7 B6 A6", [96, 95, 93]),
        ("c4 d4 g4", [60, 62, 67]),
        ("B A C H", [70, 69, 72, 71]),
        ("d fis as ess ciss", [62, 66, 68, 63, 61]),
        ("3 2 1 #4 b7", [64, 62, 60, 66, 70]),
        ("1=D 1 5 1' 0 5,", [62, 69, 74, 57]),
        ("5\u0323 1 1\u0307", [55, 60, 72]),
        ("3212", [64, 62, 60, 62]),
        ("m r d t l s fe", [64, 62, 60, 59, 57, 55, 54]),
        ("doh ray me fah", [60, 62, 64, 65]),
        ("Ля си-бемоль до фа диез", [69, 70, 72, 66]),
        ("ミレドファソ", [64, 62, 60, 65, 67]),
        ("みれど", [64, 62, 60]),
        ("doremisola", [60, 62, 64, 67, 69]),
        ("C G C\u2019 G, E", [60, 67, 72, 55, 64]),
        ("abbaf#", [69, 71, 71, 69, 66]),
        ("\uff25\uff0cD\u3001C", [64, 62, 60]),
        ("E D / C D/E", [64, 62, 60, 62, 64]),
        ("e4 d8 c8 g'2 g,", [64, 62, 60, 67, 55]),
        ("c'4 e' g' c''", [60, 64, 67, 72]),
        (r"\relative c'' { \key f \major bes8( a) f4 b }", [70, 69, 65, 71]),
        ("Tune:d=4,o=5,b=125:8e6,8d#,p,c.", [88, 75, 72]),
        ("Am G7", [45, 57, 60, 64, 43, 55, 59, 62, 65]),
        ("E7 A7", [40, 56, 59, 62, 64, 45, 55, 57, 61, 64]),
        ("Fmaj7 C/E Dsus4", [41, 57, 60, 64, 65, 40, 55, 60, 64, 50, 55, 57, 62]),
    ],
)
def test_names_give_pitches(text, pitches):
    assert [note.pitch for note in read_typed(text)] == pitches


def test_lengths_and_rests_give_times():
    times = [time for note in read_typed("C D:2 r E:0.5 F/8 r:2 G/4.") for time in note[:2]]
    assert times == pytest.approx([0, 0.4, 0.4, 1.2, 1.6, 1.8, 1.8, 2.0, 2.8, 3.4])


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("E F G", "notes: E4 F4 G4"),
        ("g4 a8 b c4.~ c8", "LilyPond: G4:1 A4:0.5 B4:0.5 C5:2"),
        ("1 - - 2_ 3_ 5 -", "numbered notation: C4:3 D4:0.5 E4:0.5 G4:2"),
        ("1-2-3", "numbered notation: C4 D4 E4"),
        ("d :- |m :r", "tonic sol-fa: C4:2 E4:1 D4:1"),
        ("ドーレミ", "notes: C4:2 D4:1 E4:1"),
        ("8c5,4d5,2e.5", "a ring tone (RTTTL): C5:0.5 D5:1 E5:3"),
        ("Em:2 C", "chords: E2+G3+B3+E4:2 C3+G3+C4+E4:4"),
    ],
)
def test_the_command_shows_what_it_understood(run_qbp, text, shown):
    assert f"Read as {shown}\n" in run_qbp("query", "--notes", text).stderr


def test_chord_symbols_find_the_song_that_plays_them(library, planted):
    notes = planted[1].composition.parts[1].notes
    bars = [[note.pitch % 12 for note in notes[i : i + 3]] for i in range(0, 48, 6)]
    kinds = {(4, 7): "", (3, 7): "m", (3, 6): "dim"}
    text = " ".join(NAMES[a] + kinds[(b - a) % 12, (c - a) % 12] for a, b, c in bars)
    best = library.search(qbp.TypedNotes(text))[0]
    assert (best.song, best.transpose % 12, best.confident) == (planted[1].path, 0, True)
    assert best.start < 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("E E X G", "Note 3.*E E >>X<< G"),
        ("C D:0 E", "Note 2.*>>D:0<<"),
        ("C9 D", "Note 1.*>>C9<<"),
        ("d fis b", "B flat in German"),
        ("60 62 64", "MIDI numbers"),
        ("1 2 9 3", ">>9<<"),
        ("Am F Xm", ">>Xm<<.*chords"),
        ("r r", "No notes"),
        ("", "No notes"),
        ("C D " * 100, "60"),
    ],
)
def test_a_slip_is_pointed_at(library, text, message):
    with pytest.raises(qbp.PhraseError, match=message):
        library.search(qbp.TypedNotes(text))


def test_typed_notes_are_found_drawn_and_heard(library, planted, run_qbp, tmp_path):
    text = spell(planted[0].composition.phrase)
    exports = "--plot", tmp_path / "why.png", "--clips", tmp_path / "clips", "--isolate"
    options = "--index", library.path, "--top", 1, "--format", "json"
    run = run_qbp("query", "--notes", text, *options, *exports)
    (result,) = json.loads(run.stdout)
    assert (run.exit_code, result["query"]) == (0, text)
    assert (result["hits"][0]["title"], result["hits"][0]["transpose"]) == ("First Light", 0)
    assert (tmp_path / "why.png").exists()
    assert len(list((tmp_path / "clips").iterdir())) == 2


@pytest.mark.parametrize("words", [["E E F G"], ["E", "E", "F", "G"], ["--notes", *"EEFG"]])
def test_notes_in_place_of_a_file_show_the_option(run_qbp, words):
    run = run_qbp("query", *words)
    assert run.exit_code == 2
    assert '--notes "E E F G"' in run.stderr


def test_notes_in_place_of_a_path_show_the_class(library):
    with pytest.raises(qbp.AudioError, match="TypedNotes"):
        library.search("E E F G")


def test_a_missing_file_is_not_taken_for_notes(library, run_qbp):
    run = run_qbp("query", "a b.wav", "--index", library.path)
    assert run.exit_code == 1
    assert "--notes" not in run.stderr
