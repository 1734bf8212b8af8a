"""Answers that a browser can save under a good name."""

from __future__ import annotations

import io
from collections.abc import Iterable
from dataclasses import replace
from urllib.parse import quote

from fastapi import Response

import qbp
from qbp.explain.sound import Sound
from qbp.export.files import phrase_name, safe_name, song_in_name, time_in_name
from qbp.export.midi import midi_file
from qbp.notation.notes import Note
from qbp.web.history import PastSearch


def phrase_stem(search: PastSearch) -> str:
    """Such as "riff", or "riff 0m01.0s to 0m05.5s" if it was trimmed."""
    name, start = safe_name(phrase_name(search.name)), search.query.start
    end = min(search.query.end or search.duration, search.duration)
    is_whole = not start and end == search.duration
    return name if is_whole else f"{name} {time_in_name(start)} to {time_in_name(end)}"


def hits_stem(search: PastSearch, hit: qbp.Hit) -> str:
    """The phrase and the song. One with no tags, such as "Track 01", goes by its folder too."""
    phrase = search.parts[hit.phrase] if hit.phrase else search
    named = hit if hit.title or hit.artist else replace(hit, artist=hit.song.parent.name)
    return f"{phrase_stem(phrase)} - {song_in_name(named)}"


def as_file(content: bytes, name: str, media_type: str = "application/octet-stream") -> Response:
    disposition = f"inline; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


def as_wav(sound: Sound, stem: str) -> Response:
    file = io.BytesIO()
    sound.write_wav(file, "PCM_16")
    response = as_file(file.getvalue(), f"{stem}.wav", "audio/wav")
    response.headers["X-Start"] = f"{sound.start:.3f}"
    return response


def as_midi(notes: Iterable[Note], stem: str) -> Response:
    return as_file(midi_file(notes), f"{stem}.mid", "audio/midi")
