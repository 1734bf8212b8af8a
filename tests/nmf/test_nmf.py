"""Every multiplicative update lowers its cost, and stays finite on zeros and silence."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from qbp import nmf as package
from qbp.errors import SettingError
from qbp.nmf import (
    Cepstrum,
    CsmWeights,
    NoteModel,
    cepstral_nmf,
    cluster_bases,
    csm_nmf,
    mrcsm_nmf,
    nmf,
    semi_supervised_nmf,
    supervised_nmf,
    updates,
)
from qbp.nmf.mel_filters import mel_filters

N_BINS, N_FRAMES = 65, 40
FILTERS = mel_filters(np.linspace(0, 1000, N_BINS))


def random(*shape, seed=0):
    return np.random.default_rng(seed).gamma(0.7, size=shape)


def unit_rows(*shape, seed):
    rows = random(*shape, seed=seed)
    return rows / rows.sum(axis=1, keepdims=True)


def notes(n_bins, ratio):
    """Six notes, of which the first and the last reach beyond the spectrogram."""
    return NoteModel(
        basis=unit_rows(3, n_bins, seed=1).T,
        pitches=np.array([0, 1, 2, 0, 0, 1]),
        firsts=np.array([-1, 2, 5, 8, 9, 18]) * ratio,
        onsets=unit_rows(6, 3 * ratio, seed=2),
        envelopes=unit_rows(6, 4 * ratio, seed=3),
        energies=np.ones(6),
    )


def semi(penalty, weight):
    return lambda Y, **options: semi_supervised_nmf(
        Y, random(N_BINS, 3, seed=1), n_free=4, penalty=penalty, weight=weight, **options
    )


def cepstral(centroids=None, floor=3e-3, **settings):
    def run(Y, renormalise=None, **options):
        cepstrum = Cepstrum(FILTERS, floor)
        given = cepstrum(unit_rows(2, N_BINS, seed=4).T)
        start = cluster_bases(nmf(Y, n_components=6, n_iterations=5), cepstrum, centroids or given)
        return cepstral_nmf(Y, start, cepstrum, **settings, **options)

    return run


def csm(**settings):
    return lambda Y, **options: csm_nmf(Y, notes(N_BINS, 2), **settings, **options)


def mrcsm(**settings):
    models = (notes(17, 2), notes(N_BINS, 1))
    return lambda Y, **options: mrcsm_nmf((Y[::4], Y[:, ::2]), models, **settings, **options)


def plain(function, *args, **settings):
    return lambda Y, renormalise=None, **options: function(Y, *args, **settings, **options)


STRONG = CsmWeights(30, 10, 0.2, 0.3, 0.5, 20, 5, 8)
RULES = {
    "euclidean": plain(nmf, n_components=4, cost="euclidean"),
    "kl": plain(nmf, n_components=4, cost="kl"),
    "is": plain(nmf, n_components=4, cost="is"),
    "supervised": plain(supervised_nmf, [random(N_BINS, 3, seed=1), random(N_BINS, 2, seed=2)]),
    "no penalty": semi("none", None),
    "orthogonality": semi("orthogonality", 10),
    "log-cosine": semi("log-cosine", 0.1),
    "cepstral": cepstral(),
    "cepstral as printed": cepstral(floor=0, printed_units=True),
    "cepstral with eq. 50": cepstral(adapt_beta=True),
    "cepstral with k-means": cepstral(centroids=2, learn_centroids=True),
    "csm": csm(),
    "csm, sparse": csm(weights=STRONG),
    "csm with free components": csm(n_free=2),
    "mrcsm": mrcsm(),
    "mrcsm, sparse": mrcsm(weights=STRONG, n_free=1),
    "mrcsm as printed": mrcsm(weights=STRONG, printed_ties=True),
}


def arrays(result):
    return [v for v in vars(getattr(result, "notes", result)).values() if isinstance(v, np.ndarray)]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("rule", RULES)
def test_the_cost_does_not_rise(rule, seed):
    Y = random(N_BINS, N_FRAMES, seed=10 + seed)
    costs = np.array(RULES[rule](Y, renormalise=False, n_iterations=30, track_cost=True).costs)
    assert len(costs) == 30
    assert (np.diff(costs) <= 1e-9 * np.abs(costs[1:])).all()
    assert costs[-1] < costs[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kept", ["none", "one cell", "some"])
@pytest.mark.parametrize("rule", RULES)
def test_zeros_and_silence_give_no_nan(rule, kept):
    Y = np.zeros((N_BINS, N_FRAMES), np.float32)
    if kept == "some":
        Y[10:, 10:] = random(N_BINS - 10, N_FRAMES - 10).round()
    Y[4, 4] = kept == "one cell"
    result = RULES[rule](Y, n_iterations=30, track_cost=True)
    assert np.isfinite(result.costs).all()
    assert all(np.isfinite(values).all() for values in arrays(result))


@pytest.mark.parametrize("rule", RULES)
def test_neither_level_nor_precision_matters(rule):
    Y = random(N_BINS, N_FRAMES, seed=5)
    exact = RULES[rule](Y, n_iterations=5)
    faint = RULES[rule](1e-6 * Y.astype(np.float32), n_iterations=5)
    assert arrays(faint)[0].dtype == np.float32
    np.testing.assert_allclose(arrays(faint)[0], arrays(exact)[0], rtol=0.01, atol=1e-6)


@pytest.mark.parametrize("rule", ["euclidean", "is", "log-cosine", "mrcsm, sparse"])
def test_tiles_do_not_change_the_result(rule, monkeypatch):
    Y = random(N_BINS, N_FRAMES, seed=6)
    whole = RULES[rule](Y, n_iterations=5)
    monkeypatch.setattr(updates, "TILE_FRAMES", 7)
    np.testing.assert_allclose(arrays(RULES[rule](Y, n_iterations=5))[0], arrays(whole)[0])


def test_root_solves_its_quadratic_without_cancellation():
    A, B, C = np.array([[2, 2, 0, 1e-20, 1], [3, -3, 4, 1, -2], [5, 5, 2, 1, 0]])
    np.testing.assert_allclose(updates.root(A, B, C), [1, 2.5, 0.5, 1, 2])


@pytest.mark.parametrize("penalty", ["orthogonality", "log-cosine"])
def test_a_penalty_turns_the_free_bases_away_and_leaves_the_fixed(penalty):
    Y, F = random(N_BINS, N_FRAMES, seed=7), random(N_BINS, 3, seed=1)
    free, held = semi("none", None)(Y).basis, semi(penalty, 5)(Y).basis
    np.testing.assert_allclose(held[:, :3], F / np.linalg.norm(F, axis=0))
    cosines = [(F.T @ W[:, 3:] / np.linalg.norm(W[:, 3:], axis=0)).mean() for W in (free, held)]
    assert cosines[1] < 0.7 * cosines[0]


@pytest.mark.parametrize("penalty", ["orthogonality", "log-cosine"])
def test_a_weight_means_the_same_at_any_length(penalty):
    Y, F = random(N_BINS, N_FRAMES, seed=7), random(N_BINS, 3, seed=1)
    shares = []
    for repeats in (1, 10):
        fit = semi_supervised_nmf(np.tile(Y, repeats), F, n_free=4, penalty=penalty)
        sums = fit.basis.sum(axis=0) * fit.activations.sum(axis=1)
        shares.append(sums[:3].sum() / sums.sum())
    assert shares[1] == pytest.approx(shares[0], abs=0.03)


def test_cepstral_nmf_draws_the_bases_to_their_centroids():
    Y, cepstrum = random(N_BINS, N_FRAMES, seed=8), Cepstrum(FILTERS)
    start = cluster_bases(nmf(Y, n_components=6), cepstrum, 2)
    fits = start, cepstral_nmf(Y, start, cepstrum)
    before, after = (np.square(cepstrum(f.basis) - f.centroids[:, f.labels]).sum() for f in fits)
    assert np.bincount(start.labels).tolist() == [3, 3]
    assert after < before / 10


def test_csm_nmf_finds_planted_onsets_and_energies():
    delays, energies = np.array([4, 1, 3, 0]), np.array([1.0, 3, 2, 5])
    decay = np.tile(0.5 ** np.arange(1, 6), (4, 1))
    truth = NoteModel(
        unit_rows(3, N_BINS, seed=1).T,
        np.array([0, 1, 2, 0]),
        np.array([0, 5, 12, 25]),
        np.eye(6)[delays],
        decay / decay.sum(axis=1, keepdims=True),
        energies,
    )
    vague = replace(truth, onsets=np.full((4, 6), 1 / 6), energies=np.ones(4))
    weights = CsmWeights(onset=0, envelope_sparsity=0, onset_sparsity=0)
    found = csm_nmf(truth.basis @ truth.activations(N_FRAMES), vague, weights=weights).notes
    assert found.shapes().argmax(axis=1).tolist() == delays.tolist()
    np.testing.assert_allclose(found.energies, energies, rtol=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda Y: nmf(-Y, n_components=2), "non-negative"),
        (lambda Y: nmf(Y[0], n_components=2), "matrix"),
        (lambda Y: nmf(Y, n_components=0), "n_components"),
        (lambda Y: nmf(Y, n_components=2, cost="beta"), "euclidean, kl, is"),
        (lambda Y: semi_supervised_nmf(Y, Y[:5]), "shape"),
        (lambda Y: semi_supervised_nmf(Y, Y, penalty="cosine"), "log-cosine"),
        (lambda Y: Cepstrum(0 * FILTERS), "empty filter"),
        (lambda Y: CsmWeights(exponent=2), "exponent"),
        (lambda Y: mrcsm_nmf((Y, Y), (notes(N_BINS, 3), notes(N_BINS, 2))), "whole multiple"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(SettingError, match=message):
        call(random(N_BINS, N_FRAMES))


def test_the_methods_are_imported_only_when_used():
    assert all(getattr(package, name) for name in package.__all__)
    code = "import sys, qbp.nmf; print([name for name in sys.modules if 'qbp.nmf.' in name])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
