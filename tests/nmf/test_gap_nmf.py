import numpy as np
import pytest
from scipy.special import gammaln, kve

from qbp.errors import SettingError
from qbp.nmf.gap import Priors, gap_nmf
from qbp.nmf.gap_updates import TILE_FRAMES

SONG_PRIORS = Priors(fixed_activation_shape=10, activation_shape=0.01)


def planted(n_bins=24, n_frames=40, n_sources=3, seed=0):
    rng = np.random.default_rng(seed)
    basis = rng.gamma(0.3, 1 / 0.3, (n_bins, n_sources)) + 1e-3
    activations = rng.gamma(0.3, 1 / 0.3, (n_sources, n_frames)) + 1e-3
    return rng.exponential(basis @ activations), basis


def plain_posterior(a, b, rho, tau):
    """E[x], 1/E[1/x] and the sum of the bound's terms, from the Bessel functions themselves."""
    tau = np.maximum(tau, 1e-12)
    z = 2 * np.sqrt(rho * tau)
    mean = np.sqrt(tau / rho) * kve(a + 1, z) / kve(a, z)
    inverse = np.sqrt(rho / tau) * kve(a - 1, z) / kve(a, z)
    terms = a * np.log(b) - gammaln(a) + (rho - b) * mean + tau * inverse
    terms += np.log(2 * kve(a, z)) - z - a / 2 * np.log(rho / tau)
    return mean, 1 / inverse, terms.sum()


def plain_gap_nmf(spectrogram, start, n_fixed, priors, n_iterations):
    """Eqs. 8 to 12 as printed, in float64, with the whole K x M x N array phi."""
    V = np.maximum(spectrogram / spectrogram.mean(), 1e-8)
    EW, EH = start.basis.astype(float), start.activations.astype(float)
    K = len(EH)
    Et = np.full(K, 1 / K)
    hW, hH, ht = EW.copy(), EH.copy(), Et.copy()
    aH = np.where(np.arange(K) < n_fixed, priors.fixed_activation_shape, priors.activation_shape)
    bW, bH, alpha = priors.basis_rate, priors.activation_rate, priors.concentration
    free = np.s_[:, n_fixed:]

    def auxiliary():
        phi = np.einsum("k,mk,kn->kmn", ht, hW, hH)
        return V * (phi / phi.sum(0)) ** 2, 1 / np.einsum("k,mk,kn->mn", Et, EW, EH)

    for _ in range(n_iterations):
        shares, inverse = auxiliary()
        rho = bH + np.einsum("k,mk,mn->kn", Et, EW, inverse)
        tau = np.einsum("kmn,k,mk->kn", shares, 1 / ht, 1 / hW)
        EH, hH, terms_h = plain_posterior(aH[:, None], bH, rho, tau)
        shares, inverse = auxiliary()
        rho = bW + np.einsum("k,kn,mn->mk", Et, EH, inverse)
        tau = np.einsum("kmn,k,kn->mk", shares, 1 / ht, 1 / hH)
        EW[free], hW[free], terms_w = plain_posterior(priors.basis_shape, bW, rho[free], tau[free])
        shares, inverse = auxiliary()
        rho = alpha + np.einsum("mk,kn,mn->k", EW, EH, inverse)
        tau = np.einsum("kmn,mk,kn->k", shares, 1 / hW, 1 / hH)
        Et, ht, terms_t = plain_posterior(alpha / K, alpha, rho, tau)
    misfit = np.sum(V / ((hW * ht) @ hH) + np.log((EW * Et) @ EH))
    return EW, EH, Et * spectrogram.mean(), terms_h + terms_w + terms_t - misfit


@pytest.mark.parametrize("n_frames", [40, 2 * TILE_FRAMES + 7])
@pytest.mark.parametrize("n_fixed", [0, 2, 5])
def test_equals_the_plain_version(n_frames, n_fixed):
    spectrogram, basis = planted(n_frames=n_frames, n_sources=5)
    priors = Priors(0.2, 0.3, 0.05, 10, 1.5, 2)
    options = {"n_components": 5, "fixed_basis": basis[:, :n_fixed], "priors": priors, "prune": 0}
    start = gap_nmf(spectrogram, n_iterations=0, **options)
    result = gap_nmf(spectrogram, n_iterations=10, track_bound=True, **options)
    W, H, theta, bound = plain_gap_nmf(spectrogram, start, n_fixed, priors, 10)
    np.testing.assert_allclose(result.basis, W, rtol=5e-3)
    np.testing.assert_allclose(result.activations, H, rtol=5e-3)
    np.testing.assert_allclose(result.weights, theta, rtol=5e-3)
    assert result.bounds[-1] == pytest.approx(bound, abs=1e-4 * spectrogram.size)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("n_fixed", "priors"), [(0, Priors()), (2, SONG_PRIORS)])
def test_the_bound_never_falls(seed, n_fixed, priors):
    spectrogram, basis = planted(seed=seed)
    options = {"fixed_basis": basis[:, :n_fixed], "priors": priors, "prune": 0, "rng": seed}
    bounds = gap_nmf(spectrogram, n_components=8, track_bound=True, **options).bounds
    assert len(bounds) == 100
    assert np.diff(bounds).min() > -1e-6 * spectrogram.size
    assert bounds[-1] > bounds[0]


