"""Songs that are rendered from notes, and phrases from them as people would give them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qbp.features.settings import SAMPLE_RATE
from scripts.fitting import effects, instruments, perform
from scripts.fitting.compose import Part
from scripts.fitting.lead_stems import speech
from scripts.fitting.recording import Query, in_a_room, over_music

# The share of each kind of phrase. The last three are loose or only partly right.
CONDITIONS = {
    "exact": 6, "timbre": 10, "live": 12, "midi": 3, "written": 22, "mix": 1, "cover": 5,
    "quoted": 6, "noise": 2, "hummed": 9, "whistled": 2, "verse": 1, "over-music": 2,
    "hesitant": 8, "even": 6, "half-right": 5,
}  # fmt: skip
# These cost little to make, and are all that the ranker learns a loose rhythm from.
LOOSE = {"hesitant": 60, "even": 40}
_SUNG = ("hummed", "whistled", "verse", "over-music")
_KEYED = ("hesitant", "even", "half-right")
_ROLE_CHANCES = {"voice": 3, "melody": 2, "pad": 0.3, "drums": 0}
_ONSET_SLACK = 0.06


class Song(NamedTuple):
    parts: list[Part]
    stems: list[np.ndarray]
    mix: np.ndarray


def arrange(
    rng: np.random.Generator, parts: list[Part], seconds: float, fonts: tuple[str, ...]
) -> Song:
    stems = []
    for part in parts:
        stem = instruments.play(rng, part.role, part.notes, int(seconds * SAMPLE_RATE), fonts)
        stems.append(effects.equalise(rng, stem, rng.uniform(0, 6)))
    # A producer puts the singer in front.
    levels_db = rng.normal(0, 4, len(stems)) + [3 * (part.role == "voice") for part in parts]
    return Song(parts, stems, effects.mix(rng, stems, levels_db))


def cut_phrase(
    rng: np.random.Generator, part: Part, condition: str
) -> tuple[float, np.ndarray] | None:
    """A start, and the notes from there, if they make a melody."""
    start = rng.choice(part.notes[:, 0])
    seconds = rng.uniform(2.5, 13) if rng.random() < 0.4 else rng.uniform(4, 9)
    seconds = rng.uniform(12, 24) if condition == "verse" else seconds
    notes = part.notes - np.array([start, start, 0, 0])
    notes = notes[(notes[:, 0] >= 0) & (notes[:, 0] < seconds - 0.15)]
    notes[:, 1] = notes[:, 1].clip(max=seconds)
    gaps = np.diff(notes[:, 0])
    is_melody = (gaps > 0.05).sum() >= 5 and len(set(notes[:, 2])) >= 3 and gaps.max() < 4
    return (start, notes) if is_melody and notes[:, 1].max() > 2.2 else None


def appearances(parts: list[Part], notes: np.ndarray) -> list[tuple[float, str]]:
    """Starts at which some part plays the phrase, or most of it in any key, and their kinds."""
    found = []
    for part in (part for part in parts if part.role != "drums"):
        delays = part.notes[:, 0] - notes[:, :1]
        intervals = part.notes[:, 2] - notes[:, 2:3]
        for delay, interval in zip(delays[:3].ravel(), intervals[:3].ravel(), strict=True):
            hits = (np.abs(delays - delay) < _ONSET_SLACK) & (intervals == interval)
            if (share := hits.any(axis=1).mean()) >= 0.65:
                found.append((share >= 0.9 and interval == 0, share, delay))
    kept: list[tuple[float, str]] = []
    for is_exact, _, delay in sorted(found, reverse=True):
        if all(abs(delay - other) > 0.2 for other, _ in kept):
            kept.append((delay, "occurrence" if is_exact else "variant"))
    return sorted(kept)


def phrases(
    rng: np.random.Generator,
    song: Song,
    count: int,
    fonts: tuple[str, ...],
    backings: Sequence[Path],
    conditions: Mapping[str, int] = CONDITIONS,
) -> Iterator[Query]:
    shares = np.array(list(conditions.values())) / 100
    for condition in map(str, rng.choice(list(conditions), count, p=shares)):
        # People mostly sing the tune, and pick it out.
        power = 2 if condition in (*_SUNG, *_KEYED, "cover") else 1
        chances = np.array([_ROLE_CHANCES.get(part.role, 1) for part in song.parts]) ** power
        for _ in range(6):
            index = rng.choice(len(chances), p=chances / chances.sum())
            if query := _phrase(rng, song, index, condition, fonts, backings):
                yield query
                break


def _phrase(
    rng: np.random.Generator,
    song: Song,
    index: int,
    condition: str,
    fonts: tuple[str, ...],
    backings: Sequence[Path],
) -> Query | None:
    """None if the stretch that was drawn does not suit the condition."""
    if not (cut := cut_phrase(rng, song.parts[index], condition)):
        return None
    (start, notes), lead_in = cut, 0.0
    seconds = notes[:, 1].max()
    if condition in ("exact", "mix"):
        whole = song.mix if condition == "mix" else song.stems[index]
        given = whole[int(start * SAMPLE_RATE) : int((start + seconds) * SAMPLE_RATE)]
    elif condition == "midi":
        given = notes
    elif condition == "written":
        given = transcribed(rng, notes, fonts)
    elif condition == "quoted":
        given = _quoted(rng, song.parts[index].role, notes, fonts, backings)
    elif condition == "cover":
        given = _cover(rng, song, start, seconds, fonts)
    elif condition == "noise":
        return Query("absent", _noise(rng, notes, fonts), seconds, [])
    elif condition in _SUNG:
        if (sung := _sung(rng, condition, notes, backings)) is None:
            return None
        given = sung
    elif condition in _KEYED:
        given, lead_in = _keyed(rng, condition, notes, fonts)
    else:
        given = _replayed(rng, condition, song.parts[index].role, notes, fonts)
    return Query(condition, given, seconds, appearances(song.parts, notes), lead_in)


def transcribed(rng: np.random.Generator, notes: np.ndarray, fonts: tuple[str, ...]) -> np.ndarray:
    """Somebody's own version of a part: its notes, or sometimes their samples."""
    tempo, care = np.exp(rng.normal(0, 0.1)), rng.uniform(0.3, 1)
    played = perform.loosen(rng, perform.written_down(rng, notes), tempo, care)
    played = perform.in_some_key(rng, played)
    played[:, 2] = played[:, 2].clip(12, 108)
    if rng.random() < 0.7:
        return played
    role = "bass" if np.median(played[:, 2]) < 48 else "chords"
    return in_a_room(rng, instruments.play(rng, role, played, _n_samples(played), fonts))


