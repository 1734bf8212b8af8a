"""From what a user gives as a phrase (a file, a folder, an array or notes) to a scorer's input."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from qbp.audio import loading, playing
from qbp.audio.channels import Downmix
from qbp.audio.decode import AudioFile
from qbp.audio.synth import render
from qbp.errors import AudioError, PhraseError, SettingError
from qbp.features.settings import SAMPLE_RATE
from qbp.indexing.signatures import has_score_suffix
from qbp.indexing.walk import FoundFile, Loop, walk
from qbp.library.arrays import as_channels, as_mono, checked_rate, resampled
from qbp.notation import written
from qbp.notation.midi import is_midi, list_parts, read_midi
from qbp.notation.midi.keyswitches import without_keyswitches
from qbp.notation.notes import Note
from qbp.notation.score import is_score, read_score, tunes_in_book
from qbp.notation.typed import TypedNotes, looks_like_notes, read_typed
from qbp.results import Hit
from qbp.text.paths import AnyPath
from qbp.types import Phrase

PhraseSource = AnyPath | np.ndarray | TypedNotes

MAX_PHRASE_S = 60.0
MAX_PHRASE_NOTES = 5000
# Longer written music is searched in pieces of about so many seconds, up to this length. A piece
# is skipped unless this share of its runs of so many notes is new.
_PIECE_S, LONGEST_SCORE_S, _LEAST_NEW, _RUN_NOTES = 12.0, 30 * 60, 0.25, 8
_MIDI_INSTRUMENT = "piano"
# Silence before the first note, so that its onset shows in the spectrogram.
_MIDI_LEAD_IN_S = 0.25
# A tempo is stored in whole microseconds, so a note on the beat may start a little before it.
_MIDI_SLACK_S = 0.001


@dataclass(frozen=True)
class Cut:
    """The stretch of a file or an array that is the phrase, in seconds."""

    start: float = 0.0
    end: float = math.inf

    def __post_init__(self) -> None:
        if not 0 <= self.start < self.end:
            raise SettingError(
                f"The phrase cannot run from {self.start:g} s to {self.end:g} s. "
                "Give a start of 0 or more, and an end after it."
            )


@dataclass(frozen=True)
class LoadedPhrase:
    """A phrase, and where it lies in its source, in the source's seconds.

    `origin` is the time of its first sample, and it runs from `start` to `end`.
    """

    phrase: Phrase
    origin: float
    start: float
    end: float

    def in_source(self, start: float | None, end: float | None) -> tuple[float, float]:
        """A stretch of the samples on the source's clock. None is that end of the phrase."""
        first = self.start if start is None else min(max(self.origin + start, self.start), self.end)
        last = self.end if end is None else min(max(self.origin + end, first), self.end)
        return first, last


class LongScoreError(PhraseError):
    """Written music that is too long to be one phrase, and can be searched in these `pieces`."""

    pieces: Sequence[Cut] = ()


def find_phrases(sources: Iterable[PhraseSource], *, each_tune: bool = False) -> list[PhraseSource]:
    """Replace each folder by the phrases in it, and with `each_tune`, each book by its tunes.

    One without any stays, and fails to load.
    """
    found: list[PhraseSource] = []
    for source in sources:
        if isinstance(source, str | os.PathLike) and os.path.isdir(source):  # noqa: PTH112
            found += list(_phrases_in(Path(source))) or [source]
        else:
            found.append(source)
    return [tune for source in found for tune in _tunes_in(source)] if each_tune else found


def _tunes_in(source: PhraseSource) -> list[PhraseSource]:
    with suppress(AudioError):
        if isinstance(source, str | os.PathLike) and is_score(Path(source)):
            return [*tunes_in_book(Path(source))] or [source]
    return [source]


