import numpy as np
import pytest
from scipy import optimize, stats

from bayeswind.correction import memory
from bayeswind.correction.projection import condition
from bayeswind.kernels import ar_mixture
from bayeswind.kernels.lanes import padded


def error_covariance(weights, days):
    lags = np.abs(days[:, None] - days)
    return (weights * memory.COEFFICIENTS ** lags[..., None]).sum(axis=-1)


@pytest.fixture
def case():
    rng = np.random.default_rng(0)
    days = np.sort(rng.choice(np.arange(-20, 260), 60, replace=False))
    data = {
        "decay": memory.decay(days),
        "extra": rng.exponential(0.1, 60) * (rng.random(60) < 0.3),
        "columns": padded(rng.normal(size=(60, 4))),
    }
    return days, rng.exponential(0.2, len(memory.COEFFICIENTS)), np.array([3.0, 0.2, 0.01]), data


def log_density(weights, priors, *data):
    return ar_mixture.log_density(np.ones(1), weights[None], np.outer([0, 1], priors), *data)[0]


@pytest.mark.parametrize("p", [1, 7, 8, 20])
def test_value_matches_a_dense_normal_with_gaps(case, p):
    days, weights, _, data = case
    rng = np.random.default_rng(p)
    x, y, priors = rng.normal(size=(60, p)), rng.normal(size=60), rng.exponential(size=p)
    cov = error_covariance(weights, days) + np.diag(data["extra"]) + x * priors @ x.T
    value = log_density(weights, priors, data["decay"], data["extra"], padded(np.c_[x, y]))
    assert value == pytest.approx(stats.multivariate_normal(cov=cov).logpdf(y), abs=1e-9)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_a_long_record_s_determinant_does_not_overflow(scale):
    days, weights = np.arange(3000), scale * np.eye(len(memory.COEFFICIENTS))[0]
    y = np.random.default_rng(0).normal(0, scale**0.5, 3000)
    data = (memory.decay(days), np.zeros(3000), padded(np.c_[0 * y, y]))
    expected = stats.norm(0, scale**0.5).logpdf(y).sum()
    assert log_density(weights, np.ones(1), *data) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("p", [3, 8, 20])
def test_gradient_matches_finite_differences(case, p):
    rng = np.random.default_rng(1)
    data = (rng.random((12, len(memory.COEFFICIENTS))) ** 6, rng.random((13, p)))
    data += (case[3]["decay"], case[3]["extra"], padded(rng.normal(size=(60, p + 1))))
    sizes = rng.uniform(0.1, 0.5, 12)
    numeric = optimize.approx_fprime(sizes, lambda s: ar_mixture.log_density(s, *data)[0])
    analytic = ar_mixture.log_density(sizes, *data)[1]
    np.testing.assert_allclose(analytic, numeric, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -5.0])
def test_impossible_variances_give_minus_infinity(case, bad):
    _, weights, priors, data = case
    assert log_density(weights * bad, priors, *data.values()) == -np.inf


def test_columns_that_are_not_padded_are_refused(case):
    _, weights, priors, data = case
    with pytest.raises(ValueError, match="padded"):
        log_density(weights, priors, data["decay"], data["extra"], data["columns"][:, :4].copy())


def test_period_means_match_dense_conditioning(case):
    days, weights, priors, data = case
    periods, timeline = [(0, 200), (240, 300), (240, 400), (7, 8)], np.arange(-20, 400)
    design = np.random.default_rng(2).normal(size=(4, 3))
    mean, cov = condition(weights[None], priors[None], days, data, periods).moments(design)

    x, y = data["columns"][:, :3], data["columns"][:, 3]
    errors = error_covariance(weights, timeline)
    average = np.array([((timeline >= a) & (timeline < b)) / (b - a) for a, b in periods])
    seen = error_covariance(weights, days) + np.diag(data["extra"]) + x * priors @ x.T
    across = average @ errors[:, days + 20] + design * priors @ x.T
    before = average @ errors @ average.T + design * priors @ design.T
    np.testing.assert_allclose(mean[0], across @ np.linalg.solve(seen, y), atol=1e-7)
    np.testing.assert_allclose(cov[0], before - across @ np.linalg.solve(seen, across.T), atol=1e-7)


@pytest.mark.parametrize("d", [0.1, 0.45, 0.8])
def test_the_mixture_matches_fractional_noise(d):
    fitted = memory.fit_spectrum((2 * np.sin(memory.FREQUENCIES / 2)) ** (-2 * d))
    between = np.geomspace(2 * np.pi / 18000, 2.0, 101)
    ratio = memory.basis(between) @ fitted * (2 * np.sin(between / 2)) ** (2 * d)
    np.testing.assert_allclose(ratio, 1, atol=0.05)
