"""Read MIR-1K as it is published: karaoke clips with the backing and the voice on two channels."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from qbp.features.settings import SAMPLE_RATE

LABEL_SECONDS = 0.02
# No fit hears these singers, so that figures can be given for voices that qbp never met.
HELD_OUT_SINGERS = ("Kenshin", "annar", "khair", "stool")
# Takes of the twelve songs that several people sang. They are kept for benchmarks.
PAIRED_TAKES = frozenset(
    """Ani_2 Kenshin_5 abjones_2 amy_6 amy_7 annar_2 annar_4 bobon_3 davidson_2 davidson_3
    davidson_5 fdps_2 fdps_3 fdps_4 fdps_5 geniusturtle_4 heycat_1 heycat_4 khair_2 khair_5 leon_1
    leon_2 leon_3 leon_5 stool_3 stool_4 tammy_1 titon_1 titon_2 yifen_2
    """.split()  # noqa: SIM905
)


class Clip(NamedTuple):
    """Samples at `SAMPLE_RATE`, and the MIDI pitch sung every `LABEL_SECONDS` from 0 on, or 0."""

    backing: np.ndarray
    voice: np.ndarray
    pitch: np.ndarray


def take_of(clip: Path) -> str:
    return clip.stem.rpartition("_")[0]


def takes(root: Path, *, held_out: bool = False) -> dict[str, list[Path]]:
    """Each take's clips in order: those that a fit may hear, or those of the held-out singers."""
    found: dict[str, list[Path]] = {}
    for path in sorted(root.glob("Wavfile/*.wav")):
        take = take_of(path)
        if take not in PAIRED_TAKES and (take.partition("_")[0] in HELD_OUT_SINGERS) == held_out:
            found.setdefault(take, []).append(path)
    if not found:
        raise SystemExit(
            f"{root} is not MIR-1K. Name the folder that holds Wavfile and PitchLabel."
        )
    return found


def songs(root: Path) -> list[list[list[Path]]]:
    """For each song, its takes, each as its clips. Takes that share their lyrics are one song."""
    clips: dict[str, list[Path]] = defaultdict(list)
    words: dict[str, set[str]] = defaultdict(set)
    for path in sorted(root.glob("Wavfile/*.wav")):
        take = take_of(path)
        clips[take].append(path)
        words[take] |= lyrics(path)
    groups: list[list[str]] = []
    for take, own in words.items():
        for group in groups:
            if any(len(own & words[t]) > 0.3 * min(len(own), len(words[t])) for t in group):
                group.append(take)
                break
        else:
            groups.append([take])
    if not groups:
        raise SystemExit(f"{root} is not MIR-1K. Name the folder that holds Wavfile and Lyrics.")
    return [[clips[take] for take in group] for group in groups]


def lyrics(clip: Path) -> set[str]:
    """Every run of four characters in the clip's words."""
    text = (clip.parent.parent / "Lyrics" / f"{clip.stem}.txt").read_text("big5", "ignore").strip()
    return {text[i : i + 4] for i in range(len(text) - 3)}


def read_clip(path: Path) -> Clip:
    samples, rate = soundfile.read(path, dtype="float32")
    backing, voice = soxr.resample(samples, rate, SAMPLE_RATE).T
    labels = np.loadtxt(path.parent.parent / "PitchLabel" / f"{path.stem}.pv")
    return Clip(backing.copy(), voice.copy(), np.pad(labels, (1, 2)))
