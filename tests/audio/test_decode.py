"""Any common file gives the same mono samples, and a bad one gives its cause."""

import io

import numpy as np
import pytest
import soundfile

from qbp.audio.decode import AudioFile
from qbp.audio.loading import load
from qbp.audio.tags import Tags, pick_tags
from qbp.errors import AudioError, SettingError
from tests.support.media import read_tags

RATE = 22050


def sweep(rate, seconds=4):
    """A rising tone, which matches itself at one alignment only."""
    time = np.arange(seconds * rate) / rate
    return 0.5 * np.sin(2 * np.pi * (200 * time + 100 * time**2))


def assert_is_sweep(samples):
    expected = sweep(RATE)
    assert samples.dtype == np.float32
    assert len(samples) == pytest.approx(len(expected), abs=0.05 * RATE)
    error = samples[: 3 * RATE] - expected[: 3 * RATE]
    assert np.sqrt(np.mean(error**2)) < 0.03


@pytest.mark.parametrize(
    ("kind", "subtype", "rate", "n_channels"),
    [
        ("WAV", "PCM_U8", 8000, 1),
        ("WAV", "PCM_16", RATE, 2),
        ("WAV", "PCM_24", 96000, 1),
        ("WAV", "FLOAT", 48000, 6),
        ("AIFF", "PCM_16", 44100, 2),
        ("FLAC", "PCM_24", 44100, 2),
        ("MP3", "MPEG_LAYER_III", 44100, 2),
        ("OGG", "VORBIS", RATE, 8),
        ("OGG", "OPUS", 48000, 1),
    ],
)
def test_formats_agree_whatever_the_name(tmp_path, kind, subtype, rate, n_channels):
    path = tmp_path / "take: 1.DAT"
    soundfile.write(path, np.tile(sweep(rate)[:, None], n_channels), rate, subtype, format=kind)
    assert_is_sweep(load(path, rate=RATE))


@pytest.fixture
def flac(tmp_path):
    soundfile.write(tmp_path / "sweep.flac", sweep(44100), 44100)
    return tmp_path / "sweep.flac"


def test_an_open_file_decodes(flac):
    assert_is_sweep(load(io.BytesIO(flac.read_bytes()), rate=RATE))


@pytest.mark.parametrize(("start", "end"), [(0, 1), (1, 3), (3, 99)])
def test_a_cut_is_a_slice_of_the_whole(flac, start, end):
    expected = load(flac, rate=RATE)[start * RATE : end * RATE]
    np.testing.assert_array_equal(load(flac, rate=RATE, start=start, end=end), expected)


@pytest.mark.parametrize(
    ("start", "end", "error"), [(-1, 2, SettingError), (2, 1, SettingError), (9, 10, AudioError)]
)
def test_an_impossible_cut_is_refused(flac, start, end, error):
    with pytest.raises(error, match="start"):
        load(flac, rate=RATE, start=start, end=end)


def test_a_truncated_file_decodes_as_far_as_it_goes(flac):
    flac.write_bytes(flac.read_bytes()[: flac.stat().st_size // 2])
    with AudioFile(flac) as audio:
        n_samples = sum(map(len, audio.blocks(rate=RATE)))
    assert RATE < n_samples < 3 * RATE
    assert "is damaged" in audio.warning


def test_samples_that_are_not_numbers_become_silence(tmp_path):
    soundfile.write(tmp_path / "a.wav", [0.5, np.nan, np.inf], RATE, "FLOAT")
    assert load(tmp_path / "a.wav", rate=RATE).tolist() == [0.5, 0, 0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (None, "no such file"),
        (b"", "is empty"),
        (b"a shopping list", "not audio"),
        (b"ffconcat version 1.0\nfile sweep.flac\n", "not audio"),
    ],
)
def test_a_bad_file_gives_its_name_and_cause(flac, data, cause):
    path = flac.with_name("bad.mp3")
    if data is not None:
        path.write_bytes(data)
    with pytest.raises(AudioError, match=f"bad.mp3: .*{cause}"):
        load(path, rate=RATE)


def test_tags_are_read_and_do_not_change_the_hash(flac):
    tagged = flac.with_name("tagged.flac")
    with soundfile.SoundFile(tagged, "w", 44100, channels=1) as file:
        file.title, file.artist = "夜曲", "Ada"
        file.write(sweep(44100))
    hashes = set()
    for path in (flac, tagged):
        with AudioFile(path) as audio:
            list(audio.blocks(rate=RATE))
        hashes.add(audio.content_hash)
    assert len(hashes) == 1
    assert (read_tags(flac), read_tags(tagged)) == (Tags(), Tags("夜曲", "Ada"))


def test_the_first_tag_that_is_not_blank_wins():
    tags, _ = pick_tags([{"TITLE": " A ", "album": " "}, {"title": "B", "Album_Artist": "C"}])
    assert tags == Tags("A", "C", None)
