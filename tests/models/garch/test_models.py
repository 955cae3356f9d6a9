import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeswind as bw
from bayeswind.diagnostics import covariances
from bayeswind.errors import SamplingWarning
from bayeswind.kernels.garch_paths import Process
from bayeswind.models.base import left_out
from bayeswind.models.sampling import flat_draws

# Speeds are then the series itself, standardised.
AS_IS = {"transform": 1, "diurnal": 0, "harmonics": 0}


def simulated(process, steps, start="2020"):
    values = 20 + process.sample(steps, 500, np.random.default_rng(0))
    return pd.DataFrame(values, pd.date_range(start, periods=steps, freq="h"))


def errors_in_sds(fit, truth):
    draws = {name: flat_draws(fit.idata, name) for name in truth}
    return np.concatenate([np.ravel((v.mean(0) - truth[n]) / v.std(0)) for n, v in draws.items()])


def test_arma_garch_gives_back_its_parameters_through_gaps():
    truth = {"phi": [0.93], "theta": [-0.2], "alpha": [0.1], "beta": [0.8], "nu": 7, "pace": 0.2}
    wind = simulated(Process.of_one_site(0, 0.44, gamma=[0], **truth), 12_000)
    wind[np.random.default_rng(1).random(len(wind)) < 0.03] = np.nan
    fit = bw.ArmaGarch(pace=True, **AS_IS).fit(wind, seed=1)
    assert np.abs(errors_in_sds(fit, truth | {"sigma": 0.44 / wind.std().item()})).max() < 3


def test_chosen_lags_and_gjr_give_back_their_parameters(laplace):
    phi = np.zeros(24)
    phi[[0, 1, 23]] = 0.9, -0.15, 0.1
    truth = {"alpha": [0.05, 0.05], "gamma": [0.08, 0.08], "beta": [0.7]}
    process = Process.of_one_site(0, 0.5, phi, [0, 0, 0.2], nu=np.inf, pace=0, **truth)
    model = bw.ArmaGarch(
        ((1, 2, 24), [3]), garch=(2, 1), asymmetric=True, innovations="normal", **AS_IS
    )
    fit = laplace(model, simulated(process, 10_000))
    assert np.abs(errors_in_sds(fit, truth | {"phi": phi[[0, 1, 23]], "theta": 0.2})).max() < 3
    assert fit.idata["posterior"]["ar_lag"].values.tolist() == [1, 2, 24]
    assert fit.residuals().std() == pytest.approx(1, abs=0.02)


def test_partial_pooling_finds_the_years_that_differ(laplace):
    sigmas, years = [0.3, 0.45, 0.3, 0.45], []
    for i, sigma in enumerate(sigmas):
        process = Process.of_one_site(0, sigma, [0.9], [], [], [], [], np.inf, 0)
        years.append(simulated(process, 744 * (i + 1), str(2011 + i))[-744:])
        years[-1].index = pd.date_range(str(2011 + i), periods=744, freq="h")
    wind = pd.concat(years)
    model = bw.ArmaGarch((1, 0), garch=None, innovations="normal", pooling="partial", **AS_IS)
    fit = laplace(model, wind)
    own = fit.idata["posterior"]["sigma_by_year"].median(["chain", "draw"]) * wind.std().item()
    np.testing.assert_allclose(own.sel(year=["2011", "2012", "2013", "2014"]), sigmas, rtol=0.08)
    np.testing.assert_allclose(fit.residuals().groupby("time.year").std(), 1, atol=0.08)
    times = pd.date_range("2030-12-20", "2031-01-12", freq="h", inclusive="left")
    moves = np.diff(fit.simulate(times, draws=100, seed=1).values[..., 0])
    before, after = moves[:, :280].std(axis=1), moves[:, 290:].std(axis=1)
    assert np.log(before / after).std() > 0.15  # each year is drawn anew
    assert np.abs(moves[:, 287]).mean() < 1.4 * np.abs(moves).mean()  # and follows on from the last


def test_var_garch_gives_back_its_parameters_at_ten_sites(laplace):
    sites = np.arange(10)
    phi = (0.7 * np.eye(10) + 0.2 * np.eye(10, k=1))[None]
    correlation = 0.6 ** np.abs(sites - sites[:, None])
    one, none = np.ones((10, 1)), np.zeros((10, 0))
    process = Process(
        0.0 * sites,
        one[:, 0] / 2,
        phi,
        none,
        one / 10,
        0 * one,
        0.8 * one,
        correlation,
        8.0,
        0.0 * sites,
    )
    wind = simulated(process, 4000)
    wind.iloc[:1000, 3] = np.nan
    fit = laplace(bw.VarGarch(1, **AS_IS), wind)
    sd = wind.std().to_numpy()
    truth = {"phi": phi * sd / sd[:, None], "alpha": 0.1, "beta": 0.8, "nu": 8, "sigma": 0.5 / sd}
    errors = errors_in_sds(fit, truth)
    assert np.abs(errors).max() < 4 and np.sqrt(np.mean(errors**2)) < 1.3
    np.testing.assert_allclose(flat_draws(fit.idata, "correlation").mean(0), correlation, atol=0.06)
    assert fit.simulate(48, draws=2, seed=1).shape == (2, 48, 10)