def load_phrase(
    source: PhraseSource,
    name: str,
    cut: Cut,
    sample_rate: float | None,
    track: int | None = None,
    channel: int | None = None,
    hit: Hit | None = None,
) -> Phrase:
    """Read a file, typed notes, or samples at `sample_rate`. Messages call it `name`.

    Of a score that is searched in pieces, take the one that found the `hit`.
    """
    return load_for_hit(source, name, cut, sample_rate, track, channel, hit).phrase


def load_for_hit(
    source: PhraseSource,
    name: str,
    cut: Cut,
    sample_rate: float | None,
    track: int | None,
    channel: int | None,
    hit: Hit | None,
) -> LoadedPhrase:
    try:
        return load_with_clock(source, name, cut, sample_rate, track, channel)
    except LongScoreError as score:
        middle = (hit.query_start + hit.query_end) / 2 if hit else 0
        cut = min(score.pieces, key=lambda piece: abs((piece.start + piece.end) / 2 - middle))
    return load_with_clock(source, name, cut, sample_rate, track, channel)


def load_with_clock(
    source: PhraseSource,
    name: str,
    cut: Cut,
    sample_rate: float | None,
    track: int | None,
    channel: int | None,
) -> LoadedPhrase:
    """As `load_phrase`, for a caller that reports times in the source."""
    loaded = _load(source, name, cut, sample_rate, track, channel)
    path = Path(source).absolute() if isinstance(source, str | os.PathLike) else None
    return replace(loaded, phrase=replace(loaded.phrase, path=path, offset=loaded.origin))


def load_whole(path: Path) -> LoadedPhrase:
    """A whole song as a phrase, however long it is."""
    notes = tuple(written.read_written(path).notes) if written.is_written(path) else None
    samples = playing.played(notes, SAMPLE_RATE) if notes else loading.load(path, rate=SAMPLE_RATE)
    return LoadedPhrase(Phrase(samples, notes, path.absolute()), 0, 0, len(samples) / SAMPLE_RATE)


def _load(
    source: PhraseSource,
    name: str,
    cut: Cut,
    sample_rate: float | None,
    track: int | None,
    channel: int | None,
) -> LoadedPhrase:
    # Reading stops just past the limit, so that a whole concert is refused at once.
    end = min(cut.end, cut.start + MAX_PHRASE_S + 1)
    if isinstance(source, np.ndarray):
        samples = _from_array(source, name, Cut(cut.start, end), sample_rate)
    elif isinstance(source, TypedNotes):
        return _from_notes(read_typed(source.text), name, cut, list, longest_s=MAX_PHRASE_S)
    elif is_midi(path := Path(source)):
        notes = without_keyswitches(read_midi(path, track=track, channel=channel))
        is_whole = track is None and channel is None
        return _from_notes(notes, name, cut, lambda: list_parts(path) if is_whole else [])
    elif is_score(path):
        notes, parts = read_score(path, track=track)
        return _from_notes(notes, name, cut, lambda: parts if track is None else [])
    else:
        _refuse_if_no_file(path, name)
        samples = loading.load(source, rate=SAMPLE_RATE, start=cut.start, end=end)
    length_s = len(samples) / SAMPLE_RATE
    _check_length(length_s, name)
    return LoadedPhrase(Phrase(samples), cut.start, cut.start, cut.start + length_s)


def _refuse_if_no_file(path: Path, name: str) -> None:
    if os.path.isdir(path):  # noqa: PTH112
        if any(_phrases_in(path)):
            raise AudioError(f"{name}: is a folder. Name one file, or use `search_many`.")
        raise AudioError(f"{name}: holds no audio or MIDI files, and no scores. Check the path.")
    if not os.path.lexists(path) and looks_like_notes(name):
        raise AudioError(
            f'{name}: no such file. To search for these notes, give --notes "{name}" '
            "(qbp.TypedNotes in Python)."
        )


def _phrases_in(folder: Path) -> Iterator[Path]:
    real_folder = folder.resolve()
    for entry in walk([folder]):
        if isinstance(entry, Loop):
            continue
        if not isinstance(entry, FoundFile) or entry.expected or _holds_music(entry.path):
            yield folder / entry.path.relative_to(real_folder)


