"""The songs that a set of related pairs asks about, and what the judge is to learn from them."""

from __future__ import annotations

import pickle
import random
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

import qbp
from qbp.library.internal import songs_view
from qbp.library.relating import read_song, stored_song
from qbp.runtime.cores import limited_to
from qbp.runtime.pools import ThreadPool
from qbp.search.pipeline import Pipeline
from qbp.search.related.finder import Finder

N_REAL = 20


def questions(folder: Path, among: Path | None, seed: int) -> dict[Path, str]:
    """Each song and its kind. Those of the other index are `real`, and related to nothing."""
    with qbp.Library(folder / "library.db") as library:
        library.add(folder / "library")
    folder = folder.resolve()
    asked = {path: path.parent.name for path in sorted(folder.glob("queries/*/*.wav"))}
    if among:
        with qbp.Library(among) as library:
            real = [song.path for song in library.songs() if 120 < song.duration < 300]
        asked |= dict.fromkeys(random.Random(seed).sample(real, min(N_REAL, len(real))), "real")
    return asked


def labelled_relations(folder: Path, among: Path | None, kept: Path) -> np.ndarray:
    """Rows of `SEVERAL`, the odds that they add to, and whether the two songs are related."""
    if not (path := kept / "relations.pickle").exists():
        indexes = folder / "library.db", *filter(None, [among])
        asked = list(enumerate(questions(folder, among, seed=0).items()))
        with ProcessPoolExecutor() as pool:
            path.write_bytes(pickle.dumps(list(pool.map(partial(_relations, indexes), asked))))
    found = pickle.loads(path.read_bytes())
    return np.array([[*own.inputs[0], own.chance, label] for each in found for own, label in each])


@cache
def _library(indexes: tuple[Path, ...]) -> qbp.Library:
    return qbp.Library(indexes)


def _relations(indexes: tuple[Path, ...], question: tuple[int, tuple[Path, str]]) -> list[tuple]:
    """Every third search is in a small library. One album's pieces may share their themes."""
    number, (path, kind) = question
    library = _library(indexes)
    paths = {song.id: song.path for song in library.songs() if song.path.parent != path.parent}
    if number % 3 == 0:
        some = random.Random(number).sample(list(paths), min(1 + number % 20, len(paths)))
        paths = {i: other for i, other in paths.items() if i in some or other.name == path.name}
    own = library.songs(only=path)
    whole = stored_song(songs_view(library), own[0]) if own else read_song(path)
    with limited_to(1):
        finder = Finder(Pipeline(songs_view(library, paths), ThreadPool()), whole)
        found = finder.relations(1, lambda *_: None)
    return [
        (each._replace(chains=[]), paths[each.song_id].name == path.name and kind != "stock")
        for each in found
    ]