def _quoted(
    rng: np.random.Generator,
    role: str,
    notes: np.ndarray,
    fonts: tuple[str, ...],
    backings: Sequence[Path],
) -> np.ndarray:
    """The part in another song, about as loud as all the rest."""
    played = perform.loosen(rng, notes, np.exp(rng.normal(0, 0.08)), 1)
    played[:, 2] += rng.integers(-4, 5)
    part = instruments.play(rng, role, played, _n_samples(played), fonts)
    return over_music(rng, part, backings, (-5, 4))


def _loosened(rng: np.random.Generator, notes: np.ndarray) -> np.ndarray:
    tempo = np.exp(rng.normal(0, 0.17)).clip(0.7, 1.42)
    return perform.slip(
        rng, perform.loosen(rng, notes, tempo, rng.uniform(0, 0.9)), rng.uniform(0, 0.08)
    )


def _n_samples(notes: np.ndarray) -> int:
    return int((notes[:, 1].max() + 0.4) * SAMPLE_RATE)


def _replayed(
    rng: np.random.Generator, condition: str, role: str, notes: np.ndarray, fonts: tuple[str, ...]
) -> np.ndarray:
    role = rng.choice(["chords", "melody", "bass" if role == "bass" else "arpeggio"])
    if condition == "timbre":
        played = perform.loosen(rng, notes, np.exp(rng.normal(0, 0.08)), rng.uniform(0.6, 1))
        played = perform.in_some_key(rng, played)
        return instruments.play(rng, role, played, _n_samples(played), fonts)
    played = perform.transposed_to(_loosened(rng, notes), rng.uniform(58, 68))
    return in_a_room(rng, instruments.play(rng, role, played, _n_samples(played), fonts))


def _sung(
    rng: np.random.Generator, condition: str, notes: np.ndarray, backings: Sequence[Path]
) -> np.ndarray | None:
    line = perform.highest_line(_loosened(rng, notes))
    if np.ptp(line[:, 2]) > 20 or len(line) > 5.5 * line[-1, 1]:
        return None
    if condition == "verse" or rng.random() < 0.3:
        line = perform.with_short_rests(rng, line)
    whistles = condition == "whistled"
    line = perform.transposed_to(line, rng.uniform(80, 98) if whistles else rng.uniform(47, 66))
    line = perform.mistune(rng, line, rng.uniform(0, 0.9))
    voice = (instruments.whistle if whistles else instruments.sing)(rng, line, _n_samples(line))
    return over_music(rng, voice, backings) if condition == "over-music" else in_a_room(rng, voice)


def _keyed(
    rng: np.random.Generator, condition: str, notes: np.ndarray, fonts: tuple[str, ...]
) -> tuple[np.ndarray, float]:
    """Notes, or sometimes a microphone's samples, and the seconds before the part that is right."""
    line, lead_in = perform.transposed_to(perform.highest_line(notes), rng.uniform(60, 72)), 0.0
    if condition == "half-right":
        line, lead_in = perform.half_remembered(rng, perform.highest_line(_loosened(rng, line)))
    else:
        line = (perform.pick_out if condition == "hesitant" else perform.without_rhythm)(rng, line)
    if rng.random() < 0.7:
        return line, lead_in
    played = instruments.play(rng, "chords", line, _n_samples(line), fonts)
    return effects.record_on_phone(rng, played), lead_in


def _cover(
    rng: np.random.Generator, song: Song, start: float, seconds: float, fonts: tuple[str, ...]
) -> np.ndarray:
    """The same bars by another band, in another key and tempo, and with some parts left out."""
    slower, key = np.exp(rng.normal(0, 0.1)), rng.integers(-4, 5)
    parts: list[Part] = []
    for part in song.parts:
        notes = part.notes[(part.notes[:, 0] >= start) & (part.notes[:, 0] < start + seconds)]
        notes = (notes - [start, start, 0, 0]) * [slower, slower, 1, 1]
        notes[:, 2] += key * (part.role != "drums")
        if len(notes) and (not parts or part.role in ("voice", "melody") or rng.random() < 0.6):
            parts.append(Part(part.role, notes))
    return arrange(rng, parts, seconds * slower, fonts).mix


def _noise(rng: np.random.Generator, notes: np.ndarray, fonts: tuple[str, ...]) -> np.ndarray:
    """Speech, or drums, which are no phrase."""
    if rng.random() < 0.7:
        return in_a_room(rng, speech(rng, int(rng.integers(6, 20))))
    hits = notes.copy()
    hits[:, 2] = rng.normal(50, 8, len(hits)).clip(35, 81)
    return in_a_room(rng, instruments.play(rng, "drums", hits, _n_samples(hits), fonts))
