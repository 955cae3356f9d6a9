import numpy as np
import pytest
from scipy import optimize, stats

from bayeswind.correction import memory
from bayeswind.kernels import campaign

DAYS = np.r_[3:20, 40:47, 300]


@pytest.fixture(scope="module")
def case():
    """The kernel's arguments, and the dense covariance of those days less a 400-day mean."""
    rng = np.random.default_rng(0)
    weights, extra, period = rng.uniform(0.1, 1, 9), rng.uniform(0, 0.3, len(DAYS)), [(0, 400)]
    lags = np.abs(np.subtract.outer(*[np.arange(400)] * 2))
    less_mean = np.eye(400)[DAYS] - 1 / 400
    cov = less_mean @ (memory.COEFFICIENTS ** lags[..., None] @ weights) @ less_mean.T
    link = memory.with_means(DAYS, period)[:, 0] @ weights
    common = memory.between_means(period)[0, 0] @ weights + 0.2
    arguments = weights, link, common, memory.decay(DAYS), extra
    return rng.normal(size=len(DAYS)), arguments, cov + np.diag(extra) + 0.2


def test_value_and_steps_are_those_of_the_dense_normal(case):
    errors, arguments, cov = case
    dense = [stats.multivariate_normal(cov=cov[:n, :n]).logpdf(errors[:n]) for n in range(1, 26)]
    assert campaign.log_density(errors, *arguments)[0] == pytest.approx(dense[-1])
    np.testing.assert_allclose(np.cumsum(campaign.one_step(errors, *arguments)), dense)


def test_gradient_matches_finite_differences(case):
    errors, (weights, link, common, *data), _ = case

    def both(x):
        return campaign.log_density(x[:25].copy(), x[25:34].copy(), x[34:59].copy(), x[59], *data)

    point = np.r_[errors, weights, link, common]
    numeric = optimize.approx_fprime(point, lambda x: both(x)[0])
    np.testing.assert_allclose(np.hstack(both(point)[1:]), numeric, atol=1e-4)


def test_draws_have_that_covariance(case):
    _, arguments, cov = case
    rng = np.random.default_rng(1)
    draws = np.array([campaign.draw(rng, *arguments) for _ in range(4000)])
    white = np.linalg.solve(np.linalg.cholesky(cov), draws.T)
    np.testing.assert_allclose(np.cov(white), np.eye(25), atol=0.08)


def test_a_random_walk_s_means_match_a_dense_matrix():
    periods, every = [(0, 400), (400, 500)], np.arange(500)
    means = np.array([((a <= every) & (every < b)) / (b - a) for a, b in periods])
    means -= np.isin(every, DAYS) / len(DAYS)
    dense = means @ np.minimum.outer(every, every) @ means.T / 365.2425
    np.testing.assert_allclose(memory.walk_covariance(DAYS, periods), dense)
