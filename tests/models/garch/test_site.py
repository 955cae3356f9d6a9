import dataclasses

import numpy as np
import pandas as pd
import pytest

import bayeswind as bw
from bayeswind.errors import CoverageWarning, DataWarning
from bayeswind.kernels.garch_paths import Process
from bayeswind.models.base import SiteRequest
from bayeswind.models.climate import NODE_WEIGHTS
from bayeswind.models.garch.site import site_alone
from bayeswind.models.sampling import Sampler

GAUSSIAN = {"garch": None, "innovations": "normal"}
REQUEST = SiteRequest(Sampler(1, draws=300, chains=1))


def test_the_mean_is_as_uncertain_as_the_process_makes_it(laplace):
    process = Process.of_one_site(2.4, 0.2, [0.95], [-0.2], [], [], [], np.inf, 0)
    years = process.sample(8766 * 300, 500, np.random.default_rng(0)).reshape(300, -1) ** 2
    wind = bw.as_wind(pd.Series(years[0], pd.date_range("2020", periods=8766, freq="h")))
    climate = bw.ArmaGarch(**GAUSSIAN).site_posterior(wind, None, REQUEST).climate
    means = climate.speeds @ NODE_WEIGHTS
    assert means.mean() == pytest.approx(years[0].mean(), rel=0.01)
    assert means.std() == pytest.approx(years.mean(axis=1).std(), rel=0.2)
    scores = (climate.level - climate.level_mean) / climate.level_sd
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=0.2)
    extra = (climate.future @ NODE_WEIGHTS - means[:, None]).std(axis=0)
    np.testing.assert_allclose(extra * np.sqrt(REQUEST.years), means.std(), rtol=0.2)


def test_references_correct_the_campaign(laplace):
    none, correlation = np.zeros((2, 0)), np.array([[1, 0.9], [0.9, 1]])
    process = Process(
        np.full(2, 2.4),
        np.full(2, 0.2),
        0.9 * np.eye(2)[None],
        *[none] * 4,
        correlation,
        np.inf,
        np.zeros(2),
    )
    roots = process.sample(20_000, 500, np.random.default_rng(0))
    roots[:2000] += [0.27, 0.3]  # a windy campaign, in step with the correlation
    wind = bw.as_wind(pd.DataFrame(roots**2, pd.date_range("2020", periods=20_000, freq="h")))
    posterior = bw.VarGarch(1, **GAUSSIAN).site_posterior(wind[:2000, :1], wind[:, 1:], REQUEST)
    means, truth = posterior.climate.speeds @ NODE_WEIGHTS, wind[:, 0].mean().item()
    assert abs(means.mean() - truth) < min(2 * means.std(), (wind[:2000, 0].mean() - truth) / 4)
    assert posterior.weights.item() == pytest.approx(0.9, abs=0.15)
    with pytest.raises(bw.InputError, match="in common"):
        bw.VarGarch().site_posterior(wind[:2000, :1], wind[1990:, 1:], REQUEST)


def test_a_far_tilt_favours_draws_with_long_memory(jfk_fit):
    request = SiteRequest(jfk_fit.model.sampler(seed=1))
    plain = site_alone(jfk_fit, request).climate
    target = plain.level_mean[0] + 4 * plain.level_sd.mean()
    tilted = site_alone(jfk_fit, dataclasses.replace(request, tilt=(target, 0.0)))
    weights = np.exp(-(((target - plain.level_mean) / plain.level_sd) ** 2) / 2) / plain.level_sd
    expected = np.average(plain.level_sd, weights=weights)
    assert tilted.climate.level_sd.mean() == pytest.approx(expected, rel=0.01)
    assert expected > 1.02 * plain.level_sd.mean()
    phi = tilted.idata["posterior"]["phi"]
    assert np.corrcoef(phi.values.ravel(), tilted.climate.level_sd)[0, 1] > 0.6


def test_assess_one_site_with_and_without_a_prior(new_york):
    site, turbine = new_york.sel(site="JFK"), bw.Turbine("IEA-3.4MW")
    options = {"model": bw.ArmaGarch(), "turbine": turbine, "height": 10, "shear": 0.15, "seed": 1}
    with pytest.warns(CoverageWarning, match="short memory"):
        result = bw.assess(site, None, **options)
    means, at_hub = result.summary()["mean"], site.to_series() * 11**0.15
    assert means["mean_speed"] == pytest.approx(at_hub.mean(), rel=0.01)
    assert means["mean_power"] == pytest.approx(turbine.power(at_hub).mean(), rel=0.02)
    assert means["power_density"] == pytest.approx(0.6125 * (at_hub**3).mean(), rel=0.03)

    centre, sd = result.summary().loc["mean_speed", ["mean", "sd"]]
    prior = bw.ExpertPrior.from_quantiles(
        "mean_speed", {0.159: centre + sd, 0.841: centre + 3 * sd}
    )
    with pytest.warns(CoverageWarning):
        informed = bw.assess(site, None, prior=prior, **options).summary()
    assert informed.loc["mean_speed", "mean"] == pytest.approx(centre + sd, abs=0.2 * sd)


def test_arma_garch_says_that_it_ignores_references(laplace, new_york):
    posterior = bw.ArmaGarch().site_posterior(new_york[:700, :1], new_york[:, 1:], REQUEST)
    assert [type(warning) for warning in posterior.warnings] == [DataWarning, CoverageWarning]


def test_scattered_gaps_widen_the_interval(laplace):
    process = Process.of_one_site(2.4, 0.2, [0.3], [], [], [], [], np.inf, 0)
    rng = np.random.default_rng(0)
    years = process.sample(8766 * 300, 500, rng).reshape(300, -1) ** 2
    years[:, rng.random(8766) < 0.5] = np.nan
    wind = bw.as_wind(pd.Series(years[0], pd.date_range("2020", periods=8766, freq="h")))
    model = bw.ArmaGarch(order=(1, 0), **GAUSSIAN)
    means = model.site_posterior(wind, None, REQUEST).climate.speeds @ NODE_WEIGHTS
    assert 1 < means.std() / np.nanmean(years, axis=1).std() < 1.4
