import numpy as np
import pytest
from scipy.special import kve
from scipy.stats import gamma, geninvgauss

from qbp.nmf.gig import MAX_SHAPE, GammaPrior, Gig, divergence, update_moments


def posterior(prior, rho, tau):
    rho, tau = np.array(np.atleast_2d(rho, tau), dtype=np.float32)
    gig = Gig(np.empty_like(rho), np.empty_like(rho), rho, tau)
    update_moments(gig, 0, len(rho), prior)
    return gig


@pytest.mark.parametrize("shape", [1e-4, 0.01, 0.1, 1, 10, MAX_SHAPE])
def test_tabulated_moments_equal_the_bessel_ratios(shape):
    rho, tau = np.meshgrid(np.geomspace(1e-6, 1e8, 61), np.geomspace(1e-12, 1e8, 67))
    gig = posterior(GammaPrior.of(shape, 1), rho, tau)
    z = 2 * np.sqrt(rho * tau)
    scale = np.sqrt(tau / rho)
    np.testing.assert_allclose(gig.mean, scale * kve(shape + 1, z) / kve(shape, z), rtol=1e-4)
    np.testing.assert_allclose(gig.harmonic, scale * kve(shape, z) / kve(shape - 1, z), rtol=1e-4)


def test_divergence_equals_the_integral():
    shape, rate, rho, tau = 0.5, 2.0, 3.0, 1.5
    q = geninvgauss(shape, 2 * np.sqrt(rho * tau), scale=np.sqrt(tau / rho))
    expected = q.expect(lambda x: q.logpdf(x) - gamma.logpdf(x, shape, scale=1 / rate), ub=30)
    prior = GammaPrior.of(shape, rate)
    assert divergence(posterior(prior, rho, tau), prior) == pytest.approx(expected, rel=1e-3)