@pytest.mark.parametrize("n_sources", [2, 3, 4])
@pytest.mark.parametrize("seed", range(2))
# The paper's priors are sparser than these sources, so they may split one or two.
@pytest.mark.parametrize(("priors", "n_spare"), [(Priors(0.5, 0.5, 0.5), 0), (Priors(), 3)])
def test_recovers_a_planted_number_of_components(n_sources, seed, priors, n_spare):
    spectrogram, basis = planted(48, 300, n_sources, seed)
    result = gap_nmf(spectrogram, n_components=20, n_iterations=500, prune=1e-3, priors=priors)
    assert n_sources <= len(result.weights) <= n_sources + n_spare
    assert result.activations.shape == (result.basis.shape[1], 300)
    likeness = np.corrcoef(basis.T, result.basis.T)[:n_sources, n_sources:]
    assert likeness.max(axis=1).min() > 0.9


def test_fixed_bases_stay_fixed_and_are_never_pruned():
    spectrogram, basis = planted()
    fixed = np.column_stack([basis, np.eye(24)[0], np.zeros(24)]).astype(np.float32)
    given = fixed.copy()
    result = gap_nmf(spectrogram, n_components=9, fixed_basis=given, prune=0.9)
    np.testing.assert_array_equal(result.basis, fixed)
    np.testing.assert_array_equal(given, fixed)


def test_pruning_leaves_at_least_one_component():
    assert gap_nmf(planted()[0], n_components=5, prune=0.9).weights.shape == (1,)


@pytest.mark.parametrize("priors", [Priors(), SONG_PRIORS])
@pytest.mark.parametrize(("n_fixed", "n_components"), [(0, 6), (3, 6), (3, 3)])
def test_zeros_give_no_nan(priors, n_fixed, n_components):
    spectrogram, basis = planted()
    spectrogram[:5] = spectrogram[:, 10:30] = basis[3:8] = basis[:, 0] = 0
    options = {"n_components": n_components, "fixed_basis": basis[:, :n_fixed], "priors": priors}
    result = gap_nmf(spectrogram, track_bound=True, **options)
    for values in result.basis, result.activations, result.weights:
        assert np.isfinite(values).all()
        assert values.min() >= 0
    assert np.isfinite(result.bounds).all()


def test_the_level_changes_only_the_weights():
    spectrogram, _ = planted()
    loud, quiet = (gap_nmf(spectrogram * gain, n_components=4) for gain in (1, 2.0**-40))
    np.testing.assert_allclose(quiet.activations, loud.activations, rtol=1e-4)
    np.testing.assert_allclose(quiet.weights * 2.0**40, loud.weights, rtol=1e-4)


def test_tracking_the_bound_does_not_change_the_result():
    spectrogram, _ = planted(48, 100)
    plain = gap_nmf(spectrogram, n_components=12, prune=1e-3)
    tracked = gap_nmf(spectrogram, n_components=12, prune=1e-3, track_bound=True)
    assert len(plain.weights) < 12
    assert plain.bounds == ()
    np.testing.assert_array_equal(plain.activations, tracked.activations)


def test_stops_at_the_tolerance():
    result = gap_nmf(planted()[0], n_components=6, n_iterations=1000, tolerance=1e-3, prune=0)
    gains = np.diff(result.bounds) / np.abs(result.bounds[1:])
    assert len(result.bounds) == result.n_iterations < 1000
    assert gains[-1] < 1e-3 <= gains[:-1].min()


def test_starts_from_the_initial_basis():
    spectrogram, basis = planted()
    result = gap_nmf(spectrogram, n_components=3, initial_basis=basis, n_iterations=0)
    np.testing.assert_allclose(result.basis, basis, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"spectrogram": np.zeros((4, 5))}, "silent"),
        ({"spectrogram": np.ones((4, 0))}, "with entries"),
        ({"spectrogram": np.ones(4)}, "a matrix"),
        ({"spectrogram": -np.ones((4, 5))}, "non-negative"),
        ({"spectrogram": np.full((4, 5), np.nan)}, "finite"),
        ({"n_components": 0}, "n_components"),
        ({"fixed_basis": np.ones((4, 3))}, "counts fixed"),
        ({"fixed_basis": np.ones((3, 1))}, "3 bins"),
        ({"fixed_basis": np.ones((3, 0))}, "3 bins"),
        ({"fixed_basis": np.ones(0)}, "a matrix"),
        ({"initial_basis": np.ones((4, 3))}, "initial_basis"),
        ({"n_iterations": -1}, "at least 0"),
        ({"prune": 1}, "prune"),
        ({"priors": Priors(concentration=1000)}, "concentration"),
    ],
)
def test_refuses_bad_arguments(options, complaint):
    with pytest.raises(SettingError, match=complaint):
        gap_nmf(**{"spectrogram": np.ones((4, 5)), "n_components": 2, **options})


def test_refuses_a_prior_that_is_not_positive():
    with pytest.raises(SettingError, match="basis_rate"):
        Priors(basis_rate=0)


def test_progress_follows_each_iteration_and_changes_nothing():
    spectrogram, steps = planted()[0], []
    options = {"n_components": 4, "n_iterations": 3}
    watched = gap_nmf(spectrogram, progress=lambda *step: steps.append(step), **options)
    assert steps == [(1, 3), (2, 3), (3, 3)]
    assert np.array_equal(watched.basis, gap_nmf(spectrogram, **options).basis)
