"""MIR-1K as a labelled set: one singer's lines, sought in another's karaoke take of that song."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr

from qbp.errors import AudioError, QbpError
from qbp.evaluation.labelled import ABSENT
from qbp.evaluation.writing import write_audio, write_labels
from qbp.features.settings import SAMPLE_RATE

# Its lyrics files are those of davidson_5, but it is Kenshin_5's song, over the same backing.
MISLABELLED_TAKE = "davidson_3"
_BACKING_DB, _BEHIND_PHRASE_DB = 3, -3
# One in so many of the songs that were sung once stays out, and its lines are the absent phrases.
_ABSENT_EVERY = 8
_LEAST_SHARED_WORDS = 0.3

Take = list[Path]


def take_of(clip: Path) -> str:
    return clip.stem.rpartition("_")[0]


def songs(root: Path) -> list[list[Take]]:
    """For each song, its takes, each as its clips. Takes that share their lyrics are one song."""
    clips: dict[str, Take] = defaultdict(list)
    for path in sorted(root.glob("Wavfile/[!.]*.wav")):
        clips[take_of(path)].append(path)
    clips.pop(MISLABELLED_TAKE, None)
    words = {take: _lyrics(*own) for take, own in clips.items()}
    groups: list[list[str]] = []
    for take, own in words.items():
        same = (group for group in groups if any(_are_alike(own, words[t]) for t in group))
        if group := next(same, None):
            group.append(take)
        else:
            groups.append([take])
    return [[clips[take] for take in group] for group in groups]


def write_set(root: Path, folder: Path) -> None:
    """Mix each song's first take, and ask with the others' lines, unless that has been done."""
    if (folder / "queries.csv").exists():
        return
    every = songs(root)
    absent = [song[0] for song in every if len(song) == 1][::_ABSENT_EVERY]
    if not absent or all(len(song) == 1 for song in every):
        raise QbpError(f"{root}: holds too little of MIR-1K. Unpack all of Wavfile and Lyrics.")
    queries, truth = [], []
    for number, song in enumerate(every):
        name = f"song{number}"
        if song[0] in absent:
            phrases = [(ABSENT, clip.stem, _stems(clip)[1]) for clip in song[0]]
        else:
            backing, voice = np.hstack([_stems(clip) for clip in song[0]])
            write_audio(folder / f"library/{name}.flac", _mixed(voice, backing, _BACKING_DB))
            truth.append((name, f"{name}.flac", "", "", "song"))
            phrases = list(_lines(song, behind=absent[number % len(absent)][0]))
        for condition, stem, samples in phrases:
            queries.append((f"queries/{condition}/{stem}.flac", name))
            write_audio(folder / queries[-1][0], samples)
    write_labels(folder, sorted(queries), truth)


def _lines(song: list[Take], behind: Path) -> Iterator[tuple[str, str, np.ndarray]]:
    """Each phrase's condition, name and samples. A take is only a stretch of its song."""
    sung = _lyrics(*song[0])
    for clip in (clip for take in song[1:] for clip in take):
        words = _lyrics(clip)
        if len(words & sung) > len(words) / 2:
            voice = _stems(clip)[1]
            yield "line", clip.stem, voice
            yield "over-music", clip.stem, _mixed(voice, _stems(behind)[0], _BEHIND_PHRASE_DB)


def _lyrics(*clips: Path) -> set[str]:
    """Every run of four characters in the clips' words."""
    runs: set[str] = set()
    for clip in clips:
        file = clip.parent.parent / "Lyrics" / f"{clip.stem}.txt"
        try:
            text = file.read_text("big5", "ignore").strip()
        except OSError as error:
            raise QbpError(f"{file}: {error.strerror}. Unpack all of MIR-1K's Lyrics.") from error
        runs |= {text[i : i + 4] for i in range(len(text) - 3)}
    return runs


def _are_alike(words: set[str], others: set[str]) -> bool:
    return len(words & others) > _LEAST_SHARED_WORDS * min(len(words), len(others))


def _stems(clip: Path) -> np.ndarray:
    """The backing and the voice, (2, n_samples)."""
    try:
        samples, rate = soundfile.read(clip, dtype="float32", always_2d=True)
    except soundfile.LibsndfileError as error:
        raise AudioError(f"{clip}: {error.error_string} Unpack MIR-1K again.") from error
    if samples.shape[1] != 2:
        raise AudioError(f"{clip}: is not stereo. Use MIR-1K's clips as they are published.")
    return np.clip(soxr.resample(samples, rate, SAMPLE_RATE).T, -1, 1)


def _mixed(voice: np.ndarray, backing: np.ndarray, backing_db: float) -> np.ndarray:
    voice, backing = (x / (x.std() + 1e-9) for x in (voice, np.resize(backing, len(voice))))
    mix = voice + 10 ** (backing_db / 20) * backing
    return 0.8 * mix / (np.abs(mix).max() + 1e-9)
