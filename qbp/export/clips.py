"""A hit, a passage that two songs share, or a theme, as audio files."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from qbp.explain.sound import Sound
from qbp.explain.study import LEAD_S, TAIL_S, Study
from qbp.export.files import hit_name, safe_name, time_in_name, write_new
from qbp.export.wording import song_title
from qbp.results import Hit, RelatedSong, Theme


class Clip(NamedTuple):
    name: str
    source: Path
    start: float
    end: float


def write_clips(folder: Path, phrase: str, hit: Hit, study: Study, *, isolate: bool) -> list[Path]:
    """Write the mix at the hit and, if `isolate`, the part alone beside it."""
    paths = [_write(folder, hit_name(phrase, hit), study.sound("mix"))]
    if isolate:
        paths.append(_write(folder, f"{paths[0].stem} - part", study.sound("part")))
    return paths


def passage_clips(query: Path, songs: Sequence[RelatedSong]) -> Iterator[Clip]:
    """Each passage from both songs, named so that the two stand together in a folder."""
    for song in songs:
        other = safe_name(song_title(song))
        for number, each in enumerate(song.passages, start=1):
            pair = f"{other} - {number:02} {each.part}"
            here = f"{pair} - {safe_name(query.stem)} at {time_in_name(each.query_start)}"
            yield Clip(here, query, each.query_start, each.query_end)
            yield Clip(f"{pair} - at {time_in_name(each.start)}", song.song, each.start, each.end)


def theme_clips(themes: Sequence[Theme]) -> Iterator[Clip]:
    for theme in themes:
        for number, at in enumerate(theme.places, start=1):
            name = f"theme {theme.name} - {number:02} {safe_name(song_title(at))}"
            yield Clip(f"{name} at {time_in_name(at.start)}", at.song, at.start, at.end)


def write_clip(folder: Path, clip: Clip) -> Path:
    sound = Sound.of_song(clip.source, max(clip.start - LEAD_S, 0), clip.end + TAIL_S)
    return _write(folder, clip.name, sound)


def _write(folder: Path, name: str, sound: Sound) -> Path:
    file = io.BytesIO()
    sound.write_wav(file, "PCM_24")
    return write_new(folder, name, ".wav", file.getvalue())