def test_var_garch_on_real_sites(new_york, monkeypatch):
    fit = bw.VarGarch().fit(new_york.sel(time=slice("2013-01", "2013-03")), seed=1)
    table = fit.check().loc["JFK"].filter(like="correlation with", axis=0)
    np.testing.assert_allclose(table["simulated"], table["observed"], atol=0.06)
    assert ("all sites", "uncorrelated (Hosking)") in fit.residual_tests().index
    result = fit.dcc_test()
    assert 0 < result["correlation_low"] <= result["correlation_high"] < 0.5
    forms = fit.compare_covariances()
    assert list(forms.index) == ["CCC", "DCC", "DVEC", "BEKK"] and forms["converged"].all()
    assert forms["parameters"].tolist() == [13, 15, 19, 25]
    assert forms.filter(like="ljung_box").stack().between(0, 1).sum() == 16
    with monkeypatch.context() as patch, pytest.warns(SamplingWarning, match="BEKK did not"):
        patch.setattr(covariances, "_MOST_STEPS", 3)
        assert not fit.compare_covariances().loc["BEKK", "converged"]
    recent = new_york.sel(time=slice("2013-04-01", "2013-04-05"))
    whole = fit.forecast(1, latest=recent.isel(site=[2, 0, 1]), seed=1)
    xr.testing.assert_equal(whole, fit.forecast(1, latest=recent, seed=1))


def test_the_criteria_find_the_order(laplace):
    from statsmodels.tsa.ar_model import AutoReg

    wind = simulated(Process.of_one_site(0, 0.35, [1.1, -0.23], [], [], [], [], np.inf, 0), 3000)
    model = bw.ArmaGarch(garch=None, innovations="normal", **AS_IS)
    table = model.compare_orders(wind, [(1, 0), (2, 0), (3, 0), (3, 2)], criterion="hq")
    assert table["order"][0] == (2, 0) and table["hq"].is_monotonic_increasing
    theirs = AutoReg((wind[0] / wind[0].std(ddof=0)).to_numpy(), 1).fit()
    ours = table[table["parameters"] == 3].iloc[0]
    assert (ours["log_likelihood"], ours["bic"]) == pytest.approx(
        (theirs.llf, theirs.bic), abs=0.01
    )
    chosen = laplace(bw.VarGarch("bic", garch=None, innovations="normal", **AS_IS), wind)
    assert chosen.model.order == 2


def test_every_point_of_the_parameter_space_is_stationary(new_york):
    from bayeswind.models.sampling.flat import FlatModel

    wind = new_york.isel(site=0, time=slice(500))
    model = bw.ArmaGarch((3, 2), garch=(2, 2), asymmetric=True).build(wind)
    flat = FlatModel(model)
    density = flat.density(flat.data_of(model))
    points = np.random.default_rng(0).normal(0, 2, (30, flat.size))
    assert all(np.isfinite(density(point)[0]) for point in points)


def test_a_replaced_prior_is_used(laplace, new_york):
    priors = {"nu": {"distribution": "Uniform", "lower": 30, "upper": 31}}
    priors["phi"] = {"distribution": "Normal", "mu": [0.5, 0.2], "sigma": 0.001}
    fit = laplace(bw.ArmaGarch((2, 0), priors=priors), new_york.isel(site=0, time=slice(500)))
    means = fit.summary()["mean"]
    assert means[["phi[1]", "phi[2]", "nu"]].tolist() == pytest.approx([0.5, 0.2, 30.5], rel=0.02)


def test_models_survive_json():
    for model in (
        bw.ArmaGarch(([24, 1], 1), garch=[1, 0], transform=1),
        bw.VarGarch("hq", garch=None),
    ):
        assert type(model).from_dict(json.loads(json.dumps(model.to_dict()))) == model


@pytest.mark.parametrize(
    "options",
    [{"order": 2}, {"order": (1, -1)}, {"order": ((0, 1), 0)}, {"order": "best"}, {"garch": (0, 1)},
     {"garch": None, "asymmetric": True}, {"innovations": "laplace"}, {"transform": "log"},
     {"transform": -1}, {"pooling": True}, {"diurnal": 1.5}, {"priors": {"rho": {}}}],
)  # fmt: skip
def test_bad_options_are_refused(options):
    with pytest.raises(bw.InputError):
        bw.ArmaGarch(**options)


def test_unsuitable_data_are_refused(new_york):
    month = new_york.sel(time="2013-02").to_pandas()
    for model, wind, message in [
        (bw.ArmaGarch(), month, "one site"),
        (bw.ArmaGarch(pooling="partial"), month["JFK"], "two or more calendar years"),
        (bw.ArmaGarch(([1, 400], 0)), month["JFK"], "too high"),
        (bw.VarGarch(), month.assign(twin=month["JFK"]), "copies"),
        (bw.VarGarch(), pd.concat([month[["JFK"]][:300], month[["EWR"]][300:]]), "in common"),
        (bw.VarGarch(50), month, "lower order"),
    ]:
        with pytest.raises(bw.InputError, match=message):
            model.fit(wind)


def test_a_prior_on_a_parameter_that_the_model_lacks_is_named(laplace, new_york):
    priors = {name: {"distribution": "Gamma", "mu": 9, "sigma": 2} for name in ("nu", "sigma")}
    fit = laplace(bw.ArmaGarch(innovations="normal", priors=priors), new_york[:500, 0])
    (note,) = left_out(fit.wind, fit)
    assert "The prior for nu had no effect" in str(note)
