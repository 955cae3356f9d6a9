import numpy as np
import pytest
from scipy import stats

import bayeswind as bw
from bayeswind.correction import importance, routes
from bayeswind.correction.campaign import set_up
from bayeswind.correction.climate import NODE_WEIGHTS
from bayeswind.correction.marginal import marginal_model
from bayeswind.correction.references import References
from bayeswind.data.grid import daily_means
from bayeswind.diagnostics.convergence import convergence
from bayeswind.errors import BayeswindWarning
from bayeswind.kernels.ar_mixture import log_density
from bayeswind.models.sampling import COMPILED, Sampler
from bayeswind.models.sampling.flat import FlatModel


def posterior(site, network, model=None, **how):
    references, how = References.of(network), {"quick": True} | how
    site = daily_means(bw.as_wind(site))
    return routes.site_posterior(site, references, model or network.model, Sampler(1), (5,), **how)


def speeds(site, network, **options):
    return posterior(site, network, **options).climate.speeds @ NODE_WEIGHTS


@pytest.fixture(scope="module")
def site(drifting):
    return drifting[0][:, :1]


@pytest.fixture(scope="module")
def network(drifting_fit):
    return drifting_fit


@pytest.mark.parametrize("days", [30, 365])
def test_coming_years_by_importance_agree_with_nuts(site, network, days):
    quick, nuts = (posterior(site[3000 : 3000 + days], network, quick=q) for q in (True, False))
    assert "diverging" in nuts.stats and not quick.stats
    a, b = (p.climate.future @ NODE_WEIGHTS for p in (quick, nuts))
    tails = [0.025, 0.1, 0.5, 0.9, 0.975]
    apart = np.quantile(a, tails, axis=0) - np.quantile(b, tails, axis=0)
    assert np.abs(apart / b.std(axis=0)).max() < 0.35


def test_weights_that_cannot_be_trusted_fall_back_to_nuts(site, network, monkeypatch):
    monkeypatch.setattr(importance, "laplace", lambda c: (np.zeros(7), 400 * np.eye(7)))
    monkeypatch.setattr(importance, "_ROUNDS", 1)
    assert "diverging" in posterior(site[:365], network).stats


def test_a_further_site_compiles_nothing(site, network):
    posterior(site[:40], network, quick=False)
    before = len(COMPILED)
    posterior(site[500:700], network, quick=False)
    assert len(COMPILED) == before


def test_repeats_lower_the_effective_size(site, network):
    table = convergence(posterior(site[:365], network).parameters[["site_noise"]])
    assert table["ess"].item() < 400  # 4,000 draws from 200 proposals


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


def test_a_step_in_one_reference_is_allowed_for(drifting, site):
    found = []
    for step in (1.0, 1.25):
        references = drifting[0][:, 1:6].copy()
        references[3500:, 0] *= step
        fit = bw.WeatherDrift().fit_references(references, Sampler(1, 200, 200, 2))
        found.append(speeds(site[4000:4365], fit))
    # Least squares on the five would be moved by about 3%.
    assert found[1].mean() == pytest.approx(found[0].mean(), rel=0.005)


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


@pytest.mark.parametrize("quick", [True, False])
@pytest.mark.parametrize("name", bw.WeatherDrift.site_prior_names)
def test_every_site_prior_can_be_replaced(site, network, name, quick):
    narrow = {"distribution": "Uniform", "lower": 0.05, "upper": 0.06}
    found = posterior(site[:60], network, bw.WeatherDrift(priors={name: narrow}), quick=quick)
    assert found.parameters[name].min() >= 0.0499 and found.parameters[name].max() <= 0.0601
    assert not found.warnings


@pytest.mark.parametrize("name", ["site_shifts", "site_drift"])
@pytest.mark.parametrize("prior", [("Uniform", "upper", 1e-4), ("HalfNormal", "sigma", 0.01)])
def test_a_prior_of_next_to_no_drift_is_followed_without_divergences(site, network, name, prior):
    model = bw.WeatherDrift(priors={name: {"distribution": prior[0], prior[1]: prior[2]}})
    quick, nuts = (posterior(site[:365], network, model, quick=q) for q in (True, False))
    assert not nuts.stats["diverging"].any()
    assert quick.climate.level.std() == pytest.approx(nuts.climate.level.std(), rel=0.15)


