import dataclasses

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeswind as bw
from bayeswind.data.transforms import box_cox, harmonics
from bayeswind.errors import InputError, SamplingWarning
from bayeswind.models import sampling
from bayeswind.models.latent_wind.structure import lagged_cov
from bayeswind.plots.latent_wind import PLOTS


def test_simulated_data_give_back_their_parameters(fit, truth):
    assert fit.warnings == ()
    expected = {
        "rho": 0.7,
        "loadings": truth.loadings[:4],
        "mean": truth.coefficients[:4, 0],
        "season": truth.coefficients[:4, 1:],
        "noise_cov": truth.noise_cov[:4, :4],
    }
    for name, value in expected.items():
        draws = fit.idata["posterior"][name]
        sd = draws.std(["chain", "draw"])
        assert (abs(draws.mean(["chain", "draw"]) - value) < 3.5 * sd).all(), name
        assert sd.max() < 0.1, name


def test_the_posterior_has_the_variables_of_the_plain_model(fit):
    graph, draw = fit.model.build(fit.wind), fit.idata["posterior"].isel(chain=0, draw=0)
    given = {graph[name]: draw[name].values for name in ("noise_residual", "noise_slope")}
    np.testing.assert_allclose(
        graph["noise_cov"].eval(given, mode="FAST_COMPILE"), draw["noise_cov"]
    )


def test_other_data_of_one_shape_compile_nothing_and_repeat_with_the_seed(fit, simulate, truth):
    other = truth._replace(transition=truth.transition * [[0.5], [1], [1]])
    wind = (1.3 * simulate(other, 700, seed=5)[0][:, :4]).assign_coords(site=[*"abcd"])
    compiled = len(sampling.COMPILED)
    with pytest.warns(SamplingWarning):
        first, second = (fit.model.fit(wind, seed=2, draws=50, tune=50, chains=1) for _ in "12")
    assert len(sampling.COMPILED) == compiled
    xr.testing.assert_identical(first.idata, second.idata)
    assert first.summary().loc["rho", "mean"] == pytest.approx(0.35, abs=0.12)
    assert "mean[a]" in first.summary().index


def test_the_band_holds_the_true_regional_wind(fit, complete):
    band, actual = fit.regional_wind(0.9, draws=200, seed=0), complete[1][:, 1]
    known = band["median"].notnull().values
    assert not known[900:930].any() and known.sum() == 1970
    # The path's own mean cannot be told from the sites' means. That is one error, shared by all
    # days, and its sd is that of the mean of 2,000 values of an AR(1) with rho = 0.7.
    shared = (actual - band["median"].values)[known].mean()
    assert abs(shared) < 3 * np.sqrt(1.7 / 0.3 / 2000)
    held = (band["lower"] < actual - shared) & (actual - shared < band["upper"])
    assert held[known].mean().item() == pytest.approx(0.9, abs=0.05)
    assert np.corrcoef(band["median"][known], actual[known])[0, 1] > 0.95


def test_filled_gaps_hold_the_hidden_speeds(fit, complete):
    filled, gaps = fit.fill_gaps(draws=100, seed=0).values, np.isnan(fit.wind.values)
    assert (filled[:, ~gaps] == fit.wind.values[~gaps]).all() and (filled >= 0).all()
    ranks = (filled < complete[0].values[:, :4]).mean(axis=0)[gaps]
    assert np.mean(np.abs(ranks - 0.5) < 0.4) == pytest.approx(0.8, abs=0.07)
    assert filled[:, 200:500, 1].std(axis=0).mean() < 0.4 * fit.wind[:, 1].std()


def test_months_never_seen_stay_empty(fit):
    winters = dataclasses.replace(fit, wind=fit.wind.where(fit.wind.time.dt.month <= 6))
    filled = winters.fill_gaps(seed=0)[0]
    np.testing.assert_array_equal(filled.notnull().all("site"), filled.time.dt.month <= 6)


def test_forecasts_match_the_dense_conditional_normal(fit, truth):
    past, ahead = 12, 3
    blocks = [lagged_cov(truth, k)[:4, :4] for k in range(past + ahead)]
    steps = range(past + ahead)
    cov = np.block([[blocks[j - i] if j >= i else blocks[i - j].T for j in steps] for i in steps])
    times = pd.date_range(fit.wind.time.values[-past], periods=past + ahead)
    mean = (np.c_[np.ones(len(times)), harmonics(times, 1)] @ truth.coefficients[:4].T).ravel()
    cut = 4 * past
    gain = np.linalg.solve(cov[:cut, :cut], cov[:cut, cut:]).T
    expected = mean[cut:] + gain @ (box_cox(fit.wind.values[-past:], 0.5).ravel() - mean[:cut])
    sd = np.sqrt(np.diag(cov[cut:, cut:] - gain @ cov[:cut, cut:]))

    forecast = fit.forecast(ahead, seed=0)
    assert forecast.time.values[0] == times[past]
    drawn = box_cox(forecast.values, 0.5).reshape(1000, -1)
    assert np.abs((drawn.mean(axis=0) - expected) / sd).max() < 0.25
    np.testing.assert_allclose(drawn.std(axis=0), sd, rtol=0.12)


def test_simulations_follow_the_times_asked_for(fit):
    times = ["2030-01-15", "2030-01-16", "2030-07-15", "2090-07-15"]
    speeds = fit.simulate(times, draws=500, seed=0).values[:, :, 1]
    correlation = np.corrcoef(speeds.T)
    assert correlation[0, 1] > 0.6 and abs(correlation[2, 3]) < 0.15
    assert speeds[:, 0].mean() > speeds[:, 2].mean() + 1 and speeds.min() >= 0


def test_checks_pass_a_true_model_and_fail_a_reversed_record(fit):
    table = fit.check(draws=60)
    assert table.within.mean() > 0.85
    lead = table.loc["lead over others"]
    assert lead.lower["s0"] > 0 > lead.upper["s3"]
    backward = dataclasses.replace(fit, wind=fit.wind.copy(data=fit.wind.values[::-1]))
    assert not backward.check(draws=60).loc["lead over others"].within[["s0", "s3"]].any()


def test_observed_correlations_are_those_of_pandas(fit):
    found, table = fit.correlations(2, draws=5), fit.wind.to_pandas()
    observed = found["observed"].sel(lag=2, site="s0", other_site="s2")
    assert observed.item() == pytest.approx(table.s0.corr(table.s2.shift(-2)), abs=0.005)


def test_a_loaded_fit_behaves_the_same(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = bw.load(tmp_path / "fit.nc")
    assert loaded.model == fit.model
    xr.testing.assert_equal(loaded.forecast(2, draws=5, seed=1), fit.forecast(2, draws=5, seed=1))


@pytest.mark.parametrize("kind", PLOTS)
def test_each_plot_draws_something(fit, kind):
    figure = fit.plot(kind).figure
    assert figure.axes[0].has_data() and figure.axes[0].get_title("left")
    plt.close(figure)


def test_plots_without_positions(fit):
    bare = dataclasses.replace(fit, wind=fit.wind.drop_vars(["lat", "lon"]))
    figure = bare.plot("loadings")
    assert figure.axes[0].get_yticklabels()[0].get_text() == "s0"
    plt.close(figure)
    with pytest.raises(InputError, match="position"):
        bare.plot("asymmetry")
    with pytest.raises(InputError, match="no site 'x'"):
        bare.plot("quantiles", site="x")
