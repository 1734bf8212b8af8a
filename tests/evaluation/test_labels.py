"""Label files, as people type them and spreadsheets save them."""

import csv
import io
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbp.errors import QbpError
from qbp.evaluation.labelled import Place, Query, read_label_file
from qbp.evaluation.names import SongNames
from qbp.evaluation.spreadsheet import Row
from qbp.store.records import Song

SONGS = ["/music/a/01.mp3", "/music/b/01.mp3", "/music/Café, live.flac", "/music/Ночь.ogg"]
HEADER = "query,song,start,end\n"
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labels")
    (folder / "takes").mkdir()
    for name in ("riff.wav", "hum.wav", "takes/né.wav", "é.wav", "й.wav"):
        (folder / name).touch()
    songs = [Song(n, Path(path), None, None, None, 4000, 0, 0) for n, path in enumerate(SONGS)]
    names = SongNames(SimpleNamespace(songs=lambda only=None: [] if only else songs))

    def read(content):
        data = content.encode() if isinstance(content, str) else content
        (folder / "labels.csv").write_bytes(data)
        return read_label_file(folder / "labels.csv", names)

    read.folder = folder
    return read


def test_rows_become_queries(read):
    rows = "riff.wav,a/01.mp3,1,2\nhum.wav,,,\nriff.wav,ночь,1:03,1:05.5\nriff.wav,a/01.mp3,1,2\n"
    assert read(HEADER + rows) == [
        Query(
            read.folder / "riff.wav", "present", (Place(SONGS[0], 1, 2), Place(SONGS[3], 63, 65.5))
        ),
        Query(read.folder / "hum.wav", "absent", ()),
    ]


def test_optional_columns_and_names_from_another_system(read):
    text = (
        "End (s),Start time,Kind,Song,Query,Condition\n9,8,Variant,B\\01.MP3,Takes\\ne\u0301.wav,X"
    )
    assert read(text) == [Query(read.folder / "takes/né.wav", "x", (Place(SONGS[1], 8, 9, False),))]


@pytest.mark.parametrize("encoding", ["cp1251", "cp932", "utf-16-be"])
def test_an_unmarked_encoding_is_the_one_in_which_the_names_exist(read, encoding):
    (query,) = read(f"{HEADER}riff.wav,Ночь.ogg,1,2".encode(encoding))
    assert query.truth[0].song == SONGS[3]


@pytest.mark.parametrize(
    ("condition", "encoding"), [("гитара", "cp1251"), ("flûte", "cp1252"), ("ギター", "cp932")]
)
def test_a_condition_keeps_its_letters(read, condition, encoding):
    (query,) = read(f"{HEADER[:-1]},condition\nhum.wav,,,,{condition}".encode(encoding))
    assert query.condition == condition


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "\nriff.wav,01.mp3,1,2", "row 3: the song '01.mp3' may be .* Give its folder"),
        (HEADER + "riff.wav,c/01.mp3,1,2", "row 2: .* not in the index"),
        (HEADER + "gone.wav,a/01.mp3,1,2", "row 2: the query 'gone.wav' is not a file"),
        (HEADER + ",a/01.mp3,1,2", "row 2: has no query"),
        (HEADER + "riff.wav,,1,2", "row 2: has times but no song"),
        (HEADER + "riff.wav,a/01.mp3,1,2\nriff.wav", "row 3: has no song"),
        (HEADER + "riff.wav,a/01.mp3,1,5,2,5", "row 2: has more cells"),
        (HEADER + 'riff.wav,a/01.mp3,"1,234",2000', "row 2: the start '1,234' is ambiguous"),
        (HEADER + "riff.wav,a/01.mp3,3,2", "row 2: ends at 2"),
        (HEADER + "riff.wav,a/01.mp3,1,nan", "row 2: the end 'nan' is not a time"),
        (HEADER + "riff.wav,a/01.mp3,01:23:00,01:29:00", "row 2: .* Write minutes as 1:23.0"),
        ("query;song;start;end\nriff.wav;a/01.mp3;0,5;1.234", "row 2: .* is ambiguous"),
        (HEADER.encode() + b"\xe9.wav,a/01.mp3,1,2", "row 2: the query may be 'é.wav' or 'й.wav'"),
        (HEADER[:-1] + ",condition\nhum.wav,,,,a\nhum.wav,,,,b", "row 3: .* one condition"),
        ("query,song,start (ms),end\n", "lacks the columns start"),
        ("query,song,start,end,Start\n", "two columns called start"),
        (b"PK\x03\x04", "Save its sheet as CSV"),
        ("", "lacks the columns"),
    ],
)
def test_a_doubtful_file_is_explained(read, content, message):
    with pytest.raises(QbpError, match=rf"labels\.csv.*{message}"):
        read(content)


def spell(milliseconds, style, mark):
    minutes, seconds = divmod(milliseconds / 1000, 60)
    text = {
        "seconds": f"{milliseconds / 1000:.3f}",
        "unit": f"{milliseconds / 1000:.3f} s",
        "minutes": f"{minutes:.0f}:{seconds:06.3f}",
        "hours": f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}",
    }
    return text[style].replace(".", mark)


@seeded
@given(
    places=st.lists(
        st.tuples(st.sampled_from(SONGS[:3]), st.integers(0, 3_900_000)),
        min_size=1,
        max_size=4,
        unique=True,
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman"]),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    style=st.sampled_from(["seconds", "unit", "minutes", "hours"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    above=st.sampled_from([[], [["My labels; take 2"], []], [["", "", "", ""]]]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    order=st.permutations(range(4)),
)
def test_every_way_of_saving_gives_the_same_labels(
    read, places, encoding, dialect, style, case, above, line_end, order
):
    delimiter, mark = dialect
    rows = [[case(name) for name in ("query", "song", "start", "end")], [""] * 4]
    rows += [
        ["takes/né.wav", song, spell(start, style, mark), spell(start + 4500, style, mark)]
        for song, start in places
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows(above + [[row[column] for column in order] for row in rows])
    (query,) = read(text.getvalue().encode(encoding))
    assert query.path == read.folder / "takes/né.wav"
    assert [(p.song, round(1000 * p.start), round(1000 * p.end)) for p in query.truth] == [
        (song, start, start + 4500) for song, start in places
    ]


@seeded
@given(st.binary(max_size=60) | st.text('riff.wav,a/01mp3;:"\n\0\\~ ').map(str.encode))
def test_any_bytes_give_labels_or_a_message(read, body):
    try:
        queries = read(HEADER.encode() + body)
    except QbpError as error:
        assert "labels.csv" in str(error)
    else:
        assert all(query.path.is_file() for query in queries)


@pytest.mark.parametrize("text", ["1,234.5", "1.234,5", "1\u202f234,5", "1.2345E+03", "20:34,5"])
def test_a_long_time_may_be_grouped(text):
    assert Row(Path("labels.csv"), 2, {"start": text}).seconds("start") == 1234.5