def _holds_music(path: Path) -> bool:
    if has_score_suffix(path) or written.is_written(path):
        return True
    try:
        with AudioFile(path):
            return True
    except AudioError:
        return False


def _from_notes(
    part: Sequence[Note],
    name: str,
    cut: Cut,
    other_parts: Callable[[], list[str]],
    longest_s: float = LONGEST_SCORE_S,
) -> LoadedPhrase:
    played = [note for note in part if cut.start <= note.start + _MIDI_SLACK_S < cut.end]
    if not played:
        advice = "Drums are ignored, so choose a part with a melody."
        if part:
            advice = f"Its notes run from {part[0].start:.1f} s to {part[-1].end:.1f} s."
        where = "" if cut == Cut() else " in that stretch"
        raise PhraseError(f"{name}: has no pitched notes{where}. {advice}")
    first, last = played[0].start, min(max(note.end for note in played), cut.end)
    if MAX_PHRASE_S < last - first <= longest_s:
        error = LongScoreError(_too_long(name))
        error.pieces = _pieces(played, last)
        raise error
    try:
        _check_length(last - first, name)
        _check_count(len(played), name)
    except PhraseError as error:
        if len(parts := other_parts()) > 1:
            raise PhraseError(f"{error} Its parts are {', '.join(parts)}.") from error
        raise
    offset = _MIDI_LEAD_IN_S - first
    notes = tuple(
        Note(start + offset, min(end, cut.end) + offset, pitch, velocity)
        for start, end, pitch, velocity in played
    )
    phrase = Phrase(render(notes, _MIDI_INSTRUMENT, sample_rate=SAMPLE_RATE), notes)
    return LoadedPhrase(phrase, -offset, first, last)


def _pieces(notes: Sequence[Note], end: float) -> list[Cut]:
    """Even stretches, without those that mostly repeat what came before."""
    starts, pitches = np.array([note.start for note in notes]), [note.pitch for note in notes]
    firsts: dict[tuple[int, ...], int] = {}
    runs = (tuple(pitches[i : i + _RUN_NOTES]) for i in range(len(notes)))
    is_new = np.array([firsts.setdefault(run, i) == i for i, run in enumerate(runs)])
    edges = np.linspace(starts[0], end, round((end - starts[0]) / _PIECE_S) + 1).tolist()
    inside = {(a, b): is_new[(a <= starts) & (starts < b)] for a, b in pairwise(edges)}
    first, *others = inside
    return [
        Cut(*first),
        *(Cut(*ends) for ends in others if inside[ends].sum() > _LEAST_NEW * len(inside[ends])),
    ]


def _from_array(array: np.ndarray, name: str, cut: Cut, sample_rate: float | None) -> np.ndarray:
    rate = checked_rate(sample_rate)
    channels = as_channels(array, name)[:, round(cut.start * rate) : round(cut.end * rate)]
    if not channels.size:
        raise AudioError(f"{name}: ends before {cut.start:g} s. Choose an earlier start.")
    return resampled(as_mono(channels, name, Downmix()), rate)


def _check_count(n_notes: int, name: str) -> None:
    if n_notes > MAX_PHRASE_NOTES:
        raise PhraseError(
            f"{name}: has more than the {MAX_PHRASE_NOTES:,} notes that a phrase can have. "
            "Choose one part with --track or --channel, or a few seconds with --from and --to."
        )


def _check_length(length_s: float, name: str) -> None:
    if length_s > MAX_PHRASE_S:
        raise PhraseError(_too_long(name))


def _too_long(name: str) -> str:
    return (
        f"{name}: is longer than the {MAX_PHRASE_S:g} s that a phrase can be. Cut out "
        "a few seconds with --from and --to (start= and end= in Python), or use "
        "`qbp related` to find what a whole song shares with the library."
    )