def test_the_site_s_priors_may_differ_from_those_of_a_fit(site, network, tmp_path):
    steady = bw.WeatherDrift(priors={"site_shifts": {"distribution": "HalfNormal", "sigma": 1e-4}})
    with pytest.warns(BayeswindWarning):
        result = bw.assess(site[:60], network, model=steady, seed=1)
    assert result.idata["posterior"]["site_shifts"].max() < 1e-3
    result.save(tmp_path / "steady.nc")
    again = bw.load(tmp_path / "steady.nc")
    assert (again.model, again.network.model) == (steady, network.model)
    other = bw.WeatherDrift(priors={"d": {"distribution": "Beta", "alpha": 2, "beta": 9}})
    with pytest.raises(bw.InputError, match="Only the site's priors"):
        bw.assess(site[:60], network, model=other)


def test_shifts_grow_with_the_span_and_with_the_distance_from_the_campaign(site, network):
    short = type(network)(network.model, network.wind[1500:3500], network.idata)
    cases = [(site[2300:2665], short), (site[2300:2665], network), (site[:365], network)]
    found = [posterior(*case) for case in cases]
    factors = [
        np.mean(p.climate.parts[:, 2] / p.parameters["site_shifts"].values.ravel() ** 2)
        for p in found
    ]
    # A walk's mean over T, less its mean over n in the middle or at the end.
    expected = [1635**2 / (12 * 2000), 4635**2 / (12 * 5000), 4635**2 / (3 * 5000)]
    np.testing.assert_allclose(factors, np.array(expected) / 365.25, rtol=0.02)


@pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning")
def test_reanalysis_nodes_leave_the_mast_its_drift_and_more_of_them_do_not_widen_it():
    mast, nodes = bw.datasets.demo_mast().sel(site="Spd80mN"), bw.datasets.demo_reanalysis()
    spreads = []
    for references in (nodes.sel(site=["NE"]), nodes):
        fit = bw.WeatherDrift().fit(references, seed=1, draws=200)
        whole = speeds(mast, fit)
        assert 7.5 < whole.mean() < 7.7 and whole.std() > 0.005 * whole.mean()
        for start in range(0, 5 * 90 * 144, 90 * 144):
            piece = speeds(mast[start : start + 90 * 144], fit)
            assert abs(piece.mean() - whole.mean()) < 2.5 * piece.std()
        spreads.append(np.ptp(np.quantile(whole, [0.025, 0.975])))
    assert spreads[1] < 1.05 * spreads[0]


def test_the_coordinates_of_nuts_keep_the_posterior(site, network):
    campaign = set_up(site[:90], References.of(network), network.model)
    centre, sd = np.array([(p.log_median, p.log_sd) for p in campaign.priors.values()][:-1]).T
    model, start = marginal_model(campaign, np.ones(7))
    flat = FlatModel(model)
    data, heights = flat.data_of(model), []
    np.testing.assert_allclose(
        flat.named_values(start[None], data)["scales"][0], np.exp(centre + sd)
    )
    for point in start + np.random.default_rng(0).normal(0, 1, (5, 7)):
        steps = 1e-6 * np.r_[np.zeros((1, 7)), np.eye(7), -np.eye(7)]
        scales = flat.named_values(point + steps, data)["scales"]
        expected = stats.lognorm(sd, scale=np.exp(centre)).logpdf(scales[0]).sum()
        expected += np.linalg.slogdet((scales[1:8] - scales[8:]) / 2e-6)[1]
        expected += log_density(scales[0], *campaign.kernel_data.values())[0]
        heights.append(flat.density(data)(point)[0] - expected)
    assert np.ptp(heights) < 1e-5
