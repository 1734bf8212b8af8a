"""Run every trial, on all cores, and keep what each of the judge's networks is to learn from."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from qbp.evaluation.labelled import Query
from qbp.runtime.cores import limited_to
from qbp.runtime.threads import one_blas_thread
from qbp.search import plan
from qbp.search.judge import networks
from qbp.search.judge.candidate import Candidate
from qbp.search.judge.ranker import ranker_inputs
from qbp.search.judge.revision import revision_inputs
from qbp.types import Limits
from scripts.fitting.trials import LOOSE_CONDITIONS, Trial, trials_of

# Of each lookup's alignments the ranker meets so many right ones, and so many wrong ones.
N_RIGHT, N_WRONG = 5, 40
_BATCH = 50

Result = TypeVar("Result")


class Shortlist(NamedTuple):
    """Some of what one lookup hands to the ranker, and which of it is right."""

    notes: np.ndarray
    place: np.ndarray
    labels: np.ndarray


class Ranking(NamedTuple):
    """One search's shortlists. `kind` names its phrase's condition."""

    kind: str
    fold: int
    shortlists: list[Shortlist]


class Finished(NamedTuple):
    """A whole search. `checked` are the decomposition's inputs, for the first of `found`."""

    trial: Trial
    hours: float
    found: list[Candidate]
    checked: np.ndarray


def on_every_trial(
    folder: Path, queries: Sequence[Query], name: str, function: Callable[[Trial], Result | None]
) -> list[Result]:
    """What `function` returns, except for None. A run that is cut off goes on where it was."""
    batches = {
        folder / "kept" / name / f"{i}.pickle": queries[i : i + _BATCH]
        for i in range(0, len(queries), _BATCH)
    }
    missing = [path for path in batches if not path.exists()]
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(_run, function, folder), missing, (batches[p] for p in missing)))
    return [result for path in batches for result in pickle.loads(path.read_bytes())]


def kind_of(trial: Trial) -> str:
    return "real " * trial.is_real + ("passage" if trial.is_passage else trial.query.condition)


def first_round(trial: Trial) -> Ranking:
    """It needs no ranker to choose it."""
    one = plan.PASSAGE_PASS if trial.is_passage else plan.FULL_PASS
    return Ranking(
        kind_of(trial), trial.fold, _shortlists(trial, trial.limits(withholds=False), one)
    )


def further_rounds(weights: Sequence[Path], trial: Trial) -> Ranking:
    """Those that follow an unsure answer, by the `weights` that never met the trial's fold."""
    networks.WEIGHTS_FILE, shortlists = weights[trial.fold], []
    if not trial.is_passage:
        limits = trial.limits(withholds=trial.query.condition not in LOOSE_CONDITIONS)
        found = trial.pipeline().candidates(trial.readings, limits, [plan.FULL_PASS])
        for one in (plan.LOOSE_RHYTHM, plan.PIECES):
            shortlists += _shortlists(trial, limits, one) if one.when(found) else []
    return Ranking(kind_of(trial), trial.fold, shortlists)


def whole_search(weights: Sequence[Path], trial: Trial) -> Finished | None:
    """As it ships, as far as the decomposition, which a passage goes without."""
    networks.WEIGHTS_FILE, pipeline = weights[trial.fold], trial.pipeline()
    rounds = plan.PASSAGE if trial.is_passage else plan.PHRASE
    found = pipeline.candidates(trial.readings, trial.limits(withholds=True), rounds)
    if not found:
        return None
    checked = np.empty((0, 0)) if trial.is_passage else revision_inputs(pipeline.songs, found)
    return Finished(replace(trial, aligned={}), pipeline.hours, found, checked)


def _shortlists(trial: Trial, limits: Limits, one: plan.Round) -> list[Shortlist]:
    pipeline, rng, shortlists = trial.pipeline(), np.random.default_rng(0), []
    lookups = pipeline.lookups(trial.readings, limits, one)
    for lookup, found in zip(lookups, pipeline.aligned(lookups), strict=True):
        labels = trial.labels([(lookup.reading, place) for place in found])
        right, wrong = (np.flatnonzero(labels == label) for label in (1, 0))
        # Mostly those that align best, since they are the ones to be told from the right ones.
        wrong = wrong[np.argsort((wrong + 1) ** 2 * rng.random(len(wrong)))[:N_WRONG]]
        if len(kept := np.append(rng.permutation(right)[:N_RIGHT], wrong)):
            notes, place, _ = ranker_inputs(
                pipeline.songs, lookup.reading, [found[i] for i in kept]
            )
            shortlists.append(Shortlist(notes.astype(np.float16), place, labels[kept]))
    return shortlists


def _run(
    function: Callable[[Trial], Any], folder: Path, path: Path, queries: Sequence[Query]
) -> None:
    kept = folder / "kept" / "trials" / path.name
    with limited_to(1), one_blas_thread:
        if kept.exists():
            trials = pickle.loads(kept.read_bytes())
        else:
            trials = [each for query in queries for each in trials_of(folder / "library.db", query)]
        results = [result for trial in trials if (result := function(trial))]
    _keep(trials, kept)
    _keep(results, path)


def _keep(value: object, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".part").write_bytes(pickle.dumps(value))
    path.with_suffix(".part").replace(path)
