"""The same music gives the same place, however it was saved."""

import numpy as np
import pytest
import soundfile

import qbp
from qbp.audio.channels import Downmix
from qbp.audio.decode import AudioFile
from qbp.audio.loading import decode_original, load
from tests.support.media import (
    ENCODERS,
    RATE,
    by_ffmpeg,
    by_libsndfile,
    id3v1,
    id3v2,
    mp3,
    read_tags,
)
from tests.support.paths import ROOT

SHARED_FORMATS = ROOT.parent / "shared" / "data" / "formats"
LEAD_S = 4.0


@pytest.fixture(scope="module")
def excerpt(planted):
    """A few seconds of a song, with its phrase at `LEAD_S`."""
    song = planted[0].composition
    start = song.phrase_starts[1] - LEAD_S
    return load(planted[0].path, rate=RATE, start=start, end=start + song.phrase[-1].end + 5)


@pytest.fixture(scope="module")
def saved(excerpt, tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats").resolve()
    (folder / "reference.wav").write_bytes(by_libsndfile(excerpt))
    for name, encoder in ENCODERS.items():
        (folder / name).write_bytes(encoder(excerpt))
    return folder


@pytest.fixture(scope="module")
def formats(saved, tmp_path_factory):
    with qbp.Library(tmp_path_factory.mktemp("index") / "formats.db") as library:
        report = library.add(saved, jobs=1)
        assert report.failures + report.warnings == []
        yield library


@pytest.fixture(scope="module")
def reference(formats, saved, riff):
    (hit,) = formats.search(riff, only=saved / "reference.wav", top=1)
    assert hit.start == pytest.approx(LEAD_S, abs=0.3)
    return hit


@pytest.mark.parametrize("name", ENCODERS)
def test_a_song_gives_the_same_place(formats, saved, riff, reference, name):
    (hit,) = formats.search(riff, only=saved / name, top=1)
    assert (hit.start, hit.transpose) == (pytest.approx(reference.start, abs=0.05), 0)


@pytest.mark.parametrize("name", ENCODERS)
def test_a_phrase_gives_the_same_place(formats, riff, reference, tmp_path, name):
    (tmp_path / name).write_bytes(ENCODERS[name](soundfile.read(riff)[0]))
    (hit,) = formats.search(tmp_path / name, only=reference.song, top=1)
    assert (hit.start, hit.transpose) == (pytest.approx(reference.start, abs=0.05), 0)


@pytest.mark.parametrize("name", ENCODERS)
def test_seeking_agrees_with_decoding_from_the_start(saved, name):
    whole, rate = decode_original(saved / name)
    part, _ = decode_original(saved / name, start=6, end=7)
    assert part.shape == (len(whole), rate)
    # Some containers count in milliseconds.
    shifts = range(-rate // 1000, rate // 1000 + 1)
    error = min(np.std(whole[:, 6 * rate + shift :][:, :rate] - part) for shift in shifts)
    assert error < 0.1 * np.std(part)


@pytest.mark.parametrize(
    "name", ["float.wav", "plain.flac", "variable.mp3", "vorbis.ogg", "aac.m4a"]
)
def test_seeking_leaves_out_what_comes_before(saved, name):
    with AudioFile(saved / name) as audio:
        assert 4 < audio.skip_towards(8) < 8


def test_the_original_keeps_its_channels_and_rate(saved):
    (left, right), rate = decode_original(saved / "stereo.aiff")
    assert (rate, left.dtype) == (44100, np.float32)
    np.testing.assert_allclose(right, left / 2, atol=1e-4)


def test_only_opposed_channels_are_inverted():
    left, right = np.random.default_rng(0).standard_normal((2, RATE), np.float32)
    np.testing.assert_allclose(Downmix()(np.stack([left, right])), (left + right) / 2)
    np.testing.assert_allclose(Downmix()(np.stack([left, -2 * left])), 1.5 * left, rtol=1e-6)


@pytest.mark.parametrize(
    "name", ["float.wav", "stereo.aiff", "plain.flac", "constant.mp3", "vorbis.ogg", "opus.opus"]
)
def test_a_truncated_song_is_indexed_with_a_warning(saved, excerpt, tmp_path, in_process, name):
    content = (saved / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) * 2 // 3])
    with qbp.Library() as library:
        (warning,) = library.add(tmp_path / name).warnings
        assert 0.4 < library.songs()[0].duration * RATE / len(excerpt) < 0.8
    assert "cut short" in warning.message


@pytest.mark.parametrize("name", ["plain.flac", "vorbis.ogg", "alac.m4a"])
def test_damage_midway_does_not_shift_what_follows(saved, tmp_path, name):
    content = bytearray((saved / name).read_bytes())
    third = len(content) // 3
    content[third : third + 3000] = bytes(3000)
    (tmp_path / name).write_bytes(content)
    whole, damaged = (
        load(folder / name, rate=RATE)[8 * RATE :][:RATE] for folder in (saved, tmp_path)
    )
    lag = np.correlate(damaged, whole[1000:-1000]).argmax() - 1000
    assert abs(lag) < 0.01 * RATE
    np.testing.assert_allclose(damaged[1000 + lag :][:9000], whole[1000:10000], atol=0.02)


def test_tags_in_any_script_or_a_legacy_encoding_are_read(excerpt, tmp_path):
    sound, path = excerpt[:RATE], tmp_path / "song"
    wav = by_ffmpeg(sound, "wav", "pcm_s16le", tags={"title": "D?j?"})
    for title, content in [
        ("夜曲 Ночь 🎸", mp3(sound, tags={"title": "夜曲 Ночь 🎸"})),
        ("Déjà", mp3(sound, id3v2_version="0") + id3v1(b"D\xe9j\xe0")),
        ("Déjà", wav.replace(b"D?j?", b"D\xe9j\xe0")),
    ]:
        path.write_bytes(content)
        assert read_tags(path).title == title


def test_copies_with_other_tags_are_one_song(excerpt, riff, tmp_path, in_process):
    bare = mp3(excerpt, id3v2_version="0")
    copies = [bare, id3v2(b"Other") + bare, bare + id3v1(b"Third"), mp3(excerpt, picture="cover")]
    for number, content in enumerate(copies):
        (tmp_path / f"{number}.mp3").write_bytes(content)
    with qbp.Library() as library:
        library.add(tmp_path)
        assert (library.info().n_songs, library.info().n_files) == (1, 4)
        assert {hit.song.name for hit in library.search(riff, top=9)} == {"0.mp3"}
        assert [song.path.name for song in library.songs(only="third")] == ["2.mp3"]
        (tmp_path / "0.mp3").unlink()
    assert library.songs()[0].path.name == "1.mp3"
    library.close()


@pytest.mark.skipif(not SHARED_FORMATS.is_dir(), reason="needs the public test data")
def test_files_from_real_encoders_decode():
    for path in SHARED_FORMATS.iterdir():
        with AudioFile(path) as audio:
            assert sum(map(len, audio.blocks(rate=RATE))), path
        assert audio.warning is None
