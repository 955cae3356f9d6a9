"""The fractional ARIMA kernels against dense matrices, slow twins and finite differences."""

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.tools import constrain_stationary_univariate

from bayeswind.kernels.arfima import estimates, filters, gaps
from bayeswind.kernels.arfima.density import series_logp
from bayeswind.kernels.arfima.estimates import Parameters
from bayeswind.kernels.arfima.network import network_logp, summarise
from bayeswind.kernels.arfima.process import Process, correlation

NONE = np.zeros(0)
PLACES = np.array([0.0, 40.0, 150.0])
DISTANCES = np.abs(PLACES[:, None] - PLACES)
COV = 0.3 * correlation(0.95, 0.002, DISTANCES)
PROCESS = Process(0.3, np.array([0.4, -0.2]), np.array([0.3]))


def fractional_matrix(d, n):
    """Hosking's closed form."""
    lag = np.arange(n)
    top = special.gamma(1 - 2 * d) * (-1.0) ** lag
    return linalg.toeplitz(top * special.rgamma(lag - d + 1) * special.rgamma(1 - lag - d))


def harmonics(n):
    angle = 2 * np.pi * np.arange(n) / 365.25
    return np.array([np.cos(angle), np.sin(angle)])


def assert_gradients(function, parameters, *data):
    gradients = function(*parameters, *data)[1:]
    for position, value in enumerate(parameters):
        for index in list(np.ndindex(np.shape(value)))[:: max(np.size(value) // 12, 1)]:
            ends = []
            for step in (1e-6, -1e-6):
                moved = np.array(value)
                moved[index] += step
                changed = list(parameters)
                changed[position] = moved if moved.ndim else float(moved)
                ends.append(function(*changed, *data)[0])
            expected = (ends[0] - ends[1]) / 2e-6
            found = np.asarray(gradients[position])[index]
            assert found == pytest.approx(expected, rel=1e-5, abs=1e-5), (position, index)


@pytest.mark.parametrize("d", [-0.3, 0.0, 0.1, 0.3, 0.49])
@pytest.mark.parametrize("n", [1, 2, 65, 150])
def test_exact_form_is_the_dense_normal(d, n):
    x = np.random.default_rng(n).normal(size=(3, n))
    dense = stats.multivariate_normal(cov=np.kron(COV, fractional_matrix(d, n)))
    assert series_logp(x, d, NONE, NONE, COV, 0)[0] == pytest.approx(
        dense.logpdf(x.ravel()), abs=1e-8
    )


def test_truncated_form_follows_the_papers_formula():
    d, lags, x = 0.33, 10, np.random.default_rng(0).normal(size=60)
    pi = special.binom(d, np.arange(lags + 1)) * (-1.0) ** np.arange(lags + 1)
    root = np.linalg.cholesky(fractional_matrix(d, lags + 1))
    expected = list(np.linalg.solve(root, x[: lags + 1]))
    for t in range(lags + 1, len(x)):
        remote = lags * pi[lags] / d * (1 - (lags / (t + 1)) ** d) * x[: t - lags].mean()
        expected.append(pi @ x[t - np.arange(lags + 1)] + remote)
    found, log_det = filters.whiten(x[None], d, lags)
    np.testing.assert_allclose(found[0], expected, atol=1e-12)
    assert log_det == pytest.approx(2 * np.log(np.diag(root)).sum())


@pytest.mark.parametrize("truncation", [0, 1, 10, 500])
@pytest.mark.parametrize("d", [0.0, 0.3])
def test_series_gradients(d, truncation):
    x = np.random.default_rng(1).normal(size=(3, 40))
    assert_gradients(series_logp, [x, d, PROCESS.phi, np.array([0.3, 0.2]), COV], truncation)


@pytest.mark.parametrize(
    "change",
    [
        {"d": 0.5},
        {"d": np.nan},
        {"phi": np.array([0.7, 0.4])},
        {"theta": np.array([0.7, -0.4])},
        {"cov": np.ones((3, 3)) - np.eye(3)},
    ],
)
def test_undefined_density_is_minus_infinity(change):
    given = {"d": 0.2, "phi": NONE, "theta": NONE, "cov": COV} | change
    assert series_logp(np.ones((3, 9)), *given.values(), 0)[0] == -np.inf


def test_partial_autocorrelations_map_as_in_statsmodels():
    partial = np.array([0.9, -0.7, 0.5, 0.8])
    expected = constrain_stationary_univariate(-partial / np.sqrt(1 - partial**2))
    np.testing.assert_allclose(filters.from_partial(partial, 1.0)[0], expected)
    theta = filters.from_partial(partial, -1.0)[0]
    assert np.abs(np.roots(np.r_[1, theta])).max() < 1
    assert filters.is_stable(theta, -1.0)


# The last MA term outlasts the tables, so it takes the direct route.
ARMA = [([], []), ([0.3, -0.2], []), ([0.4], [0.4]), ([0.2], [0.0]), ([], [0.5, 0.3]), ([], [0.95])]


@pytest.mark.parametrize(("phi", "theta"), ARMA)
@pytest.mark.parametrize(("n", "truncation"), [(30, 0), (400, 0), (400, 20)])
def test_network_kernel_is_the_series_kernel_with_exact_gradients(phi, theta, n, truncation):
    series = 2 + np.random.default_rng(2).normal(size=(3, n)) / 2
    record = summarise(series, DISTANCES, (len(phi), len(theta)), truncation, 0.9)
    mu = np.array([2.1, 1.8, 2.0])
    x = series - mu[:, None]
    for d in (-0.2, 0.0, 0.499, 0.3):
        at = Parameters(0.9, 0.01, d, np.array(phi, float), np.array(theta, float), 0.6, mu)
        direct = series_logp(x, d, at.process.phi, at.process.theta, at.cov(DISTANCES), truncation)
        found = network_logp(*at.arguments, *record)[0]
        assert found == pytest.approx(0.9 * direct[0], abs=1e-8, rel=1e-12)
    assert_gradients(network_logp, list(at.arguments), *record)


def test_autocovariance_against_statsmodels_and_the_spectrum():
    short = Process(0.0, np.array([0.95]), np.array([0.3]))
    np.testing.assert_allclose(short.autocovariance(9), arma_acovf([1, -0.95], [1, 0.3], 9))
    for lag in (0, 1, 7):
        area, _ = integrate.quad(
            lambda w, lag=lag: PROCESS.spectrum(np.array([w]))[0] * np.cos(lag * w), 0, np.pi
        )
        assert PROCESS.autocovariance(8)[lag] == pytest.approx(area / np.pi, rel=1e-6)


def test_draws_have_the_autocovariance():
    x = PROCESS.draw((20_000, 30), np.random.default_rng(3))
    np.testing.assert_allclose(
        x.T @ x / len(x), linalg.toeplitz(PROCESS.autocovariance(30)), atol=0.1
    )


def test_forecasts_are_the_dense_conditional():
    past = PROCESS.draw((1, 300), np.random.default_rng(4))
    cov = linalg.toeplitz(PROCESS.autocovariance(305))
    weights = np.linalg.solve(cov[:300, :300], cov[:300, 300:]).T
    mean = PROCESS.extend(past, np.zeros((1, 5)))[0]
    root = PROCESS.extend(past, np.eye(5)[:, None])[:, 0] - mean
    np.testing.assert_allclose(mean, weights @ past[0], atol=5e-3)
    np.testing.assert_allclose(
        root.T @ root, cov[300:, 300:] - weights @ cov[:300, 300:], rtol=2e-3
    )


@pytest.mark.parametrize("limit", [0, 1000])
def test_kriging_with_gaps_is_the_dense_conditional(limit, monkeypatch):
    monkeypatch.setattr(gaps, "DENSE_LIMIT", limit)
    times = np.r_[20:60, 63, 100:130]
    rows = np.random.default_rng(5).normal(size=(2, len(times)))
    found = gaps.krige(PROCESS.autocovariance(200), times, np.array([[0, 150], [150, 200]]), rows)

    cov = linalg.toeplitz(PROCESS.autocovariance(200)) + 1e6  # a nearly flat prior on the mean
    average = linalg.block_diag(np.full(150, 1 / 150), np.full(50, 1 / 50))
    precision, cross = np.linalg.inv(cov[np.ix_(times, times)]), average @ cov[:, times]
    weights = np.linalg.solve(cov[np.ix_(times, times)], cross.T).T
    np.testing.assert_allclose(found.weights, weights, atol=1e-6)
    np.testing.assert_allclose(
        found.error, average @ cov @ average.T - weights @ cross.T, atol=1e-5
    )
    np.testing.assert_allclose(found.solved, rows @ precision, atol=1e-5)


def test_filled_gaps_are_close_to_the_dense_conditional():
    rng, n = np.random.default_rng(6), 121
    series = 2 + np.linalg.cholesky(COV) @ PROCESS.draw((3, n), rng)
    series[0, :50] = series[1, 70:90] = series[:, 100] = np.nan
    missing = np.isnan(series).ravel()
    cov = np.kron(COV, linalg.toeplitz(PROCESS.autocovariance(n)) + 1e5)
    weights = np.linalg.solve(cov[np.ix_(~missing, ~missing)], cov[np.ix_(~missing, missing)]).T
    sd = np.sqrt(np.diag(cov[np.ix_(missing, missing)] - weights @ cov[np.ix_(~missing, missing)]))

    mean = gaps.fill(series, PROCESS, COV, None).ravel()
    np.testing.assert_array_equal(mean[~missing], series.ravel()[~missing])
    assert np.abs((mean[missing] - weights @ series.ravel()[~missing]) / sd).max() < 0.15
    draws = np.array([gaps.fill(series, PROCESS, COV, rng).ravel()[missing] for _ in range(150)])
    assert np.mean(draws.std(axis=0) / sd) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("gappy", [False, True])
def test_estimates_give_back_the_parameters(gappy):
    rng, n = np.random.default_rng(7), 6000
    x = np.linalg.cholesky(COV) @ Process(0.3, np.array([0.2])).draw((3, n), rng)
    series = 2 + x + 0.2 * harmonics(n)[0]
    if gappy:
        series[0, : n // 2] = np.nan
        series[rng.random(series.shape) < 0.15] = np.nan
    seasonal = estimates.seasonal_curve(series, harmonics(n))
    np.testing.assert_allclose(seasonal, [0.2, 0], atol=0.1)
    series, weight = estimates.complete(series - seasonal @ harmonics(n), DISTANCES, (1, 0))
    start = estimates.starting_values(series, DISTANCES, (1, 0))
    best = estimates.maximum_likelihood(summarise(series, DISTANCES, (1, 0)), start)
    assert (weight < 0.7) == gappy
    assert start.d == pytest.approx(0.3, abs=0.15)
    assert best.d == pytest.approx(0.3, abs=0.04)
    assert best.phi_pacf[0] == pytest.approx(0.2, abs=0.05)
    assert best.alpha == pytest.approx(0.95, abs=0.015)
    assert best.beta == pytest.approx(0.002, rel=0.15)
    assert best.sigma**2 == pytest.approx(0.3, rel=0.06)
