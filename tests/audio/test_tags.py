"""A song's names come out as they were typed, whichever tag and encoding hold them."""

import io
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest

import qbp
from qbp.audio.tags import Tags
from tests.support.media import RATE, by_ffmpeg, by_tracks, id3v1, id3v2, mp3, read_tags

SOUND = np.sin(np.arange(RATE) / 10) / 4
BARE_MP3 = mp3(SOUND, id3v2_version="0")


def tags_of(content):
    return read_tags(io.BytesIO(content))


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        *((title, "utf-8") for title in ("Björk", "Песня", "夜曲")),
        *((title, "cp1252") for title in ("Don\u2019t", "Björk", "Déjà", "Öö", "Ágætis byrjun")),
        *((title, "cp1251") for title in ("Песня", "Кино", "ЛЕНИНГРАД", "Track 1 - Ночь")),
        ("Τραγούδι", "cp1253"),
        ("東京事変", "cp932"),
        *((title, "cp1252") for title in ("Beyoncé", "Weiß", "Così", "À la folie", "Naïve")),
        *((title, "gbk") for title in ("晴天", "回家的路", "张伟")),
        ("바다", "cp949"),
        ("月亮", "big5"),
        ("คิดถึง", "cp874"),
        ("Άνοιξη", "iso8859-7"),
        *((title, "cp1250") for title in ("Žlutá řeka", "Miłość")),
        ("Yağmur ve k\u0131ş", "cp1254"),
    ],
)
def test_a_tag_that_claims_latin_1_is_read_in_its_real_encoding(title, encoding):
    raw = title.encode(encoding)
    assert tags_of(id3v2(raw) + BARE_MP3).title == title
    assert tags_of(BARE_MP3 + id3v1(raw)).title == title


@pytest.fixture
def title_of(tmp_path, in_process, monkeypatch):
    """Index a title in doubt: the byte of Italian's ì is Czech's ě."""
    for name in ("LC_ALL", "LC_CTYPE", "LANG"):
        monkeypatch.delenv(name, raising=False)

    def index(name="a.mp3", title="Sì", **options):
        if not (path := tmp_path / name).exists():
            path.write_bytes(id3v2(title.encode("cp1252")) + BARE_MP3)
        with qbp.Library() as library:
            library.add(path, **options)
            return library.songs(only=path)[0].title

    return index


def test_a_files_name_its_neighbours_and_the_locale_settle_a_doubt(title_of, tmp_path, monkeypatch):
    assert title_of(title="Dì") == "Dì"
    for folder in ("named", "among", "locale"):
        (tmp_path / folder).mkdir()
    assert title_of("named/01 Dě.mp3", "Dì") == "Dě"
    for n, title in enumerate(["Příliš žluťoučký", "Řeka a kůň"]):
        (tmp_path / f"among/{n}.mp3").write_bytes(id3v2(title.encode("cp1250")) + BARE_MP3)
    assert title_of("among/a.mp3", "Dì") == "Dě"
    monkeypatch.setenv("LANG", "cs_CZ.UTF-8")
    assert title_of("locale/a.mp3", "Dì") == "Dě"


def test_a_doubt_is_told_with_its_remedy(tmp_path, run_qbp, monkeypatch):
    monkeypatch.setenv("LC_ALL", "en_GB.UTF-8")
    (tmp_path / "a.mp3").write_bytes(id3v2("Dì".encode("cp1252")) + BARE_MP3)
    run = run_qbp("index", tmp_path / "a.mp3", "--index", tmp_path / "a.db")
    assert 'If "Dě" is right, index it with --code-page cp1250' in run.stderr


def test_a_named_code_page_is_applied_to_an_indexed_file_and_kept(title_of, run_qbp):
    assert [title_of(), title_of(code_page="cp1251"), title_of()] == ["Sì", "Sм", "Sм"]
    assert "no code page 'klingon'" in run_qbp("index", ".", "--code-page", "klingon").stderr


def test_the_next_run_repairs_the_last_releases_tags(title_of):
    assert title_of(title="晴天".encode("gbk").decode("cp1252")) == "晴天"
    with qbp.Library() as library, closing(sqlite3.connect(library.path)) as index, index:
        index.execute("UPDATE files SET title = '헌莖', reader = 1")
    assert title_of() == "晴天"


def test_a_unicode_tag_is_taken_at_its_word():
    assert tags_of(id3v2("ÆØÅ".encode("utf-16"), encoding=b"\1") + BARE_MP3).title == "ÆØÅ"


def test_utf_8_that_id3v1_cut_in_mid_letter_keeps_the_rest():
    assert tags_of(BARE_MP3 + id3v1(("1" + "я" * 15).encode()[:30])).title == "1" + "я" * 14


def test_id3v1_fills_in_what_id3v2_lacks():
    assert tags_of(id3v2(b"LAME", frame=b"TSSE") + BARE_MP3 + id3v1(b"Old")).title == "Old"
    assert tags_of(id3v2(b"New") + BARE_MP3 + id3v1(b"Old")).title == "New"


def test_every_artist_is_kept():
    assert tags_of(id3v2(b"Ada\0Grace", frame=b"TPE1") + BARE_MP3).artist == "Ada; Grace"

    def data(text):
        return struct.pack(">L4sLL", 16 + len(text), b"data", 1, 0) + text

    filler = "x" * 24
    m4a = by_ffmpeg(SOUND, "ipod", "aac", tags={"artist": filler})
    assert tags_of(m4a.replace(data(filler.encode()), data(b"Ada") + data(b"Grace"))).artist == (
        "Ada; Grace"
    )


@pytest.mark.parametrize("film_s", [0, 2])
@pytest.mark.parametrize("kind", ["matroska", "mp4", "mov"])
def test_a_sound_tracks_name_is_no_title(kind, film_s):
    track = {"samples": SOUND, "title": "Stereo"}
    assert tags_of(by_tracks(kind, "aac", track, film_s=film_s)) == Tags()
    titled = by_tracks(kind, "aac", track, film_s=film_s, tags={"title": "Live"})
    assert tags_of(titled) == Tags("Live")
