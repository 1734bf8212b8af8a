"""One song's hits, or a recording's tracks, in the annotation formats of audio editors."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from qbp import __version__
from qbp.export.wording import describe, one_line, track_name
from qbp.results import Hit, Track
from qbp.text.cells import as_plain_text

if TYPE_CHECKING:
    from qbp.store.records import Song

_JAMS_VERSION = "0.3.5"


class Label(NamedTuple):
    """A stretch of a song, with a `name` and a longer `text`. Only JAMS keeps the other `facts`."""

    start: float
    end: float
    name: str
    text: str
    score: float
    confidence: float | None
    facts: dict[str, object]

    @classmethod
    def of_hit(cls, phrase: str, hit: Hit) -> Label:
        name = one_line(phrase)
        facts = {key: getattr(hit, key) for key in ("transpose", "tempo", "score", "confident")}
        text = f"{name} ({describe(hit)})"
        return cls(hit.start, hit.end, name, text, hit.score, hit.confidence, facts)

    @classmethod
    def of_track(cls, track: Track) -> Label:
        name, chance = track_name(track), track.confidence
        facts = {key: getattr(track, key) for key in ("transpose", "tempo", "same_recording")}
        return cls(track.start, track.end, name, name, chance or 0, chance, facts)

    @property
    def length(self) -> float:
        return self.end - self.start


class LabelFormat(NamedTuple):
    suffix: str
    render: Callable[[Song, Sequence[Label]], str]


def _audacity(song: Song, labels: Sequence[Label]) -> str:
    return "".join(f"{mark.start:.6f}\t{mark.end:.6f}\t{mark.text}\n" for mark in labels)


def _sonic_visualiser(song: Song, labels: Sequence[Label]) -> str:
    """A regions layer. Without the header, the score would be taken for the end time."""
    rows = [(f"{mark.start:.3f}", mark.score, f"{mark.length:.3f}", mark.text) for mark in labels]
    return _csv([("time", "value", "duration", "label"), *rows])


def _reaper(song: Song, labels: Sequence[Label]) -> str:
    rows = [
        (f"R{number}", mark.text, *map(_clock, (mark.start, mark.end, mark.length)))
        for number, mark in enumerate(labels, start=1)
    ]
    return _csv([("#", "Name", "Start", "End", "Length"), *rows])


def _jams(song: Song, labels: Sequence[Label]) -> str:
    annotation = {
        "namespace": "segment_open",
        "annotation_metadata": {"annotation_tools": f"qbp {__version__}", "data_source": "program"},
        "time": 0,
        "duration": song.duration,
        "data": [
            {
                "time": mark.start,
                "duration": round(mark.length, 3),
                "value": mark.name,
                "confidence": mark.confidence,
            }
            for mark in labels
        ],
        "sandbox": {
            name: [mark.facts[name] for mark in labels]
            for first in labels[:1]
            for name in first.facts
        },
    }
    metadata = {
        "title": one_line(song.title or song.path.stem),
        "artist": song.artist or "",
        "release": song.album or "",
        "duration": song.duration,
        "jams_version": _JAMS_VERSION,
    }
    return json.dumps({"file_metadata": metadata, "annotations": [annotation]}, indent=2) + "\n"


def _clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes}:{milliseconds / 1000:06.3f}"


def _csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [as_plain_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


# Each takes its labels in order of time.
LABEL_FORMATS = {
    "audacity": LabelFormat(".txt", _audacity),
    "sonic-visualiser": LabelFormat(".csv", _sonic_visualiser),
    "reaper": LabelFormat(".csv", _reaper),
    "jams": LabelFormat(".jams", _jams),
}
