"""WeatherDrift's observed variable, against the dense normal that it stands for."""

import numpy as np
import pymc as pm
import pytest
from scipy import fft, stats

import bayeswind as bw
from bayeswind.kernels import whittle
from bayeswind.ops.whittle import Whittle

SPECTRUM = (
    np.array([1.2, 0.2, 0.4, -0.1, 0.9, 0.2, 0.15, 0.7]),
    np.array([0.1, 0.3]),
    np.ones((2, 2)) / 2,
    np.array([[0.3, -0.3], [-0.3, 0.3]]),
)
EDGES = np.array([1, 2, 3, 5, 8, 13, 21, 34, 54, 79, 104, 129, 154, 179, 200])
FREQUENCIES = np.pi * (EDGES[:-1] + EDGES[1:] - 1) / 400
PARAMETERS = (*SPECTRUM, FREQUENCIES, 1.0 * np.diff(EDGES), EDGES)
FAST = {"mode": "FAST_COMPILE"}


def coefficients_of(series):
    return fft.dct(series, axis=-2, norm="ortho")[..., 1:, :]


def test_density_and_draws_are_those_of_independent_coefficients():
    cross = np.repeat(whittle.cross_spectra(*PARAMETERS[:5]), np.diff(EDGES), axis=0)
    draws = pm.draw(Whittle.dist(*PARAMETERS, steps=200, size=100), random_seed=1, **FAST)
    white = np.linalg.solve(np.linalg.cholesky(cross), coefficients_of(draws)[..., None])
    np.testing.assert_allclose(np.cov(white.reshape(-1, 2).T), np.eye(2), atol=0.04)
    pairs = zip(coefficients_of(draws[0]), cross, strict=True)
    expected = sum(stats.multivariate_normal.logpdf(x, cov=cov) for x, cov in pairs)
    found = pm.logp(Whittle.dist(*PARAMETERS, steps=200), draws[0]).eval(**FAST)
    assert found == pytest.approx(expected, abs=0.02)  # the floor adds a little to the scatter


def test_one_step_terms_are_close_to_those_given_the_whole_past():
    cross = np.repeat(whittle.cross_spectra(*PARAMETERS[:5]), np.diff(EDGES), axis=0)
    lags = np.subtract.outer(np.arange(150), np.arange(150))
    waves = np.cos(np.pi * np.arange(1, 200)[:, None, None] * lags / 200) / 200
    root = np.linalg.cholesky(np.einsum("kst,kij->sitj", waves, cross).reshape(300, 300))
    value = pm.draw(Whittle.dist(*PARAMETERS, steps=200), random_seed=1, **FAST)
    white = np.linalg.solve(root, value[:150].ravel())
    exact = (stats.norm.logpdf(white) - np.log(np.diag(root))).reshape(150, 2).sum(axis=1)
    found = Whittle.rv_op.one_step(value, np.ones((200, 2), bool), *PARAMETERS, None)[:150]
    assert np.corrcoef(found, exact)[0, 1] > 0.97
    assert found.mean() == pytest.approx(exact.mean(), abs=0.05)


def test_weather_drift_is_built_with_an_observed_variable(ireland):
    model = bw.WeatherDrift().build(ireland[:400, :3])
    assert not model.potentials
    assert tuple(model.named_vars_to_dims[model.observed_RVs[0].name]) == ("time", "site")
    assert pm.draw(model["anomalies"], random_seed=1, **FAST).shape == (400, 3)
