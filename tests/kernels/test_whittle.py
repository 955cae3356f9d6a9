import numpy as np
import pytest
from scipy import optimize, signal, stats

from bayeswind.kernels import whittle

TERMS = np.array([1.2, 0.12, 0.4, -0.1, 0.9, 0.2, 0.15, 0.7])
DRIFT = np.array([0.1, 0.3, 0.05])
FREQUENCIES = np.array([0.001, 0.05, 2.0])


@pytest.fixture(params=[1, 2, 3, 9])
def case(request):
    rng, n = np.random.default_rng(0), request.param
    modes, coefficients = rng.normal(size=(n, n)) + np.eye(n), rng.normal(size=(3, 5, n))
    regional, local = np.outer(modes[0], modes[0]), modes[1:].T @ modes[1:]
    data = regional, local, FREQUENCIES, np.full(3, 5.0), coefficients.mT @ coefficients
    return coefficients, np.resize(DRIFT, n), data


def spectrum(sd, d, ar):
    gain = np.abs(signal.freqz(1, ar, FREQUENCIES)[1]) ** 2
    return sd**2 * gain * np.abs(1 - np.exp(1j * FREQUENCIES)) ** (-2 * d)


def test_value_is_that_of_independent_normal_coefficients(case):
    coefficients, sizes, data = case
    regional = spectrum(1.2, 0.12, [1, -0.4 * 1.1, 0.1])
    local = spectrum(0.9, 0.2, [1, -0.15])
    drift = spectrum(0.1 * np.sqrt(365.25) * whittle.DRIFT_PIVOT**0.7, 0.7, [1, -0.9])
    drift[2 * np.pi / 30 < FREQUENCIES] = 0
    expected = sum(
        stats.multivariate_normal(cov=r * data[0] + f * data[1] + np.diag(s * sizes**2))
        .logpdf(band)
        .sum()
        for r, f, s, band in zip(regional, local, drift, coefficients, strict=True)
    )
    assert whittle.log_density(TERMS, sizes, *data)[0] == pytest.approx(expected, rel=1e-9)


def test_gradient_matches_finite_differences(case):
    _, sizes, data = case
    numeric = optimize.approx_fprime(
        np.r_[TERMS, sizes], lambda x: whittle.log_density(x[:8], x[8:], *data)[0]
    )
    analytic = np.concatenate(whittle.log_density(TERMS, sizes, *data)[1:])
    np.testing.assert_allclose(analytic, numeric, rtol=1e-4, atol=1e-4)


def test_a_failed_factorisation_gives_minus_infinity(case):
    assert whittle.log_density(TERMS, case[1] * np.inf, *case[2])[0] == -np.inf


def test_independent_stations_need_no_reflection():
    # The drifts are then diagonal already, and a reflection would divide by zero.
    regional, local, scatter = np.diag([1.0, 0, 0]), np.diag([0, 1.0, 1]), np.array([np.eye(3)] * 3)
    variances = whittle.cross_spectra(TERMS, DRIFT, regional, local, FREQUENCIES).sum(axis=1)
    found = whittle.log_density(TERMS, DRIFT, regional, local, FREQUENCIES, np.ones(3), scatter)
    assert found[0] == pytest.approx(stats.norm.logpdf(1, 0, np.sqrt(variances)).sum())
