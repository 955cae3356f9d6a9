import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import linalg, stats

from bayeswind.errors import InputError
from bayeswind.ops.state_space import StateSpace

LOADINGS = np.array([[1.0], [0.5], [-0.8]])
NOISE = np.array([[0.5, 0.2, 0.0], [0.2, 0.4, 0.1], [0.0, 0.1, 0.3]])
MEAN = np.array([1.0, 2.0, 3.0])
LENGTHS = [4, 2]
FAST = {"mode": "FAST_COMPILE"}


def dense_cov(rho):
    time = linalg.block_diag(*(linalg.toeplitz(rho ** np.arange(n)) for n in LENGTHS))
    return np.kron(time, LOADINGS @ LOADINGS.T) + np.kron(np.eye(6), NOISE)


def dense_logp(rho, y):
    seen = ~np.isnan(y.ravel())
    cov = dense_cov(rho)[np.ix_(seen, seen)]
    return stats.multivariate_normal(cov=cov).logpdf((y - MEAN).ravel()[seen])


def dist(rho=0.7, **options):
    options = {"noise_cov": NOISE, "coefficients": MEAN, "lengths": LENGTHS} | options
    return StateSpace.dist([[rho]], [[1 - rho**2]], LOADINGS, **options)


@pytest.mark.parametrize("masked", [False, True])
def test_observed_gaps_are_integrated_out_and_the_gradient_flows(masked):
    y = np.random.default_rng(0).normal(2, 1, (6, 3))
    y[1, 0] = y[4] = np.nan
    with pm.Model() as model:
        rho = pm.Flat("rho")
        StateSpace(
            "y",
            [[rho]],
            [[1 - rho**2]],
            LOADINGS,
            noise_precision=np.linalg.inv(NOISE),
            coefficients=MEAN,
            lengths=LENGTHS,
            observed=np.ma.masked_invalid(y) if masked else y,
        )
    assert [v.name for v in model.free_RVs] == ["rho"]
    assert np.isnan(y).sum() == 4
    both = pytensor.function(model.value_vars, [model.logp(), model.dlogp()], **FAST)
    value, gradient = both(0.6)
    assert value == pytest.approx(dense_logp(0.6, y), abs=1e-10)
    slope = (dense_logp(0.6 + 1e-6, y) - dense_logp(0.6 - 1e-6, y)) / 2e-6
    assert gradient[0] == pytest.approx(slope, abs=1e-6)
    assert both(1.2)[0] == -np.inf


def test_observed_data_can_be_swapped():
    first, second = np.random.default_rng(1).normal(2, 1, (2, 6, 3))
    with pm.Model() as model:
        options = {"noise_cov": NOISE, "coefficients": MEAN, "lengths": LENGTHS}
        StateSpace("y", [[0.7]], [[0.51]], LOADINGS, observed=pm.Data("data", first), **options)
        logp = pytensor.function([], model.logp(), **FAST)
        pm.set_data({"data": second})
    assert logp() == pytest.approx(dense_logp(0.7, second), abs=1e-10)


@pytest.mark.parametrize("options", [FAST, {}], ids=["python", "default"])
def test_draws_have_the_stated_distribution(options):
    count = 2000
    draws = pm.draw(dist(size=count), random_seed=0, **options)
    assert draws.shape == (count, 6, 3)
    root = np.linalg.cholesky(dense_cov(0.7))
    white = np.linalg.solve(root, (draws - MEAN).reshape(count, -1).T)
    assert np.abs(white.mean(axis=1)).max() < 4.5 / np.sqrt(count)
    assert np.abs(np.cov(white) - np.eye(18)).max() < 4.5 * np.sqrt(2 / count)


def test_it_can_be_a_free_variable():
    with pm.Model() as model:
        StateSpace("y", [[0.5]], [[1.0]], LOADINGS, noise_cov=NOISE, coefficients=MEAN, lengths=[4])
    start = pm.distributions.distribution.support_point(model["y"]).eval(**FAST)
    np.testing.assert_array_equal(start, np.tile(MEAN, (4, 1)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise_precision": NOISE}, "exactly one"),
        ({"noise_cov": np.eye(2)}, "noise must be"),
        ({"noise_cov": np.ones(3)}, "must be matrices"),
        ({"lengths": None}, "needs a length"),
        ({"lengths": [3, 0]}, "positive whole"),
        ({"missing": np.zeros((5, 3))}, "add up to 6"),
        ({"regressors": np.ones((6, 2))}, "coefficients must be"),
        ({"regressors": np.ones((6, 2)), "coefficients": None}, "need coefficients"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        dist(**options)


def test_each_member_of_a_batch_has_its_own_gaps():
    y = np.random.default_rng(2).normal(2, 1, (2, 6, 3))
    y[1, 1, 0] = y[1, 4] = np.nan
    with pm.Model() as model:
        options = {"noise_cov": NOISE, "coefficients": MEAN, "lengths": LENGTHS}
        StateSpace("y", [[0.7]], [[0.51]], LOADINGS, observed=y, **options)
    found = model.logp(sum=False)[0].eval(**FAST)
    np.testing.assert_allclose(found, [dense_logp(0.7, member) for member in y])


def test_the_value_s_gradient_is_the_dense_normal_s():
    y = np.random.default_rng(3).normal(2, 1, (6, 3))
    missing = np.zeros((6, 3), bool)
    missing[1, 0] = missing[4] = True
    value, seen = pytensor.tensor.matrix(), ~missing.ravel()
    slope = pytensor.grad(pm.logp(dist(missing=missing), value), value).eval({value: y}, **FAST)
    expected = -np.linalg.solve(dense_cov(0.7)[np.ix_(seen, seen)], (y - MEAN)[~missing])
    np.testing.assert_allclose(slope[~missing], expected)
    assert not slope[missing].any()
