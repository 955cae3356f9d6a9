import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.errors import CoverageWarning, InputError
from bayeswind.models import sampling
from bayeswind.models.base import SiteRequest
from bayeswind.models.climate import NODE_WEIGHTS
from bayeswind.models.latent_wind.regression import Regression
from bayeswind.models.sampling import Sampler


@pytest.fixture(scope="module")
def site(complete):
    return complete[0][:, 4:]


def climate(fit, campaign, draws=1000, **options):
    request = SiteRequest(Sampler(1, draws, chains=1), quick=True, **options)
    return fit.model.site_posterior(campaign, fit, request).climate


def test_the_regression_matches_dense_quadrature():
    rng = np.random.default_rng(0)
    times = np.sort(rng.choice(40, 25, replace=False))
    x, apart = np.c_[np.ones(25), rng.normal(1, 1, (25, 2))], np.abs(times - times[:, None])
    y = x @ [1, 0.5, -0.3] + rng.multivariate_normal(np.zeros(25), 0.25 * 0.6**apart)
    mean, sd = np.array([0.0, 0.3, 0.0]), np.array([10.0, 0.2, 0.5])
    weights, moments = [], []
    for phi in np.linspace(-0.5, 0.995, 60):
        for sigma in np.geomspace(0.1, 5, 50):
            cov = sigma**2 * phi**apart + (x * sd**2) @ x.T
            gain = np.linalg.solve(cov, x * sd**2).T
            density = -0.5 * (y - x @ mean) @ np.linalg.solve(cov, y - x @ mean)
            density += stats.norm.logpdf(np.log(sigma / 0.4)) - 0.5 * np.linalg.slogdet(cov)[1]
            first = np.r_[mean + gain @ (y - x @ mean), phi, sigma]
            weights.append(np.exp(density))
            moments.append([first, first**2 + np.r_[sd**2 * (1 - np.diag(gain @ x)), 0, 0]])
    first, second = np.average(moments, 0, weights)

    draws = Regression(x, y, np.diff(times), mean, sd, 0.4).draw(40000, rng)
    values = np.c_[draws.coefficients, draws.phi, draws.sigma]
    values[:, 0] += rng.normal(0, draws.intercept_sd)
    spread = np.sqrt(second - first**2)
    assert np.abs((values.mean(axis=0) - first) / spread).max() < 0.04
    np.testing.assert_allclose(values.std(axis=0), spread, rtol=0.08)


def test_means_over_horizons_have_the_dense_distribution(truth):
    start, rng = np.array([1.5, 1.0, 0.0]), np.random.default_rng(0)
    means = truth.draw_means(np.tile(start, (20000, 1)), [5, 37], rng)[:, :, 0]
    k = np.arange(1, 38)
    cov = 0.7 ** np.abs(k - k[:, None]) - np.outer(0.7**k, 0.7**k)
    average = np.array([(k <= 5) / 5, (k <= 37) / 37])
    np.testing.assert_allclose(means.mean(axis=0), average @ (1.5 * 0.7**k), atol=0.02)
    np.testing.assert_allclose(np.cov(means.T), average @ cov @ average.T, rtol=0.06)


def test_intervals_hold_where_the_model_is_true(fit, site):
    campaigns = [site[start : start + 60] for start in range(0, 1980, 66)]
    speeds = np.array([climate(fit, one, 300).speeds @ NODE_WEIGHTS for one in campaigns])
    actual, alone = site.mean().item(), [one.mean().item() for one in campaigns]
    assert np.mean(np.abs((speeds < actual).mean(axis=1) - 0.5) < 0.475) >= 0.9
    assert speeds.std(axis=1).mean() < np.std(alone) / 3


def test_coming_years_vary_as_simulated_ones_do(fit, site, simulate, truth):
    future = climate(fit, site, years=(10, 1)).future
    years = simulate(truth, 365 * 190, seed=3)[0].values[:, 4].reshape(190, 365)
    for power in (1, 3):
        ours, theirs = future**power @ NODE_WEIGHTS, (years**power).mean(axis=1)
        # The fitted mean of 2,000 days has an error of its own.
        error = theirs.std() * np.sqrt(365 / 2000)
        assert ours[:, 1].std() == pytest.approx(np.hypot(theirs.std(), error), rel=0.2)
        assert ours[:, 0].std() < 0.7 * ours[:, 1].std()
        assert ours.mean() == pytest.approx(theirs.mean(), abs=3 * error)


def test_the_level_is_a_draw_from_its_stated_normal(fit, site):
    found = climate(fit, site[100:160], 2000)
    assert stats.kstest((found.level - found.level_mean) / found.level_sd, "norm").pvalue > 0.001


def test_a_tilt_equals_reweighting(fit, site):
    plain = climate(fit, site[100:160], 6000)
    mean, sd = plain.level.mean() + 1.5 * plain.level.std(), plain.level.std() / 2
    weights = stats.norm.pdf(mean, plain.level_mean, np.hypot(sd, plain.level_sd))
    expected = np.average(plain.level_mean, weights=weights)
    spread = np.sqrt(np.cov(plain.level_mean, aweights=weights))
    tilted = climate(fit, site[100:160], 2000, tilt=(mean, sd)).level_mean
    assert tilted.mean() == pytest.approx(expected, abs=0.15 * spread)
    assert tilted.std() == pytest.approx(spread, rel=0.1)
    assert expected - plain.level_mean.mean() > spread


def test_assess_warns_of_short_memory_and_compiles_nothing(fit, site):
    compiled = len(sampling.COMPILED)
    with pytest.warns(CoverageWarning, match="short memory"):
        result = bw.assess(site[1000:1400], fit, seed=1)
    assert len(sampling.COMPILED) == compiled
    posterior = result.idata["posterior"]
    assert posterior["mean_speed"].mean() == pytest.approx(site.mean().item(), rel=0.02)
    cubes = climate(fit, site[1000:1400]).speeds ** 3 @ NODE_WEIGHTS
    assert cubes.mean() == pytest.approx((site**3).mean().item(), rel=0.07)


def test_the_reconstructed_series_holds_the_hidden_speeds(fit, site):
    posterior = fit.model.site_posterior(site[1000:1400], fit, SiteRequest(Sampler(1, 100)))
    series, actual = posterior.series.values, site.values[:, 0]
    np.testing.assert_allclose(series[1000:1200, 1], actual[1000:1200])
    inside = (series[:, 0] < actual) & (actual < series[:, 2])
    assert np.r_[inside[:200], inside[500:900], inside[1400:]].mean() == pytest.approx(
        0.95, abs=0.03
    )
    assert inside[200:500].mean() > 0.9


def test_a_finer_site_is_averaged_and_a_coarser_one_refused(fit, site):
    daily = site[:100].to_pandas()
    hourly = daily.reindex(pd.date_range("2000-01-01", periods=2400, freq="h"), method="ffill")
    means = [climate(fit, bw.as_wind(x), 100).speeds.mean() for x in (daily, hourly)]
    assert means[0] == pytest.approx(means[1], rel=1e-6)
    with pytest.raises(InputError, match="longer than"):
        climate(fit, site[::2])
    with pytest.raises(InputError, match="shares 0 time steps"):
        climate(fit, site[900:930])
