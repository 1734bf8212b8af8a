"""Load a whole song to ask about, and turn what it shares with others into results."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from qbp.audio.decode import AudioFile
from qbp.errors import AudioError, PhraseError
from qbp.features.analysis import analyse
from qbp.features.convnet import sigmoid
from qbp.features.settings import SAMPLE_RATE
from qbp.indexing.report import Progress
from qbp.indexing.scores import stored_notes
from qbp.library.resources import Only, Resources, Tell
from qbp.library.searcher import N_GUESSES
from qbp.notation.written import is_written, length_of, read_written
from qbp.results import CONFIDENT, RelatedSong
from qbp.runtime.threads import one_blas_thread
from qbp.search.pipeline import Pipeline
from qbp.search.recordings import Sound
from qbp.search.related.finder import Finder
from qbp.search.related.loops import sampled_passages
from qbp.search.related.parts import WholeSong
from qbp.search.related.passages import passages, uncovered
from qbp.store.records import Song
from qbp.store.selection import under
from qbp.types import Songs

LONGEST_S = 30 * 60
_TOO_LONG = f"is longer than the {LONGEST_S // 60} minutes that `qbp related` takes. Cut it up."


def indexed_as(files: Sequence[Song], path: Path) -> Song | None:
    """The library's song in this very file, which need not exist any more."""
    if path.is_dir():
        raise AudioError(f"{path}: is a folder. Name one song.")
    names = path.name, path.resolve().name
    return next((song for song in under(files, path) if song.path.name in names), None)


def stored_song(songs: Songs, song: Song) -> WholeSong:
    if song.duration > LONGEST_S:
        raise PhraseError(f"{song.path}: {_TOO_LONG}")
    if song.is_score:
        return WholeSong.written(stored_notes(songs.read("notes", song.id)))
    whole = WholeSong.heard(songs.read("activations", song.id), songs.read("lead", song.id))
    return replace(whole, sound=Sound(songs.read("spectrogram", song.id), song.tuning_cents / 100))


def read_song(path: Path) -> WholeSong:
    if is_written(path):
        if length_of(notes := read_written(path).notes) > LONGEST_S:
            raise PhraseError(f"{path}: {_TOO_LONG}")
        return WholeSong.written(notes)
    with AudioFile(path) as audio:
        if (audio.stated_length or 0) > LONGEST_S + 1:
            raise PhraseError(f"{path}: {_TOO_LONG}")
        try:
            heard = analyse(_within_limit(audio.blocks(rate=SAMPLE_RATE), path))
        except AudioError as error:  # The decoder names the file, and the analysis cannot.
            raise AudioError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error
    whole = WholeSong.heard(heard.arrays["activations"], heard.arrays["lead"])
    return replace(whole, sound=Sound(heard.arrays["spectrogram"], heard.tuning_cents / 100))


def related_to(
    resources: Resources, path: Path, only: Only, top: int | None, jobs: int | None, progress: Tell
) -> list[RelatedSong]:
    songs = dict(resources.selection(only).songs)
    if own := indexed_as(resources.catalogue().files, path):
        songs.pop(own.id, None)
        whole = stored_song(resources.indexes().view([own.id]), own)
    else:
        whole = read_song(path)
    if not songs:
        return []
    return _related_songs(resources.pipeline(songs, jobs), songs, whole, top, jobs, progress)


def _related_songs(
    pipeline: Pipeline,
    songs: Mapping[int, Song],
    whole: WholeSong,
    top: int | None,
    jobs: int | None,
    progress: Tell,
) -> list[RelatedSong]:
    """The best `top`. Without `top`, all that are confident, or else a few guesses."""

    def tell(done: int, total: int) -> None:
        if progress:
            progress(Progress(done, total, done, total, activity="Comparing"))

    def related(song_id: int) -> RelatedSong:
        song, chance, relation = songs[song_id], chances[song_id], relations.get(song_id)
        own = uncovered(sampled_passages(samples.get(song_id, [])))
        if relation and (relation.confidence >= CONFIDENT or not own):
            in_notes = passages(pipeline.songs, whole, relation)
            own = uncovered(in_notes, own) if own else in_notes
        own.sort(key=lambda passage: (passage.query_start, passage.start))
        sure = chance >= CONFIDENT
        return RelatedSong(song.path, song.title, song.artist, round(chance, 4), sure, own)

    finder = Finder(pipeline, whole)
    relations = {relation.song_id: relation for relation in finder.relations(jobs, tell)}
    with one_blas_thread:
        samples, odds = finder.samples(jobs), {i: each.odds for i, each in relations.items()}
        for song_id, shared in samples.items():
            odds[song_id] = max(odds.get(song_id, 0), *(sample.evidence for sample in shared))
        chances = {song_id: float(sigmoid(np.array(own))) for song_id, own in odds.items()}
        n_confident = sum(chance >= CONFIDENT for chance in chances.values())
        best = sorted(odds, key=lambda song_id: -odds[song_id])[: top or n_confident or N_GUESSES]
        return list(map(related, best))


def _within_limit(blocks: Iterable[np.ndarray], path: Path) -> Iterator[np.ndarray]:
    n_samples = 0
    for block in blocks:
        if (n_samples := n_samples + len(block)) > (LONGEST_S + 1) * SAMPLE_RATE:
            raise PhraseError(f"{path}: {_TOO_LONG}")
        yield block
