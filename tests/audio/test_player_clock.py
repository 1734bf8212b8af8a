"""A song is read whole, from the track that a player picks, and at a player's times."""

import errno
import io

import av
import numpy as np
import pytest
from scipy.signal import correlate

import qbp
from qbp.audio.decode import AudioFile
from qbp.audio.loading import load
from tests.support.media import ENCODERS, RATE, by_ffmpeg, by_libsndfile, by_tracks, mp3

FLAGS = av.stream.Disposition
# Noise matches itself at one alignment only.
SOUND = np.convolve(np.random.default_rng(0).normal(0, 0.03, 12 * RATE), np.ones(8), "same")
OTHER = np.sin(np.arange(20 * RATE) / 10) / 4


def read(content):
    with AudioFile(io.BytesIO(content)) as audio:
        return np.concatenate(list(audio.blocks(rate=RATE))), audio.warning


def time_of_second_nine(content, start=0):
    samples = load(io.BytesIO(content), rate=RATE, start=start)
    return start + correlate(samples, SOUND[9 * RATE : 10 * RATE], "valid").argmax() / RATE


@pytest.mark.parametrize(
    ("kind", "codec"), [("mp4", "aac"), ("matroska", "flac"), ("mpegts", "mp2"), ("asf", "wmav2")]
)
def test_sound_that_starts_after_the_picture_keeps_its_place(kind, codec):
    film = by_tracks(kind, codec, {"samples": SOUND, "start": 5}, film_s=20)
    for start in (0, 4.5, 12):
        assert time_of_second_nine(film, start) == pytest.approx(14, abs=0.06)
    assert read(film)[1] is None


@pytest.mark.parametrize(
    ("kind", "codec"), [("mpegts", "mp2"), ("flv", "aac"), ("asf", "wmav2"), ("matroska", "flac")]
)
def test_a_gap_is_filled_and_told(kind, codec):
    content = by_tracks(kind, codec, {"samples": SOUND, "gap": (2, 6)})
    for start in (0, 8.5):
        assert time_of_second_nine(content, start) == pytest.approx(9, abs=0.06)
    assert read(content)[1]


def test_a_gap_of_minutes_is_filled_too():
    samples = np.concatenate([SOUND[:RATE], np.zeros(70 * RATE), SOUND])
    content = by_tracks("matroska", "flac", {"samples": samples, "gap": (2, 70)}, rate=RATE)
    assert time_of_second_nine(content) == pytest.approx(80, abs=0.01)


@pytest.mark.parametrize("flags", [(0, FLAGS.default), (FLAGS.comment, 0)])
def test_the_track_is_the_one_that_a_player_picks(flags):
    tracks = [{"samples": s, "flags": f} for s, f in zip((OTHER, SOUND), flags, strict=True)]
    samples, warning = read(by_tracks("matroska", "flac", *tracks))
    assert (len(samples), warning) == (len(SOUND), None)


def crc(content, polynomial, n_bits):
    value = 0
    for byte in content:
        value ^= byte << n_bits - 8
        for _ in range(8):
            value = value << 1 ^ polynomial * (value >> n_bits - 1)
    return value.to_bytes(n_bits // 8)


def early_flac(sizes):
    """Blocks of several sizes that are numbered by sample, without the flag that says so."""
    info = min(sizes) << 128 | max(sizes) << 112 | RATE << 44 | 15 << 36 | sum(sizes)
    content, position = b"fLaC\x80\0\0\x22" + info.to_bytes(18) + bytes(16), 0
    for size in sizes:
        number = chr(position).encode(errors="surrogatepass")
        header = b"\xff\xf8\x76\x08" + number + (size - 1).to_bytes(2)
        samples = (SOUND[position : position + size] * 2**15).astype(">i2")
        frame = header + crc(header, 0x107, 8) + b"\2" + samples.tobytes()
        content, position = content + frame + crc(frame, 0x18005, 16), position + size
    return content


def test_an_early_flac_gains_no_silence():
    sizes = [256, 512] * 150
    samples, warning = read(early_flac(sizes))
    assert (len(samples), warning) == (sum(sizes), None)
    cut = load(io.BytesIO(early_flac(sizes)), rate=RATE, start=5)
    np.testing.assert_array_equal(cut, samples[5 * RATE :])


def test_an_mp3_that_lost_frames_says_how_much():
    content = bytearray(mp3(SOUND))
    content[50_000:62_000] = bytes(12_000)
    assert "has lost 1.0 seconds" in read(content)[1]


@pytest.mark.parametrize("n_kept", [30, 100, 300, 400])
@pytest.mark.parametrize("filler", [0, 255])
def test_a_broken_wma_is_called_damaged_on_one_line(tmp_path, capfd, n_kept, filler):
    content = by_ffmpeg(SOUND[:RATE], "asf", "wmav2")
    (tmp_path / "a.wma").write_bytes(content[:n_kept].ljust(len(content), bytes([filler])))
    with pytest.raises(qbp.AudioError, match=r"is damaged|has no sound"):
        load(tmp_path / "a.wma", rate=RATE)
    assert capfd.readouterr().err == ""


class FailingDisk(io.BytesIO):
    """A bad sector lies a third of the way in."""

    def read(self, size=-1):
        if 0 <= len(self.getvalue()) // 3 - self.tell() < size:
            raise OSError(errno.EIO, "Input/output error")
        return super().read(size)


@pytest.mark.parametrize(
    "name",
    [
        "float.wav",
        "stereo.aiff",
        "constant.mp3",
        "plain.flac",
        "vorbis.ogg",
        "alac.m4a",
        "film.mkv",
    ],
)
def test_a_read_error_is_not_the_end_of_the_song(name, capfd):
    with pytest.raises(qbp.AudioError, match=r"cannot be read \(Input/output error\)"):
        load(FailingDisk(ENCODERS[name](SOUND)), rate=RATE)
    assert capfd.readouterr().err == ""


def test_a_song_that_could_not_be_read_is_tried_again(tmp_path, monkeypatch, in_process):
    (tmp_path / "a.wav").write_bytes(by_libsndfile(SOUND))
    with qbp.Library() as library:
        with monkeypatch.context() as patch:
            patch.setattr("qbp.audio.decode.open_file", lambda p: FailingDisk(p.read_bytes()))
            assert len(library.add(tmp_path).failures) == 1
        assert len(library.add(tmp_path).added) == 1
        assert library.songs()[0].duration == 12


def test_one_sound_at_two_times_is_two_songs(tmp_path, in_process):
    with qbp.Library() as library:
        for start in (0, 3):
            track = {"samples": SOUND[: 2 * RATE], "start": start}
            (tmp_path / f"{start}.mkv").write_bytes(by_tracks("matroska", "flac", track, film_s=6))
            library.add(tmp_path)
        assert [song.duration for song in library.songs()] == pytest.approx([2, 5], abs=0.01)


def test_a_damaged_song_that_is_recognised_is_warned_of_too(tmp_path, in_process):
    content = bytearray(mp3(SOUND))
    content[50_000:62_000] = bytes(12_000)
    with qbp.Library() as library:
        for name in ("a.mp3", "copy.mp3"):
            (tmp_path / name).write_bytes(content)
            assert [warning.path.name for warning in library.add(tmp_path).warnings] == [name]


def test_a_film_with_late_sound_is_still_seen_to_be_cut_short():
    film = by_tracks("matroska", "flac", {"samples": SOUND, "start": 8}, film_s=2)
    assert "cut short" in read(film[: len(film) * 3 // 4])[1]
