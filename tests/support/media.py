"""Save mono samples in the many ways that real files are saved."""

import io
import struct
from functools import partial

import av
import numpy as np
import soundfile
import soxr

from qbp.audio.decode import AudioFile

RATE = 22050


def write_tone(path, hz, seconds=2.0):
    time = np.arange(round(seconds * RATE)) / RATE
    samples = (0.3 * np.sin(2 * np.pi * hz * time)).astype(np.float32)
    soundfile.write(path, samples, RATE, "FLOAT", format="WAV")
    return samples


def by_libsndfile(samples, kind="WAV", subtype="PCM_16", rate=RATE, gains=(1,), **options):
    channels = soxr.resample(samples, RATE, rate)[:, None] * gains
    file = io.BytesIO()
    with soundfile.SoundFile(file, "w", rate, len(gains), subtype, format=kind, **options) as sound:
        for start in range(0, len(channels), rate):  # Its Vorbis encoder crashes on long blocks.
            sound.write(channels[start : start + rate])
    return file.getvalue()


class Pipe(io.BytesIO):
    """An encoder cannot go back to write the length."""

    def seekable(self):
        return False


def by_ffmpeg(samples, kind, codec, rate=44100, *, picture=None, tags=None, piped=False, **options):
    """`picture` is "cover" or "film"."""
    file = Pipe() if piped else io.BytesIO()
    with av.open(file, "w", format=kind, options=options) as container:
        container.metadata.update(tags or {})
        video = picture and container.add_stream("mjpeg" if picture == "cover" else "mpeg4", 1)
        audio = container.add_stream(codec, rate, layout="mono")
        audio.codec_context.bit_rate = 96000
        if video:
            _add_pictures(container, video, 1 if picture == "cover" else len(samples) // RATE + 3)
        resampled = soxr.resample(samples.astype(np.float32), RATE, rate)
        for start in range(0, len(resampled), 4096):
            frame = av.AudioFrame.from_ndarray(
                resampled[None, start : start + 4096], "fltp", "mono"
            )
            frame.rate, frame.pts = rate, start
            container.mux(audio.encode(frame))
        container.mux(audio.encode(None))
    return file.getvalue()


def _add_pictures(container, video, n_pictures):
    video.codec_context.width = video.codec_context.height = 256
    if n_pictures == 1:
        video.codec_context.pix_fmt = "yuvj420p"
        video.disposition = av.stream.Disposition.attached_pic.value
    noise = np.random.default_rng(0).integers(0, 256, (256, 256, 3), np.uint8)
    for number in range(n_pictures):
        frame = av.VideoFrame.from_ndarray(noise)
        frame.pts = number
        container.mux(video.encode(frame))
    container.mux(video.encode(None))


def by_tracks(kind, codec, *tracks, film_s=0, tags=None, rate=44100):
    """Each track is a dict of `samples`, and perhaps a `start`, a `gap`, a `title` and `flags`."""
    file = io.BytesIO()
    with av.open(file, "w", format=kind) as container:
        container.metadata.update(tags or {})
        video = film_s and container.add_stream("mpeg4", 1)
        streams = [container.add_stream(codec, rate, layout="mono") for _ in tracks]
        for stream, track in zip(streams, tracks, strict=True):
            stream.codec_context.bit_rate = 96000
            stream.disposition = (av.stream.Disposition(track.get("flags", 0))).value
            stream.metadata.update({"title": track["title"]} if "title" in track else {})
        if video:
            _add_pictures(container, video, film_s)
        for stream, track in zip(streams, tracks, strict=True):
            resampled = soxr.resample(track["samples"].astype(np.float32), RATE, rate)
            frame = av.AudioFrame.from_ndarray(resampled[None], "fltp", "mono")
            frame.rate, frame.pts = rate, round(track.get("start", 0) * rate)
            gap_start, gap_end = track.get("gap", (0, 0))
            for packet in [*stream.encode(frame), *stream.encode(None)]:
                if not gap_start <= packet.pts * packet.time_base < gap_end:
                    container.mux(packet)
    return file.getvalue()


def id3v1(title):
    return b"TAG" + title.ljust(124, b"\0") + b"\xff"


def id3v2(text, n_padding=0, *, frame=b"TIT2", encoding=b"\0"):
    frames = frame + struct.pack(">LH", len(text) + 1, 0) + encoding + text + bytes(n_padding)
    return b"ID3\4\0\0" + bytes(len(frames) >> shift & 127 for shift in (21, 14, 7, 0)) + frames


def _changing_rate(samples, first, second):
    half = RATE * 3
    return first(samples[:half]) + second(samples[half:])


mp3 = partial(by_ffmpeg, kind="mp3", codec="libmp3lame")
flac = partial(by_libsndfile, kind="FLAC")
vorbis = partial(by_libsndfile, kind="OGG", subtype="VORBIS")
_JUNK = np.random.default_rng(0).bytes(20000)

# By the name of the file that each writes.
ENCODERS = {
    "8 bit.wav": partial(by_libsndfile, subtype="PCM_U8"),
    "24 bit, 96 kHz.wav": partial(by_libsndfile, subtype="PCM_24", rate=96000),
    "32 bit, 192 kHz.wav": partial(by_libsndfile, subtype="PCM_32", rate=192000),
    "float.wav": partial(by_libsndfile, subtype="FLOAT"),
    "8 kHz.wav": partial(by_libsndfile, rate=8000),
    "piped.wav": partial(by_ffmpeg, kind="wav", codec="pcm_s16le", piped=True),
    "stereo.aiff": partial(by_libsndfile, kind="AIFF", rate=44100, gains=(1, 0.5)),
    "plain.flac": flac,
    "constant.mp3": mp3,
    "variable.mp3": partial(by_libsndfile, kind="MP3", subtype="MPEG_LAYER_III", rate=44100),
    "aac.m4a": partial(by_ffmpeg, kind="ipod", codec="aac", rate=RATE),
    "alac.m4a": partial(by_ffmpeg, kind="ipod", codec="alac"),
    "vorbis.ogg": vorbis,
    "opus.opus": partial(by_ffmpeg, kind="ogg", codec="libopus", rate=48000),
    "browser.webm": partial(by_ffmpeg, kind="webm", codec="libopus", rate=48000, piped=True),
    "windows.wma": partial(by_ffmpeg, kind="asf", codec="wmav2"),
    "film.mp4": partial(by_ffmpeg, kind="mp4", codec="aac", rate=RATE, picture="film"),
    "film.mkv": partial(by_ffmpeg, kind="matroska", codec="flac", picture="film"),
    "5.1.wav": partial(by_libsndfile, gains=(0.5, 0.5, 1, 0, 0.2, 0.2)),
    "right only.wav": partial(by_libsndfile, gains=(0, 1)),
    "opposite phase.wav": partial(by_libsndfile, gains=(1, -1)),
    "very quiet.wav": partial(by_libsndfile, subtype="PCM_24", gains=(0.001,)),
    "clipped.wav": lambda samples: by_libsndfile(np.clip(4 * samples / samples.max(), -1, 1)),
    "offset.wav": lambda samples: by_libsndfile(0.1 * samples + 0.5),
    "cover.mp3": partial(mp3, picture="cover"),
    "cover.flac": partial(by_ffmpeg, kind="flac", codec="flac", picture="cover"),
    "junk after.mp3": lambda samples: mp3(samples) + _JUNK,
    "junk after.flac": lambda samples: flac(samples, rate=32000) + _JUNK,
    "flac as.MP3": partial(flac, rate=24000),
    "mp3 as.jpg": partial(mp3, rate=32000),
    "large tag, mp3 as.wav": lambda samples: id3v2(b"A", 3_000_000) + mp3(samples, rate=48000),
    "two rates.mp3": partial(
        _changing_rate,
        first=mp3,
        second=partial(mp3, rate=48000, write_xing="0", id3v2_version="0"),
    ),
    "two rates.ogg": partial(_changing_rate, first=vorbis, second=partial(vorbis, rate=44100)),
}


def read_tags(path):
    with AudioFile(path) as audio:
        return audio.tags
