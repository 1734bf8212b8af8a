"""MusicXML and ABC as phrases. At the usual tempo a quarter note lasts half a second."""

import json
import zipfile

import pytest

import qbp
from qbp.library.phrases import Cut, load_phrase
from qbp.notation.score import is_score, read_score

DOCTYPE = '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" "p.dtd">'
OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
CLOSE = '<barline><repeat direction="backward"/></barline>'
UNOPENED = '<barline><ending number="2" type="stop"/></barline>'
BAR_REST = '<note><rest measure="yes"/><duration>3</duration></note>'
SEGNO, CODA = (
    f"<direction><direction-type><{s}/></direction-type></direction>" for s in ("segno", "coda")
)
IN_B_FLAT = (
    "<attributes><transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose>"
    "</attributes>"
)


@pytest.fixture
def save(tmp_path):
    def save(content, name="phrase"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def abc(body, header="K:C"):
    return f"X:1\nT:Tune\nM:4/4\nL:1/4\n{header}\n{body}\n"


def note(step, quarters=1, more=""):
    pitch = f"<pitch><step>{step}</step><octave>4</octave></pitch>"
    return f"<note>{pitch}<duration>{quarters}</duration>{more}</note>"


def ending(number, music):
    start, stop = (
        f'<barline><ending number="{number}" type="{t}"/></barline>' for t in ("start", "stop")
    )
    return start + music + stop


def words(text):
    return f"<direction><direction-type><words>{text}</words></direction-type></direction>"


def style(kind, edge, text=""):
    sign = f'<{kind} type="{edge}">{text}</{kind}>'
    return f"<attributes><measure-style>{sign}</measure-style></attributes>"


def meter(beats):
    return f"<attributes><time><beats>{beats}</beats><beat-type>4</beat-type></time></attributes>"


def musicxml(*parts, doctype=DOCTYPE):
    """Each part is a list of bars."""
    names = bodies = ""
    for n, (first, *others) in enumerate(parts):
        names += f'<score-part id="P{n}"><part-name>Horn {n}</part-name></score-part>'
        bars = [f"<attributes><divisions>1</divisions></attributes>{first}", *others]
        bodies += f'<part id="P{n}">{"".join(f"<measure>{bar}</measure>" for bar in bars)}</part>'
    score = f"<score-partwise><part-list>{names}</part-list>{bodies}</score-partwise>"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{doctype}\n{score}'


def zipped(path, score):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        listing = '<container><rootfiles><rootfile full-path="b.xml"/></rootfiles></container>'
        archive.writestr("META-INF/container.xml", listing)
        archive.writestr("a.xml", "<other/>")
        archive.writestr("b.xml", score)
    return path


def pitches(path, track=None):
    return [each.pitch for each in read_score(path, track=track)[0]]


def letters(path):
    return "".join("C D EF G A B"[pitch % 12] for pitch in pitches(path))


def quarters(path, track=None):
    notes = read_score(path, track=track)[0]
    return [(round(2 * each.start, 2), round(2 * each.end, 2)) for each in notes]


@pytest.mark.parametrize(
    ("header", "body", "expected"),
    [
        ("K:C", "C, C c c'", [48, 60, 72, 84]),
        ("K:D", "F =F F | F", [66, 65, 65, 66]),
        ("K:Bbm", "D G", [61, 66]),
        ("K:E Dorian", "C F G", [61, 66, 67]),
        ("K:Bloc", "F", [65]),
        ("K:D phr ^f", "E F", [63, 66]),
        ("K:D =c", "C F", [60, 66]),
        ("K:G middle=d", "B F", [71, 66]),
        ("K:bass", "F", [65]),
        ("K:C#", "B F", [72, 66]),
        ("K:Es", "A D", [68, 62]),
        ("", "F B|c", [65, 71, 72]),
        ("m: ~G3 = G{A}GF\nK:C", "~G3 ~G2", [67, 67, 65, 67]),
        ("m: Mn2 = n/o/n/m/\nK:G", '"Mc2"MG2 Mc2', [67, 69, 67, 66, 72, 74, 72, 71]),
        ("K:C", "C D|\n\nE F|\n\nFrom a fiddler | edited by Abe\nG A|", [60, 62, 64, 65]),
        ("K:C", "C D|\nPlay it twice", [60, 62]),
        ("K:C", "F [K:G] F\nK:F\nB F", [65, 66, 70, 65]),
        ("K:C", "[^FA] F f", [66, 69, 66, 78]),
        ("%%propagate-accidentals octave\nK:C", "^F F f", [66, 66, 77]),
        ("K:C", '"Am"HC !fermata!~D {ag}(E.F) +accent+G % A', [60, 62, 64, 65, 67]),
        ("K:C transpose=-2", "D", [60]),
        ("K:G clef=treble-8", "F", [54]),
        ("V:1 octave=-1\nK:C", "C", [48]),
        ("K:C", "%%MIDI transpose 3\nC\nw: a bad face", [63]),
    ],
)
def test_abc_pitches(save, header, body, expected):
    assert pitches(save(abc(body, header))) == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("C2 D/ z/ E3/2", [(0, 2), (2, 2.5), (3, 4.5)]),
        ("C3// D/2/ E", [(0, 0.75), (0.75, 1), (1, 2)]),
        ("Q:1/4=60 bpm\nC [Q:1/8 1/8=ca. 240]D", [(0, 2), (2, 2.5)]),
        ("C>(D E)<F", [(0, 1.5), (1.5, 2), (2, 2.5), (2.5, 4)]),
        ("(3CDE F", [(0, 0.67), (0.67, 1.33), (1.33, 2), (2, 3)]),
        ("^C2-|C C", [(0, 3), (3, 4)]),
        ("[CE]2-[CE] D", [(0, 3), (0, 3), (3, 4)]),
        ("x C|Z2|D", [(1, 2), (10, 11)]),
        ("C [L:1/8] D [Q:1/4=60] E", [(0, 1), (1, 1.5), (1.5, 2.5)]),
        ('Q:"Slow" 3/8 = 40\nC', [(0, 2)]),
        ("C D & E2|F", [(0, 1), (0, 2), (1, 2), (2, 3)]),
    ],
)
def test_abc_times(save, body, expected):
    assert quarters(save(abc(body))) == expected


