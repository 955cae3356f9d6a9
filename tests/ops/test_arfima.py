"""The ARFIMA distribution as a PyMC user meets it."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import linalg, stats

from bayeswind.errors import InputError
from bayeswind.kernels.arfima.process import Process
from bayeswind.ops.arfima import ARFIMA

COV = np.array([[1.0, 0.6], [0.6, 0.8]])
VALUES = np.random.default_rng(0).normal(size=(30, 2))


def evaluate(graph):
    return graph.eval(mode="FAST_COMPILE")


def dense(d, cov, values):
    in_time = linalg.toeplitz(Process(d).autocovariance(len(values)))
    return stats.multivariate_normal(cov=np.kron(in_time, cov)).logpdf(values.ravel())


def test_logp_is_the_dense_normal():
    several = ARFIMA.dist(0.3, mu=[1.0, 2.0], cov=COV, shape=(30, 2))
    expected = dense(0.3, COV, VALUES - [1, 2])
    assert evaluate(pm.logp(several, VALUES)) == pytest.approx(expected, abs=1e-8)
    one = ARFIMA.dist(-0.2, sigma=0.7, shape=30)
    expected = dense(-0.2, [[0.49]], VALUES[:, 0])
    assert evaluate(pm.logp(one, VALUES[:, 0])) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("bad", [{"d": 0.6}, {"phi": 1.1}, {"theta": [-1.0]}, {"sigma": -1.0}])
def test_impossible_parameters_have_no_density(bad):
    dist = ARFIMA.dist(**{"d": 0.2, "sigma": 1.0} | bad, shape=30)
    assert evaluate(pm.logp(dist, VALUES[:, 0])) == -np.inf


def test_compiled_gradient_matches_finite_differences():
    z = pt.vector("z", shape=(6,))
    dist = ARFIMA.dist(
        z[0], phi=z[1], theta=z[2], mu=z[3], cov=z[4] * COV, truncation=8, shape=(30, 2)
    )
    logp = pm.logp(dist, z[5] * VALUES)
    # Object mode would warn, and warnings are errors.
    both = pytensor.function([z], [logp, pt.grad(logp, z)], mode="NUMBA")
    at = np.array([0.3, 0.2, -0.4, 0.1, 1.2, 0.9])
    expected = [(both(at + step)[0] - both(at - step)[0]) / 2e-6 for step in 1e-6 * np.eye(6)]
    np.testing.assert_allclose(both(at)[1], expected, rtol=1e-6)


@pytest.mark.parametrize(("truncation", "mode"), [(None, "NUMBA"), (4, "FAST_COMPILE")])
def test_draws_come_from_the_density(truncation, mode):
    dist = ARFIMA.dist(0.4, phi=0.5, theta=0.3, mu=3, cov=COV, truncation=truncation, shape=(12, 2))
    draws = pm.draw(dist, 3000, random_seed=1, mode=mode).reshape(3000, -1)
    value = pt.matrix("value")
    slope = pytensor.function([value], pt.grad(pm.logp(dist, value), value), mode="FAST_COMPILE")
    precision = np.array([-slope(3 + unit.reshape(12, 2)).ravel() for unit in np.eye(24)])
    white = (draws - 3) @ np.linalg.cholesky(precision)
    np.testing.assert_allclose(white.T @ white / 3000, np.eye(24), atol=0.11)


def test_shape_comes_from_observed_or_dims():
    with pm.Model(coords={"day": range(9)}) as model:
        d = pm.Uniform("d", 0, 0.5)
        seen = ARFIMA("seen", d, cov=COV, observed=VALUES)
        latent = ARFIMA("latent", d, mu=2.0, sigma=1.0, dims="day")
    assert pm.draw(seen, mode="FAST_COMPILE").shape == (30, 2)
    assert pm.draw(latent, mode="FAST_COMPILE").shape == (9,)
    np.testing.assert_array_equal(model.initial_point()["latent"], np.full(9, 2.0))


@pytest.mark.parametrize(
    "arguments",
    [
        {"shape": 5},
        {"sigma": 1, "cov": COV, "shape": 5},
        {"sigma": 1},
        {"cov": COV, "shape": 5},
        {"sigma": [1, 2], "shape": 5},
        {"sigma": 1, "shape": 5, "truncation": 0},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError):
        ARFIMA.dist(0.2, **arguments)
