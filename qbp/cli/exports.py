"""What `qbp query` writes besides its list of hits: label files, clips, MIDI and a plot."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

import qbp
from qbp.cli.terminal import count, tell
from qbp.export.files import hit_name, phrase_name, safe_name, stem_of, write_new
from qbp.export.labels import LABEL_FORMATS, Label

if TYPE_CHECKING:
    from qbp.explain.study import Study
    from qbp.export.clips import Clip
    from qbp.types import Phrase

Studying = Callable[["qbp.Hit"], "Study"]

DEFAULT_LABEL_FOLDER = Path("qbp-labels")


def write_all_clips(folder: Path, clips: Iterable[Clip]) -> bool:
    """Return whether every song could be read. One that cannot is told of once."""
    from qbp.export.clips import write_clip

    n_written, unreadable = 0, set()
    for clip in clips:
        try:
            if clip.source not in unreadable:
                write_clip(folder, clip)
                n_written += 1
        except qbp.AudioError as error:
            unreadable.add(clip.source)
            tell(f"No clip from {error}")
    tell(f"Wrote {count(n_written, 'clip')} in {folder}")
    return not unreadable


class LabelWriter:
    """Gathers all phrases' hits by song. One song's are printed, and several give a folder."""

    def __init__(self, library: qbp.Library, output_format: str, folder: Path | None) -> None:
        self._library, self._format, self._folder = library, LABEL_FORMATS[output_format], folder
        self._labels: dict[Path, list[Label]] = {}

    def write(self, result: qbp.Result) -> None:
        for hit in result.hits:
            label = Label.of_hit(phrase_name(hit.phrase or result.query), hit)
            self._labels.setdefault(hit.song, []).append(label)

    def finish(self) -> None:
        texts = {
            song.path: self._format.render(song, sorted(labels, key=lambda label: label.start))
            for path, labels in self._labels.items()
            for song in self._library.songs(only=path)
        }
        if not texts:
            tell("No hits, so there are no labels.")
        elif len(texts) == 1 and self._folder is None:
            ((path, text),) = texts.items()
            tell(f"Labels for {path}")
            click.echo(text.encode(), nl=False)
        else:
            folder = self._folder or DEFAULT_LABEL_FOLDER
            for path, text in texts.items():
                written = write_new(
                    folder, safe_name(stem_of(path)), self._format.suffix, text.encode()
                )
                tell(f"Wrote {written} for {path}")


@dataclass
class MediaWriter:
    """Writes each result's plot, clips and MIDI. `several` phrases name their plots."""

    library: qbp.Library
    plot: Path | None
    clips: Path | None
    isolate: bool
    midi: Path | None
    several: bool

    def __post_init__(self) -> None:
        self._plotted: set[Path] = set()

    def write(self, result: qbp.Result, load_phrase: Callable[[qbp.Hit], Phrase]) -> bool:
        """Return whether everything was written. A failure is told, and the search goes on."""
        if result.error or not (self.plot or self.clips or self.midi):
            return True
        if not result.hits:
            tell(f"{result.query}: no hits, so there is nothing to write.")
            return True
        try:
            name = phrase_name(result.query)
            study = _studying(self.library, load_phrase)
            if self.plot:
                self._write_plot(self.plot, study, name, result.hits)
            if self.midi:
                self._write_midi(self.midi, study, name, result.hits)
            return not self.clips or self._write_clips(self.clips, study, name, result.hits)
        except qbp.QbpError as error:
            tell(str(error))
            return False

    def _write_plot(self, asked: Path, study: Studying, name: str, hits: list[qbp.Hit]) -> None:
        from qbp.export.plot import write_plot

        path = asked.with_stem(f"{asked.stem}-{safe_name(name)}") if self.several else asked
        if path in self._plotted:
            path = path.with_stem(f"{path.stem} ({len(self._plotted) + 1})")
        self._plotted.add(path)
        in_song = [hit for hit in hits if hit.song == hits[0].song]
        write_plot(path, name, in_song, study(hits[0]).explanation())
        tell(f"Wrote {path}")

    def _write_midi(self, folder: Path, study: Studying, name: str, hits: list[qbp.Hit]) -> None:
        from qbp.export.midi import midi_file

        for hit in hits:
            notes = study(hit).notes()
            write_new(folder, hit_name(name, hit), ".mid", midi_file(notes))
        tell(f"Wrote {count(len(hits), 'MIDI file')} in {folder}")

    def _write_clips(self, folder: Path, study: Studying, name: str, hits: list[qbp.Hit]) -> bool:
        from qbp.export.clips import write_clips

        written: list[Path] = []
        unreadable: set[Path] = set()
        for hit in (hit for hit in hits if hit.song not in unreadable):
            try:
                written += write_clips(folder, name, hit, study(hit), isolate=self.isolate)
            except qbp.AudioError as error:
                unreadable.add(hit.song)
                tell(f"No clip from {error}")
        tell(f"Wrote {count(len(written), 'clip')} in {folder}")
        return not unreadable


def _studying(library: qbp.Library, load_phrase: Callable[[qbp.Hit], Phrase]) -> Studying:
    """Only a hit that fits in part can be of another piece than the last, so the rest share one."""
    from qbp.explain.study import Study

    phrases: dict[float | None, Phrase] = {}

    def study(hit: qbp.Hit) -> Study:
        if (key := hit.query_start if hit.partial else None) not in phrases:
            phrases[key] = load_phrase(hit)
        return Study(library, phrases[key], hit)

    return study
