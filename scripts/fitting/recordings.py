"""Fit the judgement that a place is a sound's very recording.

python -m scripts.fitting.recordings SAMPLES --among INDEX --replays SET

SAMPLES comes from scripts.sampling.labelled_set, and INDEX holds its soundtracks. The phrases of
SET, from scripts.fitting.labelled_set, play their songs' notes and must never count as their sound.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import click
import numpy as np
import torch

import qbp
from qbp.audio import loading
from qbp.evaluation.labelled import read_queries
from qbp.features.settings import FRAME_RATE, SAMPLE_RATE
from qbp.library.internal import songs_view
from qbp.runtime.pools import ThreadPool
from qbp.runtime.threads import map_in_order
from qbp.search.candidates.shards import Shards
from qbp.search.judge import networks
from qbp.search.judge.recording import Sample
from qbp.search.recordings import Recordings, Sound
from scripts.fitting import samples
from scripts.fitting.small_networks import answer, fit_calibration, save, write
from scripts.sampling.libraries import loops_of, open_with, songs_inside

# These conditions are played or sung again, or cut from another rendering of the song.
REPLAYED = "timbre", "live", "hummed", "cover", "quoted", "written", "absent"
_FOLDER = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)

# A sound, and for each of its places 1 if that is right, 0 if it is wrong and -1 if unknown.
Trial = tuple[Sound, Callable[[Sample], int]]


def sampled(folder: Path, library: qbp.Library) -> Iterator[Trial]:
    songs, paths = songs_view(library), {song.id: song.path for song in library.songs()}
    ids = {path.name: song_id for song_id, path in paths.items()}

    def label(sample: Sample, places: list[tuple[str, float, float]]) -> int:
        """A song may repeat its own sound, and share it with its album or with the new songs."""
        middle, path = (sample.start + sample.end) / 2, paths[sample.song_id]
        if any(song == path.name and start <= middle <= end for song, start, end in places):
            return 1
        kin = folder / "library", *(paths[ids[song]].parent for song, _, _ in places)
        return -1 if path.parent in kin else 0

    for query in read_queries(folder):
        places = [(place.song, place.start, place.end) for place in query.truth]
        yield _sound(query.path), partial(label, places=places)
    for host, source, start, end in loops_of(folder):
        whole = Sound.stored(songs, ids[host], 0, int(songs.durations[ids[host]] * FRAME_RATE))
        known = [(source.name, start, end)]
        yield whole, partial(label, places=known)


def replayed(folder: Path, count: int) -> Iterator[Trial]:
    queries = [
        q for q in read_queries(folder) if q.condition in REPLAYED and q.path.suffix == ".wav"
    ]
    for query in random.Random(0).sample(queries, min(count, len(queries))):
        yield _sound(query.path), lambda _: 0


def _sound(path: Path) -> Sound:
    return Sound.of(loading.load(path, rate=SAMPLE_RATE))


def rows_of(library: qbp.Library, songs: list[qbp.Song], trials: list[Trial]) -> list[np.ndarray]:
    """For each trial: its places' inputs, and then their labels."""
    view = songs_view(library, [song.id for song in songs])
    recordings = Recordings(view, Shards(view, ThreadPool(), 1))

    def rows(trial: Trial) -> np.ndarray:
        sound, label = trial
        found = (each for piece in sound.pieces() for each in recordings.compared(piece))
        return np.array([[*each.inputs, label(each.sample)] for each in found])

    return [own for own in map_in_order(rows, trials, jobs=None) if len(own)]


@click.command(help=__doc__)
@click.argument("folder", metavar="SAMPLES", type=_FOLDER)
@click.option("--among", type=click.Path(exists=True, path_type=Path), required=True)
@click.option("--replays", type=_FOLDER, required=True)
@click.option("--count", default=600, show_default=True, help="How many of those phrases.")
@click.option("--out", type=click.Path(path_type=Path), default=networks.RECORDING_FILE)
def main(folder: Path, among: Path, replays: Path, count: int, out: Path) -> None:
    torch.set_num_threads(1)
    with open_with(folder, [among]) as library:
        each = rows_of(library, songs_inside(folder, library), list(sampled(folder, library)))
    with open_with(replays, []) as library:
        each += rows_of(library, library.songs(), list(replayed(replays, count)))
    known = (rows := np.vstack(each))[rows[:, -1] >= 0]
    model = fit_calibration(known[:, :-1], known[:, -1], n_hidden=4)
    out.unlink(missing_ok=True)
    save({"recording": [model]}, out)
    write(dict(np.load(out)) | samples.todays_recording(), out)
    is_sure, is_right = answer(model, known[:, :-1]) >= 0, known[:, -1] == 1
    click.echo(
        f"Sure of {is_sure[is_right].sum()} of {is_right.sum()} right places, "
        f"and {is_sure[~is_right].sum()} of {(~is_right).sum()} wrong ones."
    )


if __name__ == "__main__":
    main()
