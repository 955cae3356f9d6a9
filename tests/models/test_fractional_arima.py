"""Haslett and Raftery's model, from a network's fit to a new site."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import linalg, stats

import bayeswind as bw
from bayeswind.assessment.baselines import Baselines
from bayeswind.correction.climate import NODE_WEIGHTS
from bayeswind.correction.references import References
from bayeswind.correction.routes import site_posterior
from bayeswind.data.geo import distances_km
from bayeswind.diagnostics.convergence import divergences
from bayeswind.errors import CoverageWarning, DataWarning, InputError
from bayeswind.kernels.arfima.process import Process, correlation

MODEL = bw.FractionalARIMA()
TRUE = {"alpha": 0.93, "beta": 0.002, "d": 0.25, "phi[1]": 0.2, "phi[2]": -0.1, "sigma": 0.3}
PROCESS = Process(0.25, np.array([0.2, -0.1]))
CAMPAIGN = slice(1000, 1120)


def simulated(template, seed):
    rng = np.random.default_rng(seed)
    root = 0.3 * np.linalg.cholesky(correlation(0.93, 0.002, distances_km(template)))
    season = 0.15 * np.cos(2 * np.pi * np.arange(len(template)) / 365.25)
    roots = 2.5 + season + root @ PROCESS.draw(template.shape[::-1], rng)
    return template.copy(data=roots.T**2)


def as_printed(site, fit, years=()):
    paper = bw.FractionalARIMA(drift=False)
    return site_posterior(site, References.of(fit), paper, MODEL.sampler(seed=1), years, quick=True)


# Every sampled network has 11 stations, so that one graph is compiled.
@pytest.fixture(scope="module")
def irish(ireland):
    return MODEL.fit(ireland.drop_sel(site="ROS"), seed=1)


@pytest.fixture(scope="module")
def made(ireland):
    return simulated(ireland.isel(time=slice(2000)), seed=1)


@pytest.fixture(scope="module")
def gappy(made):
    """One station opens late, one closes early, all miss a week, and a tenth is lost at random."""
    wind = made.drop_sel(site="BIR").copy()
    wind[:1200, 0] = wind[900:, 1] = wind[1050:1057] = np.nan
    return MODEL.fit(wind.where(np.random.default_rng(2).random(wind.shape) > 0.1), seed=1)


@pytest.fixture(scope="module")
def mast(made):
    return made.sel(site=["BIR"]).isel(time=CAMPAIGN)


def test_posterior_on_the_papers_stations(irish):
    table = irish.summary()
    assert table["mean"]["alpha"] == pytest.approx(0.970, abs=0.004)
    assert table["mean"]["beta"] == pytest.approx(0.00132, abs=0.00008)
    assert table["mean"]["d"] == pytest.approx(0.29, abs=0.015)
    assert table["mean"]["sigma"] ** 2 == pytest.approx(0.251, abs=0.003)
    assert table.r_hat.max() <= 1.01
    assert divergences(irish.idata) == 0


def test_simulated_data_with_gaps_give_back_their_parameters(gappy):
    table = gappy.summary().loc[list(TRUE)]
    assert ((table["mean"] - pd.Series(TRUE)).abs() < 3.5 * table["sd"]).all()
    assert table["sd"]["d"] < 0.02


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("sites", [1, 3])
def test_built_likelihood_is_the_dense_normal(ireland, sites, placed):
    wind = ireland.isel(site=slice(sites), time=slice(60))
    distances = distances_km(wind) * placed
    model = bw.FractionalARIMA((0, 0)).build(wind if placed else wind.drop_vars(["lat", "lon"]))
    given = {"alpha": 0.9, "beta": 0.002, "d": 0.3, "sigma": 0.5, "mu": np.full(sites, 2.0)}
    names = {rv.name for rv in model.free_RVs}
    assert ("alpha" in names, "beta" in names) == (sites > 1, sites > 1 and placed)
    at = {model[name]: given[name] for name in names}
    in_time = linalg.toeplitz(Process(0.3).autocovariance(60))
    dense = stats.multivariate_normal(cov=np.kron(in_time, correlation(0.9, 0.002, distances)) / 4)

    # The record takes the tables, and any other value the direct route.
    record = model.rvs_to_values[model["velocity"]]
    for value, roots in ((record, np.sqrt(wind.values)), (wind.values, wind.values)):
        found = pm.logp(model["velocity"], value, warn_rvs=False).eval(at, mode="FAST_COMPILE")
        assert found == pytest.approx(dense.logpdf(roots.ravel() - 2), abs=1e-8)


def test_both_routes_agree_with_arma_terms_and_truncation(ireland):
    model = bw.FractionalARIMA((3, 2), truncation=20).build(ireland[:400, :3])
    given = {"alpha": 0.9, "beta": 0.002, "d": 0.3, "sigma": 0.5, "mu": np.full(3, 2.0)}
    given |= {"phi_pacf": np.array([0.5, -0.3, 0.2]), "theta_pacf": np.array([0.4, 0.2])}
    at, record = {model[k]: v for k, v in given.items()}, model.rvs_to_values[model["velocity"]]
    tables, direct = (pm.logp(model["velocity"], v, warn_rvs=False) for v in (record, record + 0))
    assert tables.owner.op != direct.owner.op
    assert tables.eval(at, mode="FAST_COMPILE") == pytest.approx(
        direct.eval(at, mode="FAST_COMPILE")
    )


def test_a_prior_is_replaced_by_name(ireland):
    priors = {"mu": pm.Normal.dist(5, 0.01)}
    model = bw.FractionalARIMA(priors=priors).build(ireland[:60, :2])
    draw = pm.draw(model["mu"], mode="FAST_COMPILE", random_seed=1)
    np.testing.assert_allclose(draw, [5, 5], atol=0.1)


def test_residuals_are_white_only_where_the_model_is_right(gappy, irish):
    right = gappy.check()
    np.testing.assert_allclose(right.sd, 1, atol=0.08)
    assert right[["ljung_box_p", "periodogram_p"]].min().min() > 1e-4
    assert right.cross_correlation.abs().max() < 0.12
    assert (gappy.residuals().isnull() == gappy.wind.isnull()).all()
    assert irish.check().cross_correlation.abs().max() > 0.15


def test_simulation_has_the_records_means_seasons_and_correlations(irish):
    times = pd.date_range("2030-01-01", periods=730)
    speeds = irish.simulate(times, draws=1500, seed=1)  # two years' means differ by 18%
    assert speeds.dims == ("draw", "time", "site")
    np.testing.assert_allclose(speeds.mean(["draw", "time"]), irish.wind.mean("time"), rtol=0.05)
    months = [w.groupby("time.month").mean(...) for w in (speeds, irish.wind)]
    np.testing.assert_allclose(*months, rtol=0.07)
    found, real = (np.corrcoef(w.values.reshape(-1, 11).T) for w in (speeds, irish.wind))
    assert np.abs(found - real).mean() < 0.04
    assert irish.simulate(times[::7], seed=2).equals(irish.simulate(times[::7], seed=2))


def test_forecast_starts_from_the_latest_weather(gappy):
    stormy = gappy.wind.copy()
    stormy[-1] = (np.sqrt(stormy[-1]) + 1) ** 2
    usual, after = (
        np.sqrt(type(gappy)(MODEL, wind, gappy.idata).forecast(30, draws=400, seed=1))
        for wind in (gappy.wind, stormy)
    )
    shift = (after - usual).mean(["draw", "site"]).values
    assert shift[0] == pytest.approx(0.25 + 0.2, abs=0.05)
    assert 0 < shift[-1] < 0.05
    assert usual.std("draw")[0].median() == pytest.approx(0.3, rel=0.12)


def test_site_level_agrees_with_the_papers_kriging(gappy, mast):
    found = as_printed(mast, gappy)
    paper = Baselines(gappy.wind).kriging(mast)
    assert found.climate.level.mean() == pytest.approx(paper.level, abs=paper.sd / 2)
    assert found.climate.level.std() == pytest.approx(paper.sd, rel=0.25)
    scores = (found.climate.level - found.climate.level_mean) / found.climate.level_sd
    assert stats.kstest(scores, "norm").pvalue > 0.001


def test_intervals_hold_where_the_model_is_right(ireland, gappy):
    """Fresh weather each time, under the fitted parameters; the last year is the future."""
    template, scores = ireland.isel(time=slice(865)), []
    posterior = gappy.idata.copy()
    posterior["posterior"]["mu"] = posterior["posterior"]["mu"] * 0 + 2.5
    for seed in range(40):
        wind = simulated(template, seed + 10)
        site = wind.sel(site=["BIR"])
        network = type(gappy)(MODEL, wind.drop_sel(site="BIR")[:500], posterior)
        campaign = site.where((site.time.dt.month % 6 == 1) & (site.time < site.time[500]))
        climate = as_printed(campaign, network, (1,)).climate
        pairs = [(climate.speeds, site[:500]), (climate.future[:, 0], site[500:])]
        draws = [(s**k @ NODE_WEIGHTS, float((t**k).mean())) for s, t in pairs for k in (1, 3)]
        scores.append([(truth - x.mean()) / x.std() for x, truth in draws])
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(scores), axis=0)), 1, atol=0.35)


def test_only_the_papers_model_warns_of_its_coverage(gappy, made, mast):
    with pytest.warns((CoverageWarning, DataWarning)) as caught:
        result = bw.assess(mast, gappy, model=bw.FractionalARIMA(drift=False), seed=1)
    assert any(w.category is CoverageWarning for w in caught)
    truth, row = made.sel(site="BIR"), result.summary().loc["mean_speed"]
    assert abs(row["mean"] - truth.mean()) < 3.5 * row["sd"]
    low, middle, high = result.series.values.T
    np.testing.assert_allclose(middle[1000:1050], truth[1000:1050], rtol=1e-6)
    held = np.mean((low < truth.values) & (truth.values < high), where=high - low > 0.01)
    assert held == pytest.approx(0.95, abs=0.04)

    with pytest.warns(DataWarning):
        windier = bw.assess(2.25 * mast, gappy, seed=1)
    assert not any("too narrow" in words for words in windier.warnings)
    assert windier.idata["posterior"]["gain"].mean() == pytest.approx(1.5, abs=0.2)


def test_the_paper_weights_references_equally_for_a_site_without_a_position(gappy, mast):
    assert np.ptp(as_printed(mast.drop_vars(["lat", "lon"]), gappy).weights) < 1e-6


def test_two_stations_at_one_position_have_a_density(ireland):
    wind = ireland[:90, :3].assign_coords(lat=("site", [53, 53, 54]), lon=("site", [-7, -7, -8]))
    model = MODEL.build(wind)
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(model.initial_point()))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda w: w[:20], "at least 30 days"),
        (lambda w: w.where(w.site != "VAL", 4.0), "constant"),
        (lambda w: w.copy(data=w.values[:, [0, 1, 1]]), "one record"),
    ],
)
def test_unusable_data_are_named(ireland, change, words):
    with pytest.raises(InputError, match=words):
        MODEL.fit(change(ireland[:400, :3]))


@pytest.mark.parametrize(
    "arguments",
    [{"order": 2}, {"order": (1, -1)}, {"order": (1.5, 0)}, {"truncation": 0}, {"harmonics": 200}],
)
def test_bad_descriptions_are_refused(arguments):
    with pytest.raises(InputError):
        bw.FractionalARIMA(**arguments)
