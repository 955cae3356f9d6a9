import dataclasses

import numpy as np
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.models.base import SiteRequest
from bayeswind.models.climate import NODE_WEIGHTS
from bayeswind.models.sampling import Sampler
from bayeswind.models.sampling.flat import FlatModel
from bayeswind.models.weather_drift.campaign import set_up
from bayeswind.models.weather_drift.site_graph import site_model


def posterior(site, network, model=None, **request):
    request = SiteRequest(Sampler(1), **{"quick": True} | request)
    return (model or network.model).site_posterior(bw.as_wind(site), network, request)


def speeds(site, network, **options):
    return posterior(site, network, **options).climate.speeds @ NODE_WEIGHTS


@pytest.fixture(scope="module")
def site(made):
    return made[0][:, :1]


@pytest.mark.parametrize("days", [30, 365])
def test_the_quick_route_agrees_with_nuts(site, network, days):
    quick, nuts = (posterior(site[3000 : 3000 + days], network, quick=q) for q in (True, False))
    assert "diverging" in nuts.idata["sample_stats"]
    for part in ("speeds", "future"):
        a, b = (getattr(p.climate, part) @ NODE_WEIGHTS for p in (quick, nuts))
        tails = [0.025, 0.1, 0.5, 0.9, 0.975]
        apart = np.quantile(a, tails, axis=0) - np.quantile(b, tails, axis=0)
        assert np.abs(apart / b.std(axis=0)).max() < 0.35


def test_the_series_holds_the_truth_and_the_measurements(site, network):
    series = posterior(site[1900:2200], network, quick=False).series
    low, middle, high = series.values.T
    truth = site.values[:, 0]
    np.testing.assert_allclose(middle[1900:2200], truth[1900:2200])
    unseen = np.r_[:1900, 2200:5000]
    assert 0.92 < ((low < truth) & (truth < high))[unseen].mean() < 0.98


def test_the_mean_cube_is_right_too(site, network):
    nodes = posterior(site[:1500], network).climate.speeds
    cubes, truth = nodes**3 @ NODE_WEIGHTS, (site**3).mean().item()
    assert np.quantile(cubes, 0.025) < truth < np.quantile(cubes, 0.975)
    # Over the cube of the mean, the level's error cancels and the shape alone is left.
    pattern = cubes / (nodes @ NODE_WEIGHTS) ** 3
    assert pattern.mean() == pytest.approx(truth / site.mean().item() ** 3, rel=0.02)


def test_a_campaign_as_long_as_the_references_leaves_no_doubt(site, network):
    draws = speeds(site, network)
    assert draws.mean() == pytest.approx(site.mean().item(), rel=0.003)
    assert draws.std() < 0.02


def test_pieces_over_years_tell_more_than_one_run(site, network):
    pieces = site.where((np.arange(5000) % 1000 < 30)[:, None])
    assert speeds(pieces, network).std() < 0.8 * speeds(site[:150], network).std()


def test_days_past_the_references_end_count_but_for_little(site, network):
    short = type(network)(network.model, network.wind[:4500], network.idata)
    within, beyond = speeds(site[4440:4500], short), speeds(site[4440:4900], short)
    assert 0.6 * within.std() < beyond.std() < 1.05 * within.std()
    assert abs(beyond.mean() - site[:4500].mean()) < 3 * beyond.std()


def test_a_far_windier_mast_scales_with_its_speeds(site, network):
    plain, windy = speeds(site[400:580], network), speeds(2.5 * site[400:580], network)
    assert windy.mean() / plain.mean() == pytest.approx(2.5, rel=0.015)
    assert windy.std() / plain.std() == pytest.approx(2.5, rel=0.25)


def test_weights_find_the_reference_that_the_site_follows(network):
    noise = np.random.default_rng(3).normal(1, 0.03, (365, 1))
    weights = posterior(network.wind[2500:2865, [4]] * noise, network).weights
    assert weights.idxmax() == "s5" and weights.sum() == pytest.approx(1)


def test_a_tilt_multiplies_the_posterior(site, network):
    plain = posterior(site[:90], network, quick=False).climate
    mean, sd = plain.level_mean.mean() + 3 * plain.level.std(), 0.01
    tilted = posterior(site[:90], network, tilt=(mean, sd), quick=False).climate
    weights = stats.norm(plain.level_mean, np.hypot(plain.level_sd, sd)).pdf(mean)
    assert tilted.level_sd.mean() > 1.3 * plain.level_sd.mean()
    expected = np.average(plain.level_sd, weights=weights)
    assert tilted.level_sd.mean() == pytest.approx(expected, rel=0.1)


def test_a_replaced_prior_on_the_site_s_drift_is_used(site, network):
    large = {"distribution": "LogNormal", "mu": np.log(0.15), "sigma": 0.05}
    model = dataclasses.replace(network.model, priors={"site_drift": large})
    drift = posterior(site[:60], network, model).idata["posterior"]["site_drift"]
    assert drift.mean() == pytest.approx(0.15, rel=0.05)


@pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")
@pytest.mark.parametrize("nodes", [[0], [0, 1, 2, 3]])
def test_near_identical_reanalysis_nodes_leave_the_mast_its_own_drift(nodes):
    mast = bw.datasets.demo_mast().sel(site="Spd80mN")
    fit = bw.WeatherDrift().fit(bw.datasets.demo_reanalysis()[:, nodes], seed=1, draws=200)
    whole = speeds(mast, fit)
    assert 7.5 < whole.mean() < 7.7
    assert whole.std() > 0.005 * whole.mean()
    for start in range(0, 5 * 90 * 144, 90 * 144):
        piece = speeds(mast[start : start + 90 * 144], fit)
        assert abs(piece.mean() - whole.mean()) < 2.5 * piece.std()


def test_the_straightened_coordinates_keep_the_log_normal_priors(site, network):
    campaign = set_up(site[:90], network.wind, network.weather)
    model = site_model(campaign, {})
    flat = FlatModel(model, model.varlogp)
    data = flat.data_of(model)
    for point in np.random.default_rng(0).normal(-1, 2, (5, flat.size)):
        steps = 1e-6 * np.r_[np.zeros((1, flat.size)), np.eye(flat.size), -np.eye(flat.size)]
        values = flat.named_values(point + steps, data)
        sizes = values["sizes"]
        jacobian = (sizes[1 : 1 + flat.size] - sizes[1 + flat.size :]) / 2e-6
        prior = stats.lognorm(campaign.log_sd, scale=np.exp(campaign.log_median)).logpdf(sizes[0])
        expected = prior.sum() + np.linalg.slogdet(jacobian)[1]
        assert flat.density(data)(point)[0] == pytest.approx(expected, abs=1e-5)
        np.testing.assert_allclose(flat.start({"in_units": values["in_units"][0]}, data), point)