@pytest.mark.parametrize(
    ("header", "body", "expected"),
    [
        ("K:C", "C|:D|E:|F", "CDEDEF"),
        ("K:C", "C::D:|", "CCDD"),
        ("K:C", "C||D:|\n|:E||F:|", "CDDEFEF"),
        ("K:C", "|:C|1 D|E:|2 F||G:|", "CDECFGG"),
        ("K:C", "|:C|[1,2 D:|\n[3 E|]", "CDCDCE"),
        ("K:C", "|:C|1 D:|2 E|:F|1 G:|2 A|]", "CDCEFGFA"),
        ("K:C", "|:G|1 A:|2 B|\nC|D:|", "GAGBCDCD"),
        ("K:C", "|:G|1 A:|2 B|C|1 D:|2 E|]", "GAGBCDCE"),
        ("K:C", "|:G|1 A||B:|2 C||", "GABGC"),
        ("K:C", "|:G|A:|2 B|]", "GAGAB"),
        ("K:C", "|:G|!fine!A:|B|C!D.C.!|]", "GAGABCGA"),
        ("K:C", 'G|SA|B "^Fine"||C|]"D.S. al Fine"', "GABCAB"),
        ("K:C", "G O|A!D.C.alcoda!||O|:B:|", "GAGBB"),
        ("U:W=!segno!\nK:C", "G|WA|B!D.S.!|]", "GABAB"),
        ("K:C", '"D"G|"C"A|"Washington, D.C."B|]', "GAB"),
        ("P:(AB)2A\nK:C", "P:A\nC:|\nP:B\nD|", "CCDCCDCC"),
        ("P:Play it twice\nK:C", "P:A\nC|\nP:B\nD|", "CD"),
    ],
)
def test_abc_repeats(save, header, body, expected):
    assert letters(save(abc(body, header))) == expected


