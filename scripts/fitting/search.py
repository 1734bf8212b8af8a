"""Fit the judge on a labelled set: the ranker, the decomposition's revision and the calibration.

python -m scripts.fitting.search SET --related RELATED_SET

The ranker is fitted once for each fold, without that fold's songs. All that follows learns from
its answers on the songs left out, and those are the figures printed. What the searches find is
kept in SET/kept: delete that after changing the search.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations
from multiprocessing import get_context
from pathlib import Path

import click
import numpy as np
import torch

import qbp
from qbp.evaluation.labelled import read_queries
from qbp.search.judge import networks
from qbp.search.judge.calibration import Standings, verdicts
from qbp.search.judge.revision import with_changes
from qbp.search.judge.several import phrase_inputs
from scripts.fitting import passes, samples
from scripts.fitting.passes import Finished, Ranking, kind_of
from scripts.fitting.small_networks import (
    Network,
    Ranker,
    answer,
    fit_calibration,
    fit_ranker,
    fit_revision,
    save,
    save_committee,
    write,
)
from scripts.fitting.trials import N_FOLDS
from scripts.relating.pairs import labelled_relations

# The first ranker only has to tell which searches are unsure.
FIRST_EPOCHS, EPOCHS = 3, 13
# The detector labelled these itself, which makes their right places too plain. The ranker carries
# over to released records better if it meets only every so many of them.
MODEL_LABELLED, ONE_IN = "real written", 3
# Of each search, so many songs are calibrated, and so many places of the right one.
N_SONGS, N_PLACES = 8, 20

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_rankings: list[Ranking] = []  # Workers inherit these gigabytes, which are too many to send.


def _fit_fold(epochs: float, fold: int) -> Ranker:
    met = [
        own
        for number, own in enumerate(_rankings)
        if own.fold != fold
        and own.shortlists
        and (own.kind != MODEL_LABELLED or number % ONE_IN == 0)
    ]
    return fit_ranker(met, epochs, fold)


def fit_rankers(rankings: Sequence[Ranking], epochs: float, folder: Path) -> list[Path]:
    """Returns a file for each fold, whose ranker never met that fold."""
    paths = [folder / f"{fold}.npz" for fold in range(N_FOLDS)]
    if not all(path.exists() for path in paths):
        _rankings[:] = rankings
        folder.mkdir(exist_ok=True)
        with ProcessPoolExecutor(N_FOLDS, get_context("fork")) as pool:
            rankers = pool.map(partial(_fit_fold, epochs), range(N_FOLDS))
            for ranker, path in zip(rankers, paths, strict=True):
                save({"notes": [ranker.notes], "place": [ranker.place]}, path)
    return paths


def labels_of(search: Finished, count: int | None = None) -> np.ndarray:
    return search.trial.labels([(place.reading, place) for place in search.found[:count]])


def with_revision(searches: Sequence[Finished]) -> tuple[Network, list[Finished]]:
    checked = [search for search in searches if len(search.checked)]
    model = fit_revision(
        [search.checked for search in checked],
        [np.array([c.odds for c in search.found[: len(search.checked)]]) for search in checked],
        [labels_of(search, len(search.checked)) for search in checked],
    )
    return model, [
        s._replace(found=with_changes(s.found, answer(model, s.checked))) if len(s.checked) else s
        for s in searches
    ]


def fit_calibrations(searches: Sequence[Finished]) -> dict[str, list[Network]]:
    songs, places = [], []
    for search in searches:
        trial, standings = search.trial, Standings(search.found, search.hours)
        labels = trial.labels([(c.reading, c) for own in standings.songs for c in own])
        is_own = np.array([c.song_id == trial.song_id for own in standings.songs for c in own])
        right = np.array([leader.song_id == trial.song_id for leader in standings.leaders], float)
        if trial.is_passage and 1 not in labels:  # It may follow a part that the song lacks.
            right = -right
        songs.append(np.column_stack([standings.song_inputs(), right])[:N_SONGS])
        if trial.has_all_places:
            places.append(np.column_stack([standings.place_inputs(), labels])[is_own][:N_PLACES])

    def fitted(tables: list[np.ndarray]) -> list[Network]:
        known = (rows := np.vstack(tables))[rows[:, -1] >= 0]
        return [fit_calibration(known[:, :-1], known[:, -1], n_hidden=8)]

    return {"song": fitted(songs), "in_song": fitted(places)}


def phrase_pairs(searches: Iterable[Finished]) -> Iterable[np.ndarray]:
    """Two phrases of one song in one library: rows of `SEVERAL`, the best odds, and the label."""
    groups: dict[tuple, list[Finished]] = defaultdict(list)
    for search in searches:
        if not (trial := search.trial).is_passage and not trial.query.condition.endswith("-repeat"):
            groups[trial.query.path.stem.split("-")[0], trial.library, trial.is_withheld] += [
                search
            ]
    for group in groups.values():
        for pair in combinations([(s.trial, verdicts(s.found, s.hours)) for s in group[:3]], 2):
            trial = pair[0][0]
            song_ids, best, inputs = phrase_inputs([own for _, own in pair], len(trial.library))
            rows = np.column_stack([inputs, best, np.equal(song_ids, trial.song_id or -1)])
            yield rows[np.argsort(-best)[: 2 * N_SONGS]]


def fit_several(tables: Iterable[np.ndarray]) -> Network:
    rows = np.vstack(list(tables))
    return fit_calibration(rows[:, :-2], rows[:, -1], n_hidden=0, offsets=rows[:, -2])


def report(stage: str, searches: Iterable[Finished]) -> None:
    firsts = defaultdict(list)
    for search in searches:
        if (trial := search.trial).song_id is not None and not trial.is_withheld:
            for kind in ("all", kind_of(trial)):
                firsts[kind].append(search.found[0].song_id == trial.song_id)
    figures = (f"{kind} {np.mean(own):.1%} of {len(own)}" for kind, own in sorted(firsts.items()))
    click.echo(f"song@1 after {stage}: {', '.join(figures)}")


@click.command(help=__doc__)
@click.argument("folder", metavar="SET", type=_FOLDER)
@click.option("--related", type=_FOLDER, required=True, help="From scripts.relating.labelled_set.")
@click.option(
    "--among", type=click.Path(exists=True, path_type=Path), help="An index of real music."
)
@click.option("--out", type=click.Path(path_type=Path), default=networks.WEIGHTS_FILE)
def main(folder: Path, related: Path, among: Path | None, out: Path) -> None:
    torch.set_num_threads(1)
    with qbp.Library(folder / "library.db") as library:
        library.add(folder / "library")
    run, kept = partial(passes.on_every_trial, folder, read_queries(folder)), folder / "kept"
    rankings = run("first_round", passes.first_round)
    weights = fit_rankers(rankings, FIRST_EPOCHS, kept / "first_rankers")
    further = run("further_rounds", partial(passes.further_rounds, weights))
    for ranking, more in zip(rankings, further, strict=True):
        ranking.shortlists.extend(more.shortlists)
    weights = fit_rankers(rankings, EPOCHS, kept / "rankers")
    del rankings[:], further[:], _rankings[:]

    searches = run("whole_searches", partial(passes.whole_search, weights))
    report("the ranker", searches)
    revision, searches = with_revision(searches)
    report("the decomposition", searches)
    networks.WEIGHTS_FILE = kept / "judge.npz"
    save_committee(weights, networks.WEIGHTS_FILE)
    save({"revision": [revision], **fit_calibrations(searches)}, networks.WEIGHTS_FILE)
    several = fit_several([*phrase_pairs(searches), labelled_relations(related, among, kept)])
    save({"several": [several]}, networks.WEIGHTS_FILE)
    write(dict(np.load(networks.WEIGHTS_FILE)) | samples.todays(), out)


if __name__ == "__main__":
    main()
