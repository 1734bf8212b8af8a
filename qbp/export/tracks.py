"""A track list as a cue sheet, as label files and as an audio file for each track."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from qbp.audio.decode import AudioFile
from qbp.export.files import new_file, safe_name
from qbp.export.labels import LABEL_FORMATS, Label
from qbp.export.wording import one_line, track_name
from qbp.results import Track
from qbp.store.records import Song

_CUE_FRAMES_PER_S = 75
_CUE_TYPES = {".mp3": "MP3", ".aif": "AIFF", ".aiff": "AIFF"}
_LARGEST_WAV_BYTES = 4e9


def cue_sheet(recording: Path, tracks: Sequence[Track]) -> str:
    """A cue sheet has only starts, and its first must be 0."""
    kind = _CUE_TYPES.get(recording.suffix.lower(), "WAVE")
    lines = [f"TITLE {_quoted(recording.stem)}", f'FILE "{one_line(recording.name)}" {kind}']
    for number, track in enumerate(tracks, start=1):
        seconds, frames = divmod(
            round(track.start * _CUE_FRAMES_PER_S) * (number > 1), _CUE_FRAMES_PER_S
        )
        title = track.title or (track.song.stem if track.song else track_name(track))
        lines += [f"  TRACK {number:02} AUDIO", f"    TITLE {_quoted(title)}"]
        lines += [f"    PERFORMER {_quoted(track.artist)}"] if track.artist else []
        lines.append(f"    INDEX 01 {seconds // 60:02}:{seconds % 60:02}:{frames:02}")
    return "".join(f"{line}\n" for line in lines)


def track_labels(output_format: str, recording: Path, tracks: Sequence[Track]) -> str:
    song = Song(-1, recording, None, None, None, max(track.end for track in tracks), 0, 0)
    return LABEL_FORMATS[output_format].render(song, list(map(Label.of_track, tracks)))


def write_track(folder: Path, recording: Path, track: Track, number: int) -> None:
    """Block by block, since a track may last for hours."""
    with AudioFile(recording) as audio:
        position = audio.skip_towards(track.start)
        blocks, rate = audio.original_blocks()
        kept = _between(blocks, *(round(rate * (s - position)) for s in (track.start, track.end)))
        first = next(kept, np.zeros((1, 0), np.float32))
        is_huge = 3 * len(first) * rate * (track.end - track.start) > _LARGEST_WAV_BYTES
        with (
            new_file(folder, f"{number:02} {safe_name(track_name(track))}", ".wav") as file,
            soundfile.SoundFile(
                file, "w", rate, len(first), "PCM_24", format="RF64" if is_huge else "WAV"
            ) as clip,
        ):
            clip.write(first.T.clip(-1, 1))
            for block in kept:
                clip.write(block.T.clip(-1, 1))


def _between(blocks: Iterator[np.ndarray], first: int, stop: int) -> Iterator[np.ndarray]:
    for block in blocks:
        if first < block.shape[1]:
            yield block[:, max(first, 0) : stop]
        first, stop = first - block.shape[1], stop - block.shape[1]
        if stop <= 0:
            return


def _quoted(text: str) -> str:
    """The format has no way to write a quotation mark."""
    return '"' + one_line(text).replace('"', "'") + '"'
