"""An Ogg file that players accept and FFmpeg refuses."""

import av
import numpy as np
import pytest
import soundfile

from qbp.audio.decode import AudioFile
from qbp.audio.loading import load

RATE = 22050


def renumbered(page, number):
    page = bytearray(page)
    page[5] &= 0xFF if number == 0 else ~2
    page[18:26] = number.to_bytes(8, "little")
    checksum = 0
    for byte in page:
        checksum ^= byte << 24
        for _ in range(8):
            checksum = checksum << 1 ^ 0x104C11DB7 * (checksum >> 31)
    page[22:26] = checksum.to_bytes(4, "little")
    return page


def test_repeated_vorbis_headers_cost_neither_sound_nor_tags(tmp_path):
    plain, odd = tmp_path / "plain.ogg", tmp_path / "odd.ogg"
    with soundfile.SoundFile(plain, "w", RATE, 1) as file:
        file.title = "Twice"
        file.write(0.5 * np.sin(np.arange(2 * RATE) ** 1.2 / 50))
    pages = [b"OggS" + rest for rest in plain.read_bytes().split(b"OggS")[1:]]
    odd.write_bytes(b"".join(renumbered(p, n) for n, p in enumerate(pages[:2] + pages)))
    with pytest.raises(av.FFmpegError):
        av.open(odd)

    with AudioFile(odd) as audio:
        found = np.concatenate(list(audio.blocks(rate=RATE)))
        assert (audio.tags.title, audio.warning) == ("Twice", None)
    assert found[:RATE] == pytest.approx(soundfile.read(plain)[0][:RATE], abs=1e-3)
    assert len(load(odd, rate=RATE, start=1)) == pytest.approx(RATE, abs=1024)