def test_the_tracks_of_abc_are_its_voices_and_tunes(save, caplog):
    duet = abc("[V:1] c d|\n[V:2] C2|\n[V:1] e|", 'V:1 name="Flute"\nV:2\nK:C')
    path = save(f"{duet}\n{abc('G A')}")
    assert [pitches(path, track) for track in range(3)] == [[72, 74, 76], [60], [67, 69]]
    assert sorted(pitches(path)) == [60, 72, 74, 76]
    assert "first of 2 tunes" in caplog.text
    with pytest.raises(qbp.AudioError, match=r"track 3.*--track 0 \(Tune: Flute\)"):
        read_score(path, track=3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_scores_are_read_as_windows_saves_them(save, encoding):
    for text in (abc("C D", "C:Fauré\nK:C"), musicxml([f"<!-- é -->{note('C')}{note('D')}"])):
        path = save(text.replace("\n", "\r\n").encode(encoding))
        assert is_score(path)
        assert pitches(path) == [60, 62]


def test_musicxml_ties_tempo_and_transposition(save):
    slow = '<direction><direction-type><words/></direction-type><sound tempo="60"/></direction>'
    tied = [note("C") + note("D", 1, '<tie type="start"/>'), note("D", 2, '<tie type="stop"/>')]
    path = save(musicxml([note("G", 2), slow + note("A", 2)], [IN_B_FLAT + tied[0], tied[1]]))
    assert (pitches(path, 0), pitches(path, 1)) == ([67, 69], [58, 60])
    assert quarters(path, 1) == [(0, 1), (1, 6)]


@pytest.mark.parametrize(
    ("bars", "expected"),
    [
        ([note("C"), OPEN + note("D"), note("E") + CLOSE, note("F")], "CDEDEF"),
        ([note("C"), ending(1, note("D") + CLOSE), ending(2, note("E"))], "CDCE"),
        ([note("C") + '<sound fine="yes"/>', note("D") + '<sound dacapo="yes"/>'], "CDC"),
        ([note("G") + words("Fine"), note("A") + words("Menuetto da capo")], "GAG"),
        (
            [
                note("G"),
                SEGNO + note("A") + CODA,
                note("B") + words("D.S. al Coda"),
                CODA + note("C"),
            ],
            "GABAC",
        ),
        (
            [
                note("G") + '<sound tocoda="x"/>',
                note("A") + '<sound dacapo="yes"/>',
                OPEN + '<sound coda="x"/>' + note("B"),
                ending(1, note("C") + CLOSE),
                ending(2, note("D")),
            ],
            "GAGBCBD",
        ),
        ([note("G"), note("A") + UNOPENED + CLOSE, ending(2, note("B"))], "GAGB"),
        ([note("G") + words("gli DC"), note("A")], "GA"),
        ([note("G"), note("A") + CLOSE, ending(2, note("B")), note("C")], "GAGABC"),
        ([note("G"), ending(1, note("A")), note("B") + CLOSE, ending(2, note("C"))], "GABGC"),
        (
            [
                note("G"),
                ending(1, note("A") + CLOSE),
                ending(2, OPEN + note("B")),
                note("C") + CLOSE,
            ],
            "GAGBCBC",
        ),
        (
            [
                note("G"),
                note("A"),
                style("measure-repeat", "start", 2),
                "",
                style("measure-repeat", "stop"),
            ],
            "GAGA",
        ),
        (
            [note("G"), style("slash", "start") + note("B"), style("slash", "stop") + note("A")],
            "GA",
        ),
        ([note("G") + note("B", 1, "<stem>none</stem><notehead>slash</notehead>")], "G"),
        ([note("G").replace("<octave>", "<alter>-0.3</alter><octave>")], "G"),
    ],
)
def test_musicxml_repeats(save, bars, expected):
    assert letters(save(musicxml(bars))) == expected


def test_another_parts_whole_bar_rest_does_not_stretch_a_pickup(save):
    tune = [meter(3) + note("G"), note("C", 2), note("D")]
    assert quarters(save(musicxml(tune, [meter(3) + BAR_REST] * 3))) == [(0, 1), (1, 3), (4, 5)]


@pytest.mark.parametrize("skip", [2, 7])
def test_a_skip_fills_the_bar_and_no_more(save, skip):
    first = meter(3) + note("G") + f"<forward><duration>{skip}</duration></forward>"
    assert quarters(save(musicxml([first, note("A")]))) == [(0, 1), (3, 4)]


@pytest.mark.parametrize("gap", ["\n", "\n\n"])
def test_tunes_need_no_numbers(save, gap):
    path = save(gap.join(["T:One\nK:C\nC D|", "T:Two\nK:G\nF G|", "T:Three\nK:F\nB|"]))
    assert [pitches(path, track) for track in range(3)] == [[60, 62], [66, 67], [70]]


def test_a_zipped_score_is_known_without_its_name_and_is_cut(tmp_path):
    path = zipped(tmp_path / "upload", musicxml([note(step, 2) for step in "CDEFG"]))
    assert [each.pitch for each in load_phrase(path, "", Cut(1, 4), None).notes] == [62, 64, 65]


def test_a_zip_that_unpacks_past_the_limit_is_refused(tmp_path):
    path = zipped(tmp_path / "large.mxl", musicxml([note("C")]) + " " * 20_000_001)
    with pytest.raises(qbp.AudioError, match=r"large\.mxl.*20 MB"):
        read_score(path)


def test_no_entity_is_expanded_and_no_dtd_is_read(save):
    dtd = save('<!ENTITY step "D">', "steps.dtd")
    for doctype in (
        '<!DOCTYPE score-partwise [<!ENTITY step "D">]>',
        f'<!DOCTYPE score-partwise [<!ENTITY step SYSTEM "{save("D", "step").as_uri()}">]>',
    ):
        with pytest.raises(qbp.AudioError, match="entities"):
            read_score(save(musicxml([note("&step;")], doctype=doctype)))
    doctype = f'<!DOCTYPE score-partwise SYSTEM "{dtd.as_uri()}">'
    assert pitches(save(musicxml([note("C&step;")], doctype=doctype))) == [60]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("cut.musicxml", musicxml([note("C")])[:-30], "damaged MusicXML"),
        ("page.musicxml", "<html></html>", "not a MusicXML score"),
        ("cut.mxl", b"PK\x03\x04 and no more", "damaged MusicXML"),
        ("upload", b"PK\x03\x04 META-INF/container.xml", "damaged MusicXML"),
        ("words.abc", "Only words.", "no ABC tune"),
        ("key.abc", abc("C D", "K:Q"), "K:Q"),
        ("endless.abc", abc("P:A\nC", "P:((A30)30)30\nK:C"), "sections"),
        ("wide.xml", musicxml([meter(999) + BAR_REST]), "time signature"),
        ("wide.abc", abc("Z", "M:100000/4\nK:C"), "time signature"),
        ("macro.abc", abc("~" * 999, f"m:~={'C' * 999}\nK:C"), "characters"),
        ("nan.xml", musicxml([note("C", "nan")]), "<duration>nan"),
        ("often.xml", musicxml([note("C") + CLOSE.replace("/>", ' times="9999"/>')]), "repeats"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_score_is_explained(save, name, content, cause):
    with pytest.raises(qbp.AudioError, match=f"{name}: .*{cause}") as raised:
        load_phrase(save(content, name), name, Cut(), None)
    assert "WAV" not in str(raised.value)


def test_a_score_is_found(library, planted, run_qbp, save):
    phrase, body = planted[0].composition.phrase, ""
    for each, following in zip(phrase, [*phrase[1:], None], strict=True):
        name = "=^=^==^=^=^="[each.pitch % 12] + "CCDDEFFGGAAB"[each.pitch % 12]
        octaves = each.pitch // 12 - 5
        length = round(32 * ((following.start if following else each.end) - each.start))
        body += name + "'" * octaves + "," * -octaves + f"{length}/16 "
    path = save(abc(body), "tune.abc")
    run = run_qbp("query", path, "--index", library.path, "--format", "json")
    hit = json.loads(run.stdout)[0]["hits"][0]
    assert (hit["title"], hit["transpose"], hit["confident"]) == ("First Light", 0, True)
